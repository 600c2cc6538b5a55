package incidents

import (
	"cmp"
	"html/template"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var patchinfoTemplate, editorTemplate = parse("patchinfo.html"), parse("editor.html")

// maxIssues is how many a page lists.
const maxIssues = 500

type patchinfoPage struct {
	ui.PlacePage
	Info    maintenance.Patchinfo
	Listed  []listedIssue
	Results template.HTML

	Categories, Ratings []string
}

// listedIssue has no URL if its tracker is unknown.
type listedIssue struct{ Label, URL, Title string }

func loadPatchinfo(c *ui.Call) (p *patchinfoPage, err error) {
	p = &patchinfoPage{Categories: obsxml.Categories, Ratings: obsxml.Ratings}
	if p.PlacePage, err = c.Place("patchinfo"); err == nil {
		p.Info, err = c.Maintenance.Patchinfo(c.Ctx, c.Actor, p.Project, p.Package)
	}
	return p, err
}

func showPatchinfo(c *ui.Call) error {
	p, err := loadPatchinfo(c)
	if err != nil {
		return err
	}
	if p.Results, err = builds.Summary(c, p.Project, p.Package); err != nil {
		return err
	}
	for _, named := range p.Info.Issues[:min(len(p.Info.Issues), maxIssues)] {
		listed := listedIssue{Label: named.Tracker + " " + named.ID, Title: named.Title}
		if i, err := c.Issues.Named(c.Ctx, named); err == nil {
			listed.Label, listed.URL = i.Label(), i.URL()
		} else if fault.KindOf(err) == 0 {
			return err
		}
		p.Listed = append(p.Listed, listed)
	}
	return c.Render(patchinfoTemplate, p)
}

func showEditor(c *ui.Call) error {
	p, err := loadPatchinfo(c)
	if err != nil {
		return err
	}
	return c.Render(editorTemplate, p)
}

// IssueLines returns the issues as the editor has them.
func (p *patchinfoPage) IssueLines() string {
	var lines []string
	for _, i := range p.Info.Issues {
		lines = append(lines, strings.Join(strings.Fields(i.Tracker+" "+i.ID+" "+i.Title), " "))
	}
	return strings.Join(lines, "\n")
}

// Stopped returns the reason, if the update is stopped.
func (p *patchinfoPage) Stopped() string {
	if p.Info.Stopped == nil {
		return ""
	}
	return cmp.Or(strings.TrimSpace(*p.Info.Stopped), "No reason is given")
}

// parseIssues reads lines of a tracker, an id and a title. A CVE needs no tracker before it.
func parseIssues(text string, earlier []obsxml.PatchinfoIssue) (issues []obsxml.PatchinfoIssue, err error) {
	for line := range strings.Lines(text) {
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		if id, ok := strings.CutPrefix(strings.ToUpper(words[0]), "CVE-"); ok {
			words = append([]string{"cve", id}, words[1:]...)
		}
		if len(words) < 2 {
			return nil, fault.Invalid("invalid_issue_name", "an issue is written as its tracker and its id, such as bnc 1234, not %.60q", words[0])
		}
		i := obsxml.PatchinfoIssue{Tracker: words[0], ID: words[1], Title: strings.Join(words[2:], " ")}
		for _, old := range earlier {
			if old.Tracker == i.Tracker && old.ID == i.ID {
				i.Documented = old.Documented
			}
		}
		issues = append(issues, i)
	}
	return issues, nil
}

// savePatchinfo keeps what the form has no field for.
func savePatchinfo(c *ui.Call) error {
	name, pkg := c.Path("project"), c.Path("package")
	p, err := c.Maintenance.Patchinfo(c.Ctx, c.Actor, name, pkg)
	if err != nil {
		return err
	}
	if p.Issues, err = parseIssues(c.Text("issues"), p.Issues); err != nil {
		return err
	}
	mark := func(field string) *struct{} {
		if c.Checked(field) {
			return &struct{}{}
		}
		return nil
	}
	p.MD5, p.Summary, p.Description, p.Message = c.Field("md5"), c.Field("summary"), c.Field("description"), c.Field("message")
	p.Category, p.Rating, p.Packager, p.Name, p.Version = c.Field("category"), c.Field("rating"), c.Field("packager"), c.Field("name"), c.Field("version")
	p.Packages, p.Binaries = strings.Fields(c.Text("packages")), strings.Fields(c.Text("binaries"))
	p.Reboot, p.Relogin, p.Restart, p.Retracted = mark("reboot"), mark("relogin"), mark("restart"), mark("retracted")
	if p.Stopped = nil; c.Field("stopped") != "" {
		p.Stopped = new(c.Field("stopped"))
	}
	if err := c.Maintenance.SavePatchinfo(c.Ctx, c.Actor, name, p, "Edit the patchinfo"); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/package/patchinfo", name, pkg), "The patchinfo is saved.")
}

func createPatchinfo(c *ui.Call) error {
	if err := c.Maintenance.CreatePatchinfo(c.Ctx, c.Actor, c.Path("project"), maintenance.DefaultPatchinfo, "", false); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/package/patchinfo", c.Path("project"), maintenance.DefaultPatchinfo, "edit"), "The patchinfo is created. Now say what the update is about.")
}

func updatePatchinfo(c *ui.Call) error {
	return c.Done(c.Maintenance.UpdatePatchinfo(c.Ctx, c.Actor, c.Path("project"), c.Path("package")), "It has all issues that the project's changelogs add.")
}
