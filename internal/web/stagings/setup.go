package stagings

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var setupTemplate = parse("setup.html")

func showSetup(c *ui.Call) error {
	p, err := load(c, "setup")
	if err != nil {
		return err
	}
	p.Title = "Staging setup · " + p.Project
	return c.Render(setupTemplate, &p)
}

func setManagers(c *ui.Call) error {
	return c.Done(c.Stagings.SetManagers(c.Ctx, c.Actor, c.Path("project"), c.Field("managers")), "The managers are set.")
}

// addProject takes a name without a colon for one below the usual prefix.
func addProject(c *ui.Call) error {
	target, name := c.Path("project"), c.Field("name")
	if !strings.Contains(name, ":") {
		name = staging.Prefix(target) + name
	}
	notice := name + " is a staging project now."
	if template := c.Field("template"); template != "" {
		return c.Done(c.Stagings.CopyProject(c.Ctx, c.Actor, target, template, name), notice)
	}
	return c.Done(c.Stagings.AddProjects(c.Ctx, c.Actor, target, name), notice)
}

func deleteProject(c *ui.Call) error {
	return c.Done(c.Stagings.DeleteProject(c.Ctx, c.Actor, c.Path("project"), c.Path("staging")), c.Path("staging")+" is deleted.")
}

func deleteWorkflow(c *ui.Call) error {
	target := c.Path("project")
	if err := c.Stagings.Delete(c.Ctx, c.Actor, target, func(name string) bool { return slices.Contains(c.Fields("along"), name) }); err != nil {
		return err
	}
	return c.Redirect(ui.URL("/project/staging", target), "The workflow has ended.")
}
