package request

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// maxSampled is for how many actions Choices checks each package, and not only its project.
const maxSampled = 100

// Choices is what one user may do with a request now. It serves to offer only what would be
// allowed: each change still checks for itself.
type Choices struct {
	// Accept takes force while the request is in review. It includes setting a time for that.
	Accept, Approve, CancelApproval    bool
	Decline, Revoke, Reopen, Supersede bool
	Prioritize, AddReview              bool
	// Obstacle says why a maintainer of a target may not accept a pending request.
	Obstacle string
	// Reviews has those, by ID, with which the user may do anything.
	Reviews map[int64]ReviewChoices
}

// ReviewChoices is what a user may do with one review.
type ReviewChoices struct {
	// Give is to accept or decline it.
	Give, Assign, Reopen bool
	// HandBack, unless zero, is the reviewer who assigned it.
	HandBack Reviewer
}

// Priorities returns them, from the lowest.
func Priorities() []Priority { return slices.Clone(priorities) }

// Types returns those of actions.
func Types() []Type { return slices.Concat(types, maintenanceTypes) }

// Choices returns actor's for a request that Get has returned to them.
func (s *Service) Choices(ctx context.Context, actor account.User, r *Request) (c Choices, err error) {
	if actor.Anonymous() || r.State == StateAccepted {
		return c, nil
	}
	err = s.db.View(ctx, func(q db.Querier) error {
		sample, is, err := s.sample(ctx, q, actor, r)
		if err != nil {
			return err
		}
		may := func(to State) bool { return (&edit{Request: r, actor: actor}).checkMove(to, is) == nil }
		c = Choices{Decline: may(StateDeclined), Revoke: may(StateRevoked), Reopen: may(StateNew), Supersede: may(StateSuperseded)}
		if !r.State.Pending() {
			return nil
		}
		refusal := s.checkAcceptor(ctx, q, actor, sample)
		if c.Accept = refusal == nil; !c.Accept && fault.KindOf(refusal) == 0 {
			return refusal
		} else if !c.Accept && is.target {
			c.Obstacle = refusal.Error()
		}
		creator := actor.Login == r.Creator
		c.Approve = c.Accept && r.State == StateReview && r.Approver == ""
		c.CancelApproval = r.Approver != "" && (is.target || actor.Login == r.Approver)
		c.Prioritize, c.AddReview = creator || is.target, creator || is.target || is.source
		return s.reviewChoices(ctx, q, actor, r, &c)
	})
	return c, err
}

// sample returns the request with few enough actions to check while a page waits, and the actor's
// standing in all of it. They are the first ones, one for each further pair of projects, and on
// each side one whose package the actor has a maintainer's role in.
func (s *Service) sample(ctx context.Context, q db.Querier, actor account.User, r *Request) (_ *Request, is standing, err error) {
	var held []int
	if len(r.Actions) > maxSampled {
		if held, err = s.heldPositions(ctx, q, actor, r.ID); err != nil {
			return nil, is, err
		}
	}
	sample, seen := *r, map[[2]string]bool{}
	sample.Actions = nil
	for i, a := range r.Actions {
		pair := [2]string{a.Source.Project, a.Target.Project}
		if i >= maxSampled && seen[pair] && !slices.Contains(held, i) {
			continue
		}
		sample.Actions, seen[pair] = append(sample.Actions, a), true
		if !is.source && a.Source.Project != "" {
			is.source, err = s.maintains(ctx, q, actor, a.Source)
		}
		if !is.target && err == nil {
			is.target, err = s.maintains(ctx, q, actor, a.Target)
		}
		if err != nil {
			break
		}
	}
	return &sample, is, err
}

func (s *Service) heldPositions(ctx context.Context, from db.Querier, actor account.User, id int64) (positions []int, err error) {
	groups, err := s.accounts.GroupsOf(ctx, from, actor)
	if err != nil {
		return nil, err
	}
	for _, side := range []string{"a.source", "a.target"} {
		q := &query{args: []any{id}}
		held := q.held("m.login", "m.group_name", actor.Login, groups)
		found, err := db.Column[int](ctx, from, `SELECT a.position FROM request_actions a JOIN projects p ON p.name = `+side+`_project
			JOIN packages k ON k.project = p.id AND k.name = `+side+`_package JOIN project_roles m ON m.project = p.id AND m.package = k.id
			WHERE a.request = $1 AND NOT k.deleted AND m.role = 'maintainer' AND `+held+` LIMIT 1`, q.args...)
		if err != nil {
			return nil, err
		}
		positions = append(positions, found...)
	}
	return positions, nil
}

func (s *Service) reviewChoices(ctx context.Context, q db.Querier, actor account.User, r *Request, c *Choices) (err error) {
	speaks := map[Reviewer]bool{}
	for _, v := range r.Reviews {
		if _, known := speaks[v.By]; !known {
			if speaks[v.By], err = s.speaksFor(ctx, q, actor, v.By); err != nil {
				return err
			}
		}
		c.AddReview = c.AddReview || speaks[v.By]
	}
	c.Reviews = map[int64]ReviewChoices{}
	for _, v := range r.Reviews {
		// A change names a reviewer, and so reaches only one of their reviews.
		own := speaks[v.By] && v.State != StateObsoleted && r.reviewBy(v.By).ID == v.ID
		assigned := slices.ContainsFunc(r.Reviews, func(o Review) bool { return o.AssignedFrom == v.ID && o.State == StateNew })
		open := v.State == StateNew
		may := ReviewChoices{Give: own && open, Assign: own && open && v.By.User == "", Reopen: own && !open && !assigned}
		if origin := r.origin(v); open && origin != nil && (speaks[origin.By] || actor.Login == v.By.User) {
			may.HandBack = origin.By
		}
		if may != (ReviewChoices{}) {
			c.Reviews[v.ID] = may
		}
	}
	return nil
}
