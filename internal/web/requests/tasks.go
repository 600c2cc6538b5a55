package requests

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// tasksPerGlance is how many of each list the overview shows.
const tasksPerGlance = 10

var tasksTemplate = parse("tasks.html")

type tasksPage struct {
	ui.Page
	Lists []taskList
}

// taskList is of requests, or of failing builds if it has no role.
type taskList struct {
	Name, Title, Empty string
	role               request.Role
	states             []request.State

	Paging  *ui.Pager
	Found   []summary
	Failing []build.FailingUnit
}

var taskLists = []taskList{
	{Name: "reviews", Title: "Reviews due", role: request.AsReviewer, states: []request.State{request.StateReview},
		Empty: "Nobody is waiting for your review."},
	{Name: "incoming", Title: "Requests to you", role: request.AsMaintainer, states: pendingStates,
		Empty: "No request waits for a decision on what you maintain."},
	{Name: "outgoing", Title: "Your requests", role: request.AsCreator, states: openStates,
		Empty: "You have no open request. To propose a change, branch a package, edit it and submit it."},
	{Name: "builds", Title: "Failing builds", Empty: "Nothing that you maintain is failing."},
}

// Explanation returns the address of what tells why a unit fails.
func (*tasksPage) Explanation(f build.FailingUnit) string { return builds.Address(f.Ref, f.Code) }

func showTasks(c *ui.Call) (err error) {
	p, size := &tasksPage{Page: ui.Page{Title: "My work"}, Lists: slices.Clone(taskLists)}, tasksPerGlance
	if name := c.Param("list"); name != "" {
		if p.Lists = slices.DeleteFunc(p.Lists, func(l taskList) bool { return l.Name != name }); len(p.Lists) == 0 {
			return fault.Invalid("invalid_parameter", "The list must be reviews, incoming, outgoing or builds, not %.40q", name)
		}
		p.Crumbs, size = []ui.Link{{Text: p.Title, URL: "/my/tasks"}}, requestsPerPage
	}
	for i := range p.Lists {
		l := &p.Lists[i]
		if l.Paging, err = c.Pager(size); err != nil {
			return err
		}
		if l.role != "" {
			l.Found, err = list(c, request.Filter{User: c.Actor.Login, Roles: []request.Role{l.role}, States: l.states}, l.Paging)
		} else {
			var total int
			l.Failing, total, err = c.Builds.FailingOf(c.Ctx, c.Actor, l.Paging.Offset, l.Paging.Size)
			l.Paging.Of(total)
		}
		if err != nil {
			return err
		}
	}
	return c.Render(tasksTemplate, p)
}
