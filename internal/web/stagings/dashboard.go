package stagings

import (
	"errors"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Bounds on lists. The dashboard gives a glance at each staging project.
const requestsPerPage, glanceRequests, glanceCauses = 50, 30, 3

var (
	dashboardTemplate = parse("dashboard.html")
	startTemplate     = parse("start.html")
	excludedTemplate  = parse("excluded.html")
)

type dashboardPage struct {
	workflowPage
	// Busy are the staging projects that have requests, and Idle names the others.
	Busy []glance
	Idle []string

	Backlog  []staging.Waiting
	Paging   *ui.Pager
	Excluded int
}

// glance is a staging project with the first of its requests and of its problems.
type glance struct {
	*staging.Project
	Shown                    []staging.Request
	Problems                 []staging.Cause
	MoreRequests, MoreCauses int
}

func newGlance(p *staging.Project) glance {
	g := glance{Project: p, Shown: p.Requests[:min(len(p.Requests), glanceRequests)], Problems: p.Causes[:min(len(p.Causes), glanceCauses)]}
	g.MoreRequests, g.MoreCauses = len(p.Requests)-len(g.Shown), len(p.Causes)-len(g.Problems)
	return g
}

func showDashboard(c *ui.Call) (err error) {
	p := &dashboardPage{}
	p.workflowPage, err = load(c, "dashboard")
	if e, ok := errors.AsType[*fault.Error](err); ok && e.Code == staging.NoWorkflow {
		return showStart(c, p.workflowPage)
	}
	if err == nil {
		err = watch(c, p.Names...)
	}
	if err != nil {
		return err
	}
	for _, name := range p.Names {
		switch found, err := c.Stagings.Project(c.Ctx, c.Actor, p.Project, name); {
		case err != nil:
			return err
		case found.State == staging.Empty:
			p.Idle = append(p.Idle, name)
		default:
			p.Busy = append(p.Busy, newGlance(found))
		}
	}
	if p.Paging, err = c.Pager(requestsPerPage); err != nil {
		return err
	}
	var total int
	if p.Backlog, total, err = c.Stagings.Backlog(c.Ctx, c.Actor, p.Project, p.Paging.Offset, p.Paging.Size); err != nil {
		return err
	}
	p.Paging.Of(total)
	if _, p.Excluded, err = c.Stagings.Excluded(c.Ctx, c.Actor, p.Project, 0, 0); err != nil {
		return err
	}
	return c.Render(dashboardTemplate, p)
}

// showStart offers a workflow to a project that has no part in one.
func showStart(c *ui.Call, p workflowPage) error {
	switch target, err := c.Stagings.TargetOf(c.Ctx, c.Actor, p.Project); {
	case err != nil:
		return err
	case target != "":
		return c.Redirect(workflow(target).Of(p.Project), "")
	}
	return c.Render(startTemplate, &p)
}

func createWorkflow(c *ui.Call) error {
	return c.Done(c.Stagings.Create(c.Ctx, c.Actor, c.Path("project"), c.Field("managers")), "The workflow is set up, with two staging projects.")
}

func showExcluded(c *ui.Call) (err error) {
	p := &struct {
		workflowPage
		Excluded []staging.Waiting
		Paging   *ui.Pager
	}{}
	if p.workflowPage, err = load(c, "excluded"); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(requestsPerPage); err != nil {
		return err
	}
	var total int
	if p.Excluded, total, err = c.Stagings.Excluded(c.Ctx, c.Actor, p.Project, p.Paging.Offset, p.Paging.Size); err != nil {
		return err
	}
	p.Paging.Of(total)
	p.Title = "Excluded requests · " + p.Project
	return c.Render(excludedTemplate, p)
}
