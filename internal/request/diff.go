package request

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/source"
)

// MaxDiffActions bounds the actions of one page of a diff.
const MaxDiffActions = 200

// DiffOptions say which actions to show, and how.
type DiffOptions struct {
	// DiffOptions are those of each action. Their Old and MissingOK are the action's to say.
	source.DiffOptions
	Page
	// Superseded, unless 0, is a request that this one has superseded. An action is compared with
	// the one there that has the same target, if there is one.
	Superseded int64
}

// ActionDiff is an action with what it changes in sources.
type ActionDiff struct {
	Action
	// Diff is nil for an action that changes none.
	Diff *source.Diff
}

// Diff returns a page of a request's actions, and how many it has in all. The page ends early once
// the budget of its diffs is spent. actor must be able to read the sources on both sides.
func (s *Service) Diff(ctx context.Context, actor account.User, id int64, o DiffOptions) (page []ActionDiff, actions int, err error) {
	r, err := s.Get(ctx, actor, id)
	if err = cmp.Or(err, o.check(MaxDiffActions)); err != nil {
		return nil, 0, err
	}
	earlier, err := s.supersededBy(ctx, actor, o.Superseded, id)
	if err != nil {
		return nil, 0, err
	}
	if o.Budget == nil {
		o.Budget = source.NewDiffBudget()
	}
	rest := r.Actions[min(o.Offset, len(r.Actions)):]
	for _, a := range rest[:min(cmp.Or(o.Limit, MaxDiffActions), len(rest))] {
		if len(page) > 0 && o.Budget.Spent() {
			break
		}
		d, err := s.diffAction(ctx, actor, a, earlier, o.DiffOptions)
		if err != nil {
			return nil, 0, about(a.Target, err)
		}
		page = append(page, ActionDiff{a, d})
	}
	return page, len(r.Actions), nil
}

func (s *Service) diffAction(ctx context.Context, actor account.User, a Action, earlier map[Place]Action, o source.DiffOptions) (*source.Diff, error) {
	if !a.HasDiff() {
		return nil, nil
	}
	var after source.Ref
	o.Old, after = a.sides()
	o.MissingOK = a.Type != Delete && a.Accepted.SrcMD5 == ""
	if a.IsMaintenance() && o.MissingOK {
		var err error
		if o.Old, err = s.updated(ctx, actor, a); err != nil {
			return nil, err
		}
	}
	if old, ok := earlier[a.subject()]; ok && a.Type != Delete {
		_, o.Old = old.sides()
		o.MissingOK = false
	}
	// What has been deleted since can still be shown, but for a target that is yet to be created.
	after.Deleted, o.Old.Deleted = s.gone(ctx, actor, after), o.Old.Deleted || !o.MissingOK && s.gone(ctx, actor, o.Old)
	return s.sources.Diff(ctx, actor, after, o)
}

// gone leaves any other error for the diff to meet.
func (s *Service) gone(ctx context.Context, actor account.User, ref source.Ref) bool {
	_, err := s.projects.CheckReadPackage(ctx, s.db, actor, ref.Project, ref.Package)
	return fault.Missing(err)
}

// supersededBy returns the actions with sources of the request old, by target.
func (s *Service) supersededBy(ctx context.Context, actor account.User, old, id int64) (map[Place]Action, error) {
	if old == 0 {
		return nil, nil
	}
	r, err := s.Get(ctx, actor, old)
	if err != nil {
		return nil, err
	}
	if r.SupersededBy != id {
		return nil, fault.NotFound("not_found", "request %d is not superseded by request %d", old, id)
	}
	actions := map[Place]Action{}
	for _, a := range r.Actions {
		if slices.Contains(withSources, a.Type) {
			actions[a.subject()] = a
		}
	}
	return actions, nil
}

// sides names the target before and after an action. Once that has been carried out, both are in
// the target's history, whatever has become of the source.
func (a Action) sides() (before, after source.Ref) {
	before, after = a.Target.head(!a.UpdateLink), a.ref()
	if info := a.Accepted; info.OldSrcMD5 != "" {
		before = a.Target.head(false)
		after = before
		before.Rev, after.Rev = cmp.Or(info.OldExpanded, info.OldSrcMD5), cmp.Or(info.Expanded, info.SrcMD5)
		before.Project, before.Package = cmp.Or(info.OldProject, before.Project), cmp.Or(info.OldPackage, before.Package)
	}
	if a.Type == Delete {
		after = before
		after.Rev = "0"
	}
	return before, after
}
