package projects

import (
	"cmp"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	newTemplate  = ui.Parse(files, "new.html")
	editTemplate = ui.Parse(files, "edit.html")
)

func showNew(c *ui.Call) error {
	p := &struct {
		ui.Page
		Prefix string
	}{Page: ui.Page{Title: "New project", Narrow: true, Crumbs: []ui.Link{{Text: "Projects", URL: "/project"}}}}
	if parent := c.Param("namespace"); parent != "" {
		p.Title, p.Prefix = "New subproject", parent+":"
		p.Crumbs = append(p.Crumbs, ui.Link{Text: parent, URL: ui.URL("/project/show", parent)})
	} else if !c.Actor.Admin {
		p.Prefix = project.Home(c.Actor.Login) + ":"
	}
	return c.Render(newTemplate, p)
}

func create(c *ui.Call) error {
	meta := &obsxml.Project{Name: c.Field("name")}
	meta.Persons = []obsxml.Role{{Login: c.Actor.Login, Role: obsxml.Maintainer}}
	if err := readAbout(c, meta); err != nil {
		return err
	}
	for field, flag := range map[string]**obsxml.Flag{"hidden": &meta.Access, "closed": &meta.SourceAccess, "unpublished": &meta.Publish} {
		if c.Checked(field) {
			*flag = obsxml.Disabled()
		}
	}
	if err := c.Projects.Create(c.Ctx, c.Actor, meta); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/show", meta.Name), "The project is created. Add a repository and a package to start building.")
}

// about is the part of the meta that the form for editing replaces.
func about(meta *obsxml.Project) []string { return []string{meta.Title, meta.Description, meta.URL} }

// readAbout checks the texts itself, as writing XML would replace what it cannot carry.
func readAbout(c *ui.Call, meta *obsxml.Project) error {
	meta.Title, meta.Description, meta.URL = c.Field("title"), c.Text("description"), c.Field("url")
	return cmp.Or(obsxml.CheckText("title", meta.Title, obsxml.MaxTitle),
		obsxml.CheckText("description", meta.Description, obsxml.MaxText), obsxml.CheckText("website", meta.URL, obsxml.MaxText))
}

func showEdit(c *ui.Call) error {
	place, err := c.Place("show")
	if err != nil {
		return err
	}
	place.Title = "Edit · " + place.Title
	return c.Render(editTemplate, &struct {
		ui.PlacePage
		About []string
	}{place, about(place.At.Project.Meta)})
}

// toOverview is Call.Done for what ends on the project's page.
func toOverview(c *ui.Call, err error, notice string) error {
	if err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/show", c.Path("project")), notice)
}

func describe(c *ui.Call) error {
	return toOverview(c, c.Projects.Amend(c.Ctx, c.Actor, c.Path("project"), project.Edit{}, func(meta *obsxml.Project) error {
		return cmp.Or(c.CheckSeen(about(meta), "The title, description or website"), readAbout(c, meta))
	}), "The project is saved.")
}

func lock(c *ui.Call) error {
	change := project.FlagChange{Flag: obsxml.Lock, Status: "enable", Comment: c.Field("comment")}
	return toOverview(c, c.Projects.SetFlag(c.Ctx, c.Actor, c.Path("project"), "", change), "")
}

func unlock(c *ui.Call) error {
	return toOverview(c, c.Projects.Unlock(c.Ctx, c.Actor, c.Path("project"), "", c.Field("comment")), "The project is unlocked.")
}

func remove(c *ui.Call) error {
	name := c.Path("project")
	if c.Field("name") != name {
		return fault.Invalid("not_confirmed", "To delete the project, type its name: %s", name)
	}
	if err := c.Projects.Delete(c.Ctx, c.Actor, name, project.Edit{Comment: c.Field("comment"), Force: c.Checked("force")}); err != nil {
		return err
	}
	return c.Redirect("/project", "Project "+name+" is deleted. “osc undelete "+name+"” brings it back.")
}
