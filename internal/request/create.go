package request

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Draft is a request that is yet to be created.
type Draft struct {
	// Creator is the actor if it is empty. Only an administrator may name another.
	Creator            string
	Title, Description string
	Priority           Priority
	// AcceptAt is for a creator who could accept the request.
	AcceptAt time.Time
	// Actions that submit or release may leave out their package, and their target.
	Actions []Action
	// Reviewers are asked in addition to the default ones.
	Reviewers []Reviewer
	// AddRevision fixes the present revision of each source that names none.
	AddRevision bool
	// IgnoreDelegate keeps a target that has the attribute OBS:DelegateRequestTarget.
	IgnoreDelegate bool
}

func (d Draft) check() error {
	switch {
	case len(d.Actions) == 0:
		return fault.Invalid("missing_action", "the request has no actions")
	case len(d.Actions) > MaxActions:
		return errTooManyActions
	case len(d.Reviewers) > MaxReviews:
		return errTooManyReviews
	case !d.AcceptAt.IsZero() && d.AcceptAt.Before(now()):
		return fault.Invalid("request_save_error", "the time of acceptance is in the past")
	}
	err := cmp.Or(obsxml.CheckText("title", d.Title, obsxml.MaxTitle), obsxml.CheckText("description", d.Description, obsxml.MaxText),
		cmp.Or(d.Priority, Moderate).check())
	for _, a := range d.Actions {
		err = cmp.Or(err, a.check())
	}
	for _, by := range d.Reviewers {
		err = cmp.Or(err, by.check())
	}
	return err
}

var (
	errTooManyActions = fault.TooLarge("too_large", "a request has at most %d actions", MaxActions)
	errTooManyReviews = fault.TooLarge("too_large", "a request has at most %d reviews", MaxReviews)
)

// plan is a draft with what has been looked up for it. Nothing that it found is trusted when the
// request is accepted.
type plan struct {
	Draft
	s *Service
	// q remembers, which spares a large request most of its queries.
	q db.Querier
	// actor is the creator.
	actor   account.User
	actions []Action
	// looked counts the packages of the projects that have been expanded.
	looked int
	// reviewers are the default ones.
	reviewers []Reviewer
	// named are the projects of the actions, by name.
	named map[string]*project.Project
}

// Create checks a draft, completes its actions, and stores it with its reviews.
func (s *Service) Create(ctx context.Context, actor account.User, d Draft) (*Request, error) {
	err := cmp.Or(actor.RequireLogin(), d.check())
	if err == nil && d.Creator != "" && d.Creator != actor.Login {
		if err = actor.RequireAdmin("create a request in another's name"); err == nil {
			actor, err = s.accounts.ByLogin(ctx, s.db, d.Creator)
		}
	}
	if err != nil {
		return nil, err
	}
	p := &plan{Draft: d, s: s, q: s.db.Remembering(), actor: actor, named: map[string]*project.Project{}}
	r, err := p.prepare(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.db.Update(ctx, func(tx *db.Tx) error { return p.store(ctx, &edit{Request: r, s: s, tx: tx, actor: actor}) }); err != nil {
		return nil, err
	}
	return r, nil
}

// prepare does all the slow work, outside the transaction.
func (p *plan) prepare(ctx context.Context) (*Request, error) {
	if err := p.s.preload(ctx, p.q, p.Actions); err != nil {
		return nil, err
	}
	for _, a := range p.Actions {
		if err := p.expand(ctx, a); err != nil {
			return nil, err
		}
	}
	if len(p.actions) == 0 {
		return nil, fault.Invalid("missing_action", "The request contains no actions: its sources do not differ from their targets")
	}
	if err := cmp.Or(checkConflicts(p.actions), checkScope(p.actor, p.actions)); err != nil {
		return nil, err
	}
	r := &Request{
		Creator: p.actor.Login, Created: now(), Title: p.Title, Description: p.Description, Priority: cmp.Or(p.Priority, Moderate),
		Actions: p.actions, ActionCount: len(p.actions),
	}
	if p.AcceptAt.IsZero() {
		return r, nil
	}
	r.AcceptAt, r.AcceptAs = p.AcceptAt, r.Creator
	if err := p.s.checkAcceptor(ctx, p.q, p.actor, r); err != nil {
		return nil, err
	}
	_, err := p.s.pin(ctx, p.actor, r.Actions)
	return r, err
}

func (p *plan) store(ctx context.Context, e *edit) error {
	e.Status, e.Reviews = Status{StateNew, e.Creator, e.Created, ""}, nil
	if len(p.reviewers)+len(p.Reviewers) > 0 {
		e.State = StateReview
	}
	if e.ID = 0; slices.ContainsFunc(e.Actions, Action.IsMaintenance) {
		if err := e.s.maintenance.Open(ctx, e.tx, e.actor, e.Request); err != nil {
			return err
		}
	}
	if err := e.insert(ctx, e.tx); err != nil {
		return err
	}
	for _, named := range p.named {
		if _, err := e.name(ctx, named); err != nil {
			return err
		}
	}
	if err := e.record(ctx, e.tx, Entry{Who: e.Creator, Description: "Request created", Comment: e.Description}); err != nil {
		return err
	}
	if err := e.s.events.Emit(ctx, e.tx, Created{e.change()}); err != nil {
		return err
	}
	for _, by := range p.Reviewers {
		if err := e.admitReviewer(ctx, by); err != nil {
			return err
		}
	}
	for _, by := range slices.Concat(p.Reviewers, p.reviewers) {
		if e.reviewBy(by) != nil {
			continue
		}
		if _, err := e.addReview(ctx, by, 0); err != nil {
			return err
		}
	}
	return nil
}
