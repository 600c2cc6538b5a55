// Package requests has the pages of one request, the forms that create one, the lists of them,
// and a user's own work.
package requests

import (
	"cmp"
	"embed"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/changes"
	"github.com/packhouse-build/packhouse/internal/web/stagings"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /request/show/{id}", Params: "page", Handle: showConversation},
	{Pattern: "GET /request/show/{id}/actions", Params: "page", Handle: showActions},
	{Pattern: "GET /request/show/{id}/changes", Params: "action comment diff_to_superseded " + changes.Params, Kind: ui.Heavy, Handle: showChanges},
	{Pattern: "GET /request/show/{id}/impact", Params: "action page", Kind: ui.Heavy, Handle: showImpact},
	{Pattern: "POST /request/show/{id}/decide", Handle: decide},
	{Pattern: "POST /request/show/{id}/supersede", Handle: supersede},
	{Pattern: "POST /request/show/{id}/priority", Handle: prioritize},
	{Pattern: "POST /request/show/{id}/schedule", Handle: schedule},
	{Pattern: "POST /request/show/{id}/reviews", Handle: addReview},
	{Pattern: "POST /request/show/{id}/review", Params: reviewerParams, Handle: giveReview},
	{Pattern: "POST /request/show/{id}/assign", Params: reviewerParams + " from", Handle: assignReview},

	{Pattern: "GET /package/submit/{project}/{package}", Params: "targetproject targetpackage rev " + changes.Params, Access: ui.Login, Kind: ui.Heavy, Handle: showSubmit},
	{Pattern: "POST /package/submit/{project}/{package}", Handle: submit},
	{Pattern: "GET /project/request/{project}/{type}", Access: ui.Login, Handle: showAsk},
	{Pattern: "POST /project/request/{project}/{type}", Handle: ask},
	{Pattern: "GET /package/request/{project}/{package}/{type}", Access: ui.Login, Handle: showAsk},
	{Pattern: "POST /package/request/{project}/{package}/{type}", Handle: ask},

	{Pattern: "GET /project/requests/{project}", Params: listParams, Handle: showList},
	{Pattern: "GET /package/requests/{project}/{package}", Params: listParams, Handle: showList},
	{Pattern: "GET /my/tasks", Params: "list page", Access: ui.Login, Handle: showTasks},
}}

func parse(names ...string) *ui.Template { return ui.Parse(files, append(names, "parts.html")...) }

func address(id int64, more ...any) string { return ui.URL(ui.URL("/request/show", id), more...) }

// summary is a request as lists and headings name it.
type summary struct{ *request.Request }

// Name returns its title, or else says what it does.
func (r summary) Name() string {
	a := r.Actions[0]
	var does string
	switch a.Type {
	case request.Submit, request.Release:
		does = fmt.Sprintf("%s %s to %s", map[request.Type]string{request.Submit: "Submit", request.Release: "Release"}[a.Type], a.Target.Package, a.Target.Project)
	case request.MaintenanceIncident:
		return cmp.Or(strings.TrimSpace(r.Title), fmt.Sprintf("Take %s into %s", a.Source.Project, a.Target.Project))
	case request.MaintenanceRelease:
		return cmp.Or(strings.TrimSpace(r.Title), "Release the incident "+a.Source.Project)
	case request.Delete:
		if does = "Delete " + a.Target.String(); a.Target.Repository != "" {
			does = fmt.Sprintf("Delete the repository %s of %s", a.Target.Repository, a.Target)
		}
	case request.ChangeDevel:
		does = fmt.Sprintf("Develop %s in %s", a.Target, a.Source.Project)
	default:
		does = fmt.Sprintf("Make %s %s of %s", cmp.Or(a.Person, a.Group), cmp.Or(a.Role, "bugowner"), a.Target)
	}
	if r.ActionCount > 1 {
		does += ", and " + ui.Count(int64(r.ActionCount-1), "more action", "more actions")
	}
	return cmp.Or(strings.TrimSpace(r.Title), does)
}

// Excerpt returns the start of its description.
func (r summary) Excerpt() string {
	first, _, _ := strings.Cut(strings.TrimSpace(r.Description), "\n")
	return ui.Shorten(140, first)
}

// Awaited counts the reviews that are still to be given.
func (r summary) Awaited() (n int) {
	for _, v := range r.Reviews {
		if v.State == request.StateNew && r.State == request.StateReview {
			n++
		}
	}
	return n
}

// requestPage is what the tabs of a request have in common.
type requestPage struct {
	ui.Page
	Request summary
	May     request.Choices
	stagings.Standing
}

// load returns the frame of a tab, which is named by the last segment of its address.
func load(c *ui.Call, tab string, detail request.Detail) (p requestPage, err error) {
	id, err := c.Number("id")
	if err != nil {
		return p, err
	}
	r, err := c.Requests.GetWith(c.Ctx, c.Actor, id, detail)
	if err != nil {
		return p, err
	}
	p.Call, p.Request, p.Subject.Request = c, summary{r}, id
	p.Heading = fmt.Sprintf("Request %d: %s", id, p.Request.Name())
	p.Title = p.Heading
	target := r.Actions[0].Target.Project
	p.Crumbs = []ui.Link{{Text: target, URL: ui.URL("/project/show", target)}, {Text: "Requests", URL: ui.URL("/project/requests", target)}}
	p.Tabs = []ui.Link{{Text: "Conversation", URL: address(id), Current: tab == ""}}
	add := func(text, name string) {
		if p.Tabs = append(p.Tabs, ui.Link{Text: text, URL: address(id, name), Current: tab == name}); tab == name {
			p.Title = text + " · " + p.Heading
		}
	}
	if r.ActionCount > 1 {
		add(ui.Count(int64(r.ActionCount), "action", "actions"), "actions")
	}
	if r.ActionCount > 1 || r.Actions[0].HasDiff() {
		add("Changes", "changes")
		if r.State.Open() {
			add("Impact", "impact")
		}
	}
	return p, nil
}

// To returns an address below the request's.
func (p *requestPage) To(more ...any) string { return address(p.Request.ID, more...) }

// numbered is an action with its place in the request, counted from 1.
type numbered struct {
	request.Action
	Number int

	call *ui.Call
}

// TargetIsNew reports whether the target is a package that does not exist, and so has no page.
func (a numbered) TargetIsNew() bool {
	_, err := a.call.Projects.Standing(a.call.Ctx, a.call.Actor, a.Target.Project, a.Target.Package)
	return a.Target.Package != "" && fault.KindOf(err) == fault.KindNotFound
}

func (p *requestPage) actions() []numbered {
	all := make([]numbered, len(p.Request.Actions))
	for i, a := range p.Request.Actions {
		all[i] = numbered{a, i + 1, p.Call}
	}
	return all
}

// chosenAction returns the one that the address names, or else the first.
func (p *requestPage) chosenAction() (numbered, error) {
	n, err := p.Number("action")
	if n = max(n, 1); err != nil || n > int64(len(p.Request.Actions)) {
		return numbered{}, cmp.Or(err, fault.NotFound("not_found", "Request %d has no action %d", p.Request.ID, n))
	}
	return numbered{p.Request.Actions[n-1], int(n), p.Call}, nil
}

// explained turns a refusal into a sentence for a part of a page, so that the rest still shows.
func explained(err error) (string, error) {
	switch fault.KindOf(err) {
	case 0:
		return "", err
	case fault.KindUnauthenticated:
		return "This does not exist any more, or it takes a login to see it.", nil
	}
	return ui.Sentence(err.Error()), nil
}
