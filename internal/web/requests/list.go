package requests

import (
	"cmp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const (
	listParams      = "state type role priority creator subprojects page"
	requestsPerPage = 30
	// mostCounted keeps a page from taking longer with each request that there has ever been.
	mostCounted = 1000
)

var (
	pendingStates = []request.State{request.StateNew, request.StateReview}
	openStates    = []request.State{request.StateNew, request.StateReview, request.StateDeclined}
)

var listTemplate = parse("list.html")

type listPage struct {
	ui.PlacePage
	Found      []summary
	Paging     *ui.Pager
	Types      []request.Type
	Priorities []request.Priority
}

// Filtered reports whether the address asks for other than the pending requests.
func (p *listPage) Filtered() bool { return strings.Contains(p.Here("page", ""), "?") }

func typed[T ~string](values []string) (all []T) {
	for _, v := range values {
		all = append(all, T(v))
	}
	return all
}

func showList(c *ui.Call) (err error) {
	p := &listPage{Types: request.Types(), Priorities: request.Priorities()}
	if p.PlacePage, err = c.Place("requests"); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(requestsPerPage); err != nil {
		return err
	}
	f := request.Filter{
		Project: p.Project, Package: p.Package, Subprojects: c.Flag("subprojects"), States: typed[request.State](c.Params("state")),
		Roles: typed[request.Role](c.Params("role")), Types: typed[request.Type](c.Params("type")), Priorities: typed[request.Priority](c.Params("priority")),
	}
	switch cmp.Or(c.Param("state"), "pending") {
	case "pending":
		f.States = pendingStates
	case "all":
		f.States = nil
	}
	if creator := strings.TrimSpace(c.Param("creator")); creator != "" {
		// A login has no quotes.
		if err := obsxml.CheckLogin(creator); err != nil {
			return err
		}
		f.Match = "@creator='" + creator + "'"
	}
	if p.Found, err = list(c, f, p.Paging); err != nil {
		return err
	}
	return c.Render(listTemplate, p)
}

// Counted is how many requests there are more than, where their number is not known.
func (p *listPage) Counted() int { return counted(p.Paging) }

func counted(pager *ui.Pager) int { return max(mostCounted, pager.Offset+pager.Size) }

// list returns one page, and completes its pager.
func list(c *ui.Call, f request.Filter, pager *ui.Pager) (page []summary, err error) {
	most := counted(pager)
	found, total, err := c.Requests.List(c.Ctx, c.Actor, f, request.Page{Limit: pager.Size, Offset: pager.Offset, MostCounted: most + 1}, request.NoHistory)
	for _, r := range found {
		page = append(page, summary{r})
	}
	if total > most {
		pager.Found(len(page), true)
	} else {
		pager.Of(total)
	}
	return page, err
}
