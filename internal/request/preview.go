package request

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Preview returns the actions that one would become in a new request of actor's, and who would be
// asked for a review. It stores nothing. The actions name the present revisions of their sources,
// so that a request made of them has what was shown.
func (s *Service) Preview(ctx context.Context, actor account.User, a Action) ([]Action, []Reviewer, error) {
	d := Draft{Actions: []Action{a}}
	if err := cmp.Or(actor.RequireLogin(), d.check()); err != nil {
		return nil, nil, err
	}
	p := &plan{Draft: d, s: s, q: s.db.Remembering(), actor: actor, named: map[string]*project.Project{}}
	r, err := p.prepare(ctx)
	if err != nil {
		return nil, nil, err
	}
	_, err = s.pin(ctx, actor, r.Actions)
	return r.Actions, p.reviewers, err
}

// HasDiff reports whether the action changes the sources of one package.
func (a Action) HasDiff() bool {
	return a.IsMaintenance() || a.Target.Package != "" && (a.Type == Submit || a.Type == Release || a.Type == Delete)
}

// DiffOf is Diff for one action that is at hand, be it a request's or a preview's. The diff is nil
// unless the action has one.
func (s *Service) DiffOf(ctx context.Context, actor account.User, a Action, o source.DiffOptions) (*source.Diff, error) {
	return s.diffAction(ctx, actor, a, nil, o)
}
