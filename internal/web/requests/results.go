package requests

import (
	"html/template"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const actionsPerPage = 50

// Results is how the packages of some actions build.
type Results struct {
	// Card has all results of a request that has one action. Built is whose they are.
	Card  template.HTML
	Built request.Place
	// MovedOn says that they are of later sources than the request has.
	MovedOn bool
	Rows    []actionRow
}

type actionRow struct {
	numbered
	Tallies []tally
}

// tally counts the builds that are in one state. Address leads to the first.
type tally struct {
	Code    plan.Code
	Count   int
	Address string
}

// builtAt returns where the sources of an action are built, or nothing.
func builtAt(r *request.Request, a request.Action) request.Place {
	switch {
	case a.Source.Package == "" || !a.HasDiff():
		return request.Place{}
	case r.State == request.StateAccepted && a.Type != request.MaintenanceRelease:
		return request.Place{Project: a.Target.Project, Package: a.Target.Package}
	}
	return request.Place{Project: a.Source.Project, Package: a.Source.Package}
}

// loadResults passes over a package that is gone.
func loadResults(c *ui.Call, r *request.Request, actions []numbered) (results Results, err error) {
	for _, a := range actions {
		row, at := actionRow{numbered: a}, builtAt(r, a.Action)
		switch {
		case at.Package == "":
		case r.ActionCount > 1:
			row.Tallies, err = tallies(c, at)
		default:
			if results.Card, err = builds.Summary(c, at.Project, at.Package); err == nil && r.State.Open() {
				results.MovedOn, err = movedOn(c, a.Action)
			}
			results.Built = at
		}
		if _, err = explained(err); err != nil {
			return results, err
		}
		results.Rows = append(results.Rows, row)
	}
	return results, nil
}

func tallies(c *ui.Call, at request.Place) (all []tally, err error) {
	results, changed, err := c.Builds.Results(c.Ctx, c.Actor, at.Project, build.Query{Filter: build.Filter{Packages: []string{at.Package}, Flavors: true}})
	if err != nil {
		return nil, err
	}
	c.Watch(changed)
	for _, r := range results {
		for _, s := range r.Statuses {
			if i := slices.IndexFunc(all, func(t tally) bool { return t.Code == s.Code }); i >= 0 {
				all[i].Count++
			} else if s.Code != plan.Excluded {
				all = append(all, tally{s.Code, 1, builds.Address(build.Ref{Project: at.Project, Repository: r.Repository, Arch: r.Arch, Unit: s.Unit}, s.Code)})
			}
		}
	}
	return all, nil
}

func movedOn(c *ui.Call, a request.Action) (bool, error) {
	if a.Rev == "" {
		return false, nil
	}
	ref := source.Ref{Project: a.Source.Project, Package: a.Source.Package, Rev: a.Rev, Expand: true}
	submitted, err := c.Sources.Tree(c.Ctx, c.Actor, ref)
	if err != nil {
		return false, err
	}
	ref.Rev = source.Latest
	latest, err := c.Sources.Tree(c.Ctx, c.Actor, ref)
	return err == nil && latest.SrcMD5 != submitted.SrcMD5, err
}

var actionsTemplate = parse("actions.html")

type actionsPage struct {
	requestPage
	Results
	Paging *ui.Pager
}

func showActions(c *ui.Call) (err error) {
	p := &actionsPage{}
	if p.requestPage, err = load(c, "actions", request.NoHistory); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(actionsPerPage); err != nil {
		return err
	}
	if p.Results, err = loadResults(c, p.Request.Request, ui.Cut(p.Paging, p.actions())); err != nil {
		return err
	}
	return c.Render(actionsTemplate, p)
}
