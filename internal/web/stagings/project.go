package stagings

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Bounds on a staging project's page.
const maxCauses, glanceHistory = 100, 8

var (
	projectTemplate = parse("project.html")
	historyTemplate = parse("history.html")
)

type projectPage struct {
	workflowPage
	Name    string
	Staging *staging.Project
	Causes  []staging.Cause
	// Unlisted counts the causes beyond those.
	Unlisted int
	// Old are the packages that fail in the target as well.
	Old     []build.Ref
	Staged  []staging.Request
	History []staging.Entry
	Paging  *ui.Pager
}

func loadProject(c *ui.Call) (p *projectPage, err error) {
	p = &projectPage{Name: c.Path("staging")}
	if p.workflowPage, err = load(c, ""); err != nil {
		return nil, err
	}
	p.Title = p.Name + " · Staging"
	p.Paging, err = c.Pager(requestsPerPage)
	return p, err
}

// Others returns the staging projects that requests can move to.
func (p *projectPage) Others() []string {
	return slices.DeleteFunc(slices.Clone(p.Names), func(name string) bool { return name == p.Name })
}

func showProject(c *ui.Call) error {
	p, err := loadProject(c)
	if err == nil {
		err = watch(c, p.Name)
	}
	if err != nil {
		return err
	}
	if p.Staging, err = c.Stagings.Project(c.Ctx, c.Actor, p.Project, p.Name); err != nil {
		return err
	}
	p.Staged, p.Causes = ui.Cut(p.Paging, p.Staging.Requests), p.Staging.Causes[:min(len(p.Staging.Causes), maxCauses)]
	p.Unlisted = len(p.Staging.Causes) - len(p.Causes)
	for _, at := range p.Staging.Builds {
		for _, b := range at.Setbacks {
			if b.Old && len(p.Old) < maxCauses {
				p.Old = append(p.Old, build.Ref{Project: p.Name, Repository: at.Repository, Arch: at.Arch, Unit: b.Unit})
			}
		}
	}
	if p.History, _, err = c.Stagings.History(c.Ctx, c.Actor, p.Project, p.Name, 0, glanceHistory); err != nil {
		return err
	}
	return c.Render(projectTemplate, p)
}

func showHistory(c *ui.Call) error {
	p, err := loadProject(c)
	if err != nil {
		return err
	}
	var more bool
	if p.History, more, err = c.Stagings.History(c.Ctx, c.Actor, p.Project, p.Name, p.Paging.Offset, p.Paging.Size); err != nil {
		return err
	}
	p.Paging.Found(len(p.History), more)
	p.Title = "History · " + p.Title
	return c.Render(historyTemplate, p)
}

func accept(c *ui.Call) error {
	return c.Done(c.Stagings.Accept(c.Ctx, c.Actor, c.Path("project"), c.Path("staging"), c.Checked("force")), "All requests of "+c.Path("staging")+" are accepted.")
}
