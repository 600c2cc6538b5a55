package requests

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/changes"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// maxRivals bounds the requests that a new one is offered to supersede.
const maxRivals = 20

var submitTemplate = parse("submit.html")

type submitPage struct {
	ui.PlacePage
	// Action is complete unless Problem says why nothing can be submitted, or no target is known.
	Action    request.Action
	Problem   string
	Reviewers []request.Reviewer
	Shown     changes.Shown
	// NoDiff says why the changes cannot be shown.
	NoDiff string
	// Devel is where the target is developed, if that is not the source.
	Devel  *obsxml.Devel
	Rivals []rival
}

// rival is an open submission to the same target.
type rival struct {
	summary
	// Yields says that the viewer may supersede it.
	Yields bool
}

func showSubmit(c *ui.Call) (err error) {
	p := &submitPage{}
	if p.PlacePage, err = c.Place("requests"); err != nil {
		return err
	}
	p.Title = "Submit · " + p.Package + " · " + p.Project
	actions, reviewers, err := c.Requests.Preview(c.Ctx, c.Actor, request.Action{
		Type: request.Submit, Source: request.Place{Project: p.Project, Package: p.Package}, Rev: c.Param("rev"),
		Target: request.Place{Project: c.Param("targetproject"), Package: c.Param("targetpackage")},
	})
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		switch p.Problem = ui.Sentence(err.Error()); refusal.Code {
		case "unknown_target_project":
			p.Problem = ""
		case "missing_action":
			p.Problem = "There is nothing to submit: the target has the same files already."
		}
		return c.Render(submitTemplate, p)
	} else if err != nil {
		return err
	}
	p.Action, p.Reviewers = actions[0], reviewers
	compare := func(o source.DiffOptions) (*source.Diff, error) {
		return c.Requests.DiffOf(c.Ctx, c.Actor, p.Action, o)
	}
	if c.Flag("raw") {
		return changes.Download(c, compare, p.Package)
	}
	p.Shown, err = changes.NewSheet(c).Show(changes.Part{Compare: compare})
	if p.NoDiff, err = explained(err); err != nil {
		return err
	}
	if err := cmp.Or(p.findDevel(), p.findRivals()); err != nil {
		return err
	}
	return c.Render(submitTemplate, p)
}

func (p *submitPage) findDevel() error {
	target := p.Action.Target
	at, err := p.Projects.Standing(p.Ctx, p.Actor, target.Project, target.Package)
	if err != nil {
		_, err = explained(err) // A new package has none.
		return err
	}
	if devel := at.Package.Meta.Devel; devel != nil && devel.Project != p.Project {
		p.Devel = &obsxml.Devel{Project: devel.Project, Package: cmp.Or(devel.Package, target.Package)}
	}
	return nil
}

func (p *submitPage) findRivals() error {
	found, _, err := p.Requests.List(p.Ctx, p.Actor, request.Filter{
		Project: p.Action.Target.Project, Package: p.Action.Target.Package, Roles: []request.Role{request.AsTarget},
		States: openStates, Types: []request.Type{request.Submit},
	}, request.Page{Limit: maxRivals}, request.NoHistory)
	if err != nil {
		return err
	}
	for _, r := range found {
		// One with more actions would lose the others.
		var may request.Choices
		if r.ActionCount == 1 {
			if may, err = p.Requests.Choices(p.Ctx, p.Actor, r); err != nil {
				return err
			}
		}
		p.Rivals = append(p.Rivals, rival{summary{r}, may.Supersede})
	}
	return nil
}

func submit(c *ui.Call) error {
	var rivals []int64
	for _, text := range c.Fields("supersede") {
		id, err := requestNumber(text)
		if err != nil {
			return err
		}
		if rivals = append(rivals, id); len(rivals) > maxRivals {
			return fault.TooLarge("too_large", "A request supersedes at most %d others at once", maxRivals)
		}
	}
	r, err := create(c, request.Action{
		Type: request.Submit, Source: request.Place{Project: c.Path("project"), Package: c.Path("package")}, Rev: c.Field("rev"),
		Target:       request.Place{Project: c.Field("targetproject"), Package: c.Field("targetpackage")},
		SourceUpdate: request.SourceUpdate(c.Field("sourceupdate")),
	})
	if err != nil {
		return err
	}
	// The request exists now, so a failure must not bring the form back to be sent again.
	notice := created
	for _, id := range slices.Compact(slices.Sorted(slices.Values(rivals))) {
		why, err := explained(c.Requests.ChangeState(c.Ctx, c.Actor, id, request.Decision{State: request.StateSuperseded, SupersededBy: r.ID}))
		if err != nil {
			c.Log.Error("superseding failed", "request", id, "error", err)
			why = "The server failed."
		}
		if why != "" {
			notice = fmt.Sprintf("%s Request %d is not superseded. %s", notice, id, why)
		}
	}
	return c.Redirect(address(r.ID), notice)
}

const created = "The request is created."

// create makes a request of the fields that all forms have.
func create(c *ui.Call, a request.Action) (*request.Request, error) {
	return c.Requests.Create(c.Ctx, c.Actor, request.Draft{
		Title: c.Field("title"), Description: c.Field("description"), Actions: []request.Action{a}, AddRevision: true,
	})
}
