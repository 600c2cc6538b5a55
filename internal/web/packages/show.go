package packages

import (
	"cmp"
	"html/template"
	"strings"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/talk"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const filesPerPage, linkersShown, linkersPerPage = 100, 8, 100

var (
	showTemplate    = ui.Parse(files, "show.html", "common.html")
	linkingTemplate = ui.Parse(files, "linking.html")
)

// packagePage has no Tree for those who may not read the sources.
type packagePage struct {
	sourcePage
	Results, Talk template.HTML
	Files         []source.File
	Pager         *ui.Pager
	// Linkers are the first of LinkerCount.
	Linkers     []source.Linker
	LinkerCount int
}

func showPackage(c *ui.Call) (err error) {
	if pkg, _, flavored := strings.Cut(c.Path("package"), ":"); flavored {
		return c.Redirect(ui.Query(ui.URL("/package/show", c.Path("project"), pkg), "rev", c.Param("rev")), "")
	}
	p := &packagePage{}
	if p.PlacePage, err = c.Place("show"); err != nil {
		return err
	}
	if p.Results, err = builds.Summary(c, p.Project, p.Package); err != nil {
		return err
	}
	if !c.Live() {
		if err := p.load(c); err != nil {
			return err
		}
	}
	return c.Render(showTemplate, p)
}

func (p *packagePage) load(c *ui.Call) error {
	linkers, err := c.Sources.Linked(c.Ctx, c.Actor, p.Project, p.Package)
	p.Linkers, p.LinkerCount = linkers[:min(len(linkers), linkersShown)], len(linkers)
	// Comments are protected with the sources, which they may quote.
	if err != nil || !p.At.Sources {
		return err
	}
	if p.Pager, err = c.Pager(filesPerPage); err != nil {
		return err
	}
	if p.revision, err = loadRevision(c); err != nil {
		return err
	}
	p.Files = ui.Cut(p.Pager, p.Tree.Files)
	p.Talk, err = talk.Section(c, comment.Subject{Project: p.At.Package.Project.Name, Package: p.Package})
	return err
}

// develOf returns where a package is developed, or nil.
func develOf(p ui.PlacePage) *obsxml.Linked {
	devel := cmp.Or(p.At.Package.Meta.Devel, p.At.Package.Project.Meta.Devel)
	if devel == nil {
		return nil
	}
	return &obsxml.Linked{Project: devel.Project, Package: cmp.Or(devel.Package, p.Package)}
}

// Devel returns where the package is developed, or nil.
func (p *packagePage) Devel() *obsxml.Linked { return develOf(p.PlacePage) }

// Conflict returns the file that cannot be merged with the link's target, if that is the trouble.
func (p *packagePage) Conflict() string {
	if name, ok := strings.CutPrefix(p.Tree.Link.Error, "conflict in file "); ok {
		return name
	}
	return ""
}

// Has reports whether the revision has a file.
func (p *packagePage) Has(name string) bool {
	_, ok := source.Find(p.Tree.Files, name)
	return ok
}

// Osc returns the line that runs a command of osc on the package.
func (p *packagePage) Osc(command string) string {
	return "osc -A " + p.Address() + " " + command + " " + p.Project + " " + p.Package
}

func showLinking(c *ui.Call) (err error) {
	p := &packagePage{}
	if p.PlacePage, err = c.Place("show"); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(linkersPerPage); err != nil {
		return err
	}
	linkers, err := c.Sources.Linked(c.Ctx, c.Actor, p.Project, p.Package)
	if err != nil {
		return err
	}
	p.Linkers, p.Title = ui.Cut(p.Pager, linkers), "Links to "+p.Title
	return c.Render(linkingTemplate, p)
}
