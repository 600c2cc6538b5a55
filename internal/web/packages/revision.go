package packages

import (
	"cmp"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// revision is the sources that an address names by its parameters rev and expand. A link is
// expanded unless it is broken, or expand is 0.
type revision struct {
	Tree *source.Tree
	// Rev is empty for the latest, whose number is Head.
	Rev  string
	Head int64

	ref source.Ref
}

func wantsExpanded(c *ui.Call) bool { return c.Param("expand") == "" || c.Flag("expand") }

func loadRevision(c *ui.Call) (r revision, err error) {
	r.ref = source.Ref{Project: c.Path("project"), Package: c.Path("package"), Rev: source.Latest, LastWorking: true}
	if r.ref.Package == source.ProjectPackage {
		return r, fault.NotFound("unknown_package", "%s is no package", r.ref.Package)
	}
	if r.Tree, err = c.Sources.Tree(c.Ctx, c.Actor, r.ref); err != nil {
		return r, err
	}
	r.Head = r.Tree.Rev
	if rev := cmp.Or(c.Param("rev"), source.Latest); rev != source.Latest && rev != strconv.FormatInt(r.Head, 10) {
		// An earlier revision of a link is shown as it was committed, whatever its target did later.
		r.Rev, r.ref.Rev, r.ref.LinkRev = rev, rev, source.Base
		if r.Tree, err = c.Sources.Tree(c.Ctx, c.Actor, r.ref); err != nil {
			return r, err
		}
	}
	if t := r.Tree; t.Link != nil && t.Link.Error == "" && !t.Expanded && wantsExpanded(c) {
		r.ref.Expand = true
		r.Tree, err = c.Sources.Tree(c.Ctx, c.Actor, r.ref)
	}
	return r, err
}

// sourcePage is a page about a revision's files.
type sourcePage struct {
	ui.PlacePage
	revision
}

func loadSources(c *ui.Call) (p sourcePage, err error) {
	if p.PlacePage, err = c.Place("show"); err == nil {
		p.revision, err = loadRevision(c)
	}
	return p, err
}

// In returns the address of a page about the same sources.
func (p *sourcePage) In(page string, more ...any) string {
	address := ui.Query(p.To(page, more...), "rev", p.Rev)
	if p.Tree.Link != nil && !p.Tree.Expanded {
		return ui.Query(address, "expand", "0")
	}
	return address
}

// Editable reports whether the viewer may commit on top of these sources.
func (p *sourcePage) Editable() bool { return p.Rev == "" && p.At.Writes() }

// target returns what a form commits to. If it showed what a link expands to, the link is kept.
func target(c *ui.Call, defaultComment string) source.Target {
	return source.Target{Project: c.Path("project"), Package: c.Path("package"), Comment: cmp.Or(c.Field("comment"), defaultComment), KeepLink: wantsExpanded(c)}
}

// commit makes the amendments, and goes on to the page of a file, or with none of the package.
func commit(c *ui.Call, t source.Target, file string, amendments ...source.Amendment) error {
	tree, err := c.Sources.Amend(c.Ctx, c.Actor, t, amendments...)
	if err != nil {
		return err
	}
	notice, next := "Nothing has changed, so nothing was committed.", ui.URL("/package/show", t.Project, t.Package)
	if tree != nil {
		notice = "Revision " + strconv.FormatInt(tree.Rev, 10) + " is committed."
	}
	if file != "" && file != obsxml.LinkFile {
		next = ui.URL("/package/view_file", t.Project, t.Package, file)
	}
	return c.Redirect(ui.Query(next, "expand", c.Param("expand")), notice)
}
