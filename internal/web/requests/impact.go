package requests

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const effectsPerPage = 100

var impactTemplate = parse("impact.html")

type impactPage struct {
	requestPage
	Action numbered
	// Problem says why there is no forecast.
	Problem string
	Effects []build.Effect
	// These count the effects by kind, and the repositories that were left out.
	Broken, Rebuilt, Perhaps, Unseen int
	Unready                          []string
	Paging                           *ui.Pager
}

func showImpact(c *ui.Call) (err error) {
	p := &impactPage{}
	if p.requestPage, err = load(c, "impact", request.NoHistory); err != nil {
		return err
	}
	if p.Action, err = p.chosenAction(); err != nil {
		return err
	}
	if p.Paging, err = c.Pager(effectsPerPage); err != nil {
		return err
	}
	switch a := p.Action; {
	case !p.Request.State.Open():
		p.Problem = "The request is " + string(p.Request.State) + ", so there is nothing left to foresee."
	case a.Type == request.MaintenanceIncident:
		p.Problem = "An incident builds only its own packages, and changes nothing in the update project."
	case a.Type == request.Release || a.Type == request.MaintenanceRelease:
		p.Problem = "A release brings binaries that are built already. What they would rebuild is not foreseen."
	case a.Type == request.Delete && !a.HasDiff():
		p.Problem = "What deleting a whole project or repository would break is not foreseen."
	case a.HasDiff():
		if p.Problem, err = explained(p.foresee()); err != nil {
			return err
		}
	}
	return c.Render(impactTemplate, p)
}

func (p *impactPage) foresee() error {
	a := p.Action.Action
	proposal := build.Proposal{Package: a.Target.Package, Remove: a.Type == request.Delete}
	if !proposal.Remove {
		d, err := p.Requests.DiffOf(p.Ctx, p.Actor, a, source.DiffOptions{Style: source.DiffNames})
		if err != nil {
			return err
		}
		proposal.Revision = d.New
	}
	impact, err := p.Builds.Impact(p.Ctx, p.Actor, a.Target.Project, build.Filter{}, proposal)
	if err != nil {
		return err
	}
	var broken, rebuilt, perhaps []build.Effect
	for _, e := range impact.Effects {
		switch {
		case e.Breaks != "":
			broken = append(broken, e)
		case e.Indirect:
			perhaps = append(perhaps, e)
		default:
			rebuilt = append(rebuilt, e)
		}
	}
	p.Broken, p.Rebuilt, p.Perhaps, p.Unseen = len(broken), len(rebuilt), len(perhaps), impact.Unseen
	p.Unready = impact.Unready
	p.Effects = ui.Cut(p.Paging, slices.Concat(broken, rebuilt, perhaps))
	return nil
}
