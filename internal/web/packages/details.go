package packages

import (
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	newTemplate     = ui.Parse(files, "new.html", "common.html")
	detailsTemplate = ui.Parse(files, "details.html", "common.html")
)

type detailsPage struct {
	ui.PlacePage
	Meta  obsxml.Package
	Devel obsxml.Devel
	// Linkers counts the packages that link here.
	Linkers int
}

func detailsOf(meta *obsxml.Package) []any {
	return []any{meta.Title, meta.Description, meta.URL, meta.Devel}
}

// Details is what the form replaces.
func (p *detailsPage) Details() []any { return detailsOf(&p.Meta) }

func showNew(c *ui.Call) (err error) {
	p := &detailsPage{}
	if p.PlacePage, err = c.Place("show"); err != nil {
		return err
	}
	p.Title = "New package · " + p.Project
	return c.Render(newTemplate, p)
}

// described returns the meta that a form has filled in.
func described(c *ui.Call, name string) *obsxml.Package {
	return &obsxml.Package{Project: c.Path("project"), Name: name, Title: c.Field("title"), Description: c.Field("description"), URL: c.Field("url")}
}

// arrive goes on to a package's page, unless there is an error.
func arrive(c *ui.Call, err error, projectName, pkg, notice string) error {
	if err != nil {
		return err
	}
	return c.Redirect(ui.URL("/package/show", projectName, pkg), notice)
}

func create(c *ui.Call) error {
	meta := described(c, c.Field("name"))
	if c.Checked("protect") {
		meta.SourceAccess = obsxml.Disabled()
	}
	if c.Checked("unpublished") {
		meta.Publish = obsxml.Disabled()
	}
	return arrive(c, c.Projects.NewPackage(c.Ctx, c.Actor, meta), meta.Project, meta.Name, "The package is created.")
}

func showDetails(c *ui.Call) (err error) {
	p := &detailsPage{}
	if p.PlacePage, err = c.Place("show"); err != nil {
		return err
	}
	if p.Meta, p.Title = *p.At.Package.Meta, "Details · "+p.Title; p.Meta.Devel != nil {
		p.Devel = *p.Meta.Devel
	}
	linkers, err := c.Sources.Linked(c.Ctx, c.Actor, p.Project, p.Package)
	if p.Linkers = len(linkers); err != nil {
		return err
	}
	return c.Render(detailsTemplate, p)
}

func saveDetails(c *ui.Call) error {
	meta := described(c, c.Path("package"))
	switch devel := (obsxml.Devel{Project: c.Field("devel_project"), Package: c.Field("devel_package")}); {
	case devel.Project != "":
		meta.Devel = &devel
	case devel.Package != "":
		return fault.Invalid("missing_parameter", "A devel package needs its project")
	}
	err := c.Projects.DescribePackage(c.Ctx, c.Actor, meta, func(old *obsxml.Package) error { return c.CheckSeen(detailsOf(old), "The details") })
	return arrive(c, err, meta.Project, meta.Name, "The details are saved.")
}

func lock(c *ui.Call) error {
	projectName, pkg := c.Path("project"), c.Path("package")
	err := c.Projects.SetFlag(c.Ctx, c.Actor, projectName, pkg, project.FlagChange{Flag: obsxml.Lock, Status: "enable", Comment: c.Field("comment")})
	return arrive(c, err, projectName, pkg, "The package is locked.")
}

func unlock(c *ui.Call) error {
	projectName, pkg := c.Path("project"), c.Path("package")
	return arrive(c, c.Projects.Unlock(c.Ctx, c.Actor, projectName, pkg, c.Field("comment")), projectName, pkg, "The package is unlocked.")
}

func remove(c *ui.Call) error {
	projectName, pkg := c.Path("project"), c.Path("package")
	if err := c.Projects.DeletePackage(c.Ctx, c.Actor, projectName, pkg, project.Edit{Comment: c.Field("comment"), Force: c.Checked("force")}); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/show", projectName), "The package is deleted. To bring it back: osc undelete "+projectName+" "+pkg)
}
