package request

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

const reviewDenied = "review_change_state_no_permission"

// AddReview asks for one more review, which anybody who is involved in a request may do.
func (s *Service) AddReview(ctx context.Context, actor account.User, id int64, by Reviewer, comment string) error {
	is, err := s.standingOf(ctx, actor, id)
	if err = cmp.Or(err, by.check()); err != nil {
		return err
	}
	return s.update(ctx, actor, id, comment, func(e *edit) error {
		if err := e.checkPending(ctx, reviewDenied); err != nil {
			return err
		}
		involved := is.source || is.target || actor.Login == e.Creator
		for i := 0; i < len(e.Reviews) && !involved; i++ {
			var err error
			if involved, err = s.speaksFor(ctx, e.tx, actor, e.Reviews[i].By); err != nil {
				return err
			}
		}
		if !involved {
			return fault.Forbidden("add_review_not_permitted", "You have no role in request %d", id)
		}
		if err := e.admitReviewer(ctx, by); err != nil {
			return err
		}
		// One answer is enough for a reviewer who is asked twice.
		if !slices.ContainsFunc(e.Reviews, func(v Review) bool { return v.By == by && v.State == StateNew }) {
			if _, err := e.addReview(ctx, by, 0); err != nil {
				return err
			}
		}
		return e.move(ctx, StateReview, "Request got a new review request")
	})
}

func (e *edit) addReview(ctx context.Context, by Reviewer, assignedFrom int64) (*Review, error) {
	if len(e.Reviews) >= MaxReviews {
		return nil, errTooManyReviews
	}
	e.Reviews = append(e.Reviews, Review{By: by, Created: now(), Status: e.status(StateNew), AssignedFrom: assignedFrom})
	v := &e.Reviews[len(e.Reviews)-1]
	if err := e.insertReview(ctx, e.tx, v); err != nil {
		return nil, err
	}
	return v, e.s.events.Emit(ctx, e.tx, ReviewWanted{e.change(), by})
}

// reviewBy returns a reviewer's latest review that is open, or else their latest, or nil.
func (r *Request) reviewBy(by Reviewer) (found *Review) {
	for i := range r.Reviews {
		v := &r.Reviews[i]
		if v.By == by && v.State != StateObsoleted && (found == nil || found.State != StateNew || v.State == StateNew) {
			found = v
		}
	}
	return found
}

// ownReview returns the review of by, if the actor may give it.
func (e *edit) ownReview(ctx context.Context, by Reviewer) (*Review, error) {
	if err := cmp.Or(by.check(), e.checkPending(ctx, reviewDenied)); err != nil {
		return nil, err
	}
	if ok, err := e.s.speaksFor(ctx, e.tx, e.actor, by); !ok {
		return nil, cmp.Or(err, fault.Forbidden(reviewDenied, "%s may not give the review of %s", e.actor.Login, by))
	}
	if v := e.reviewBy(by); v != nil {
		return v, nil
	}
	return nil, fault.NotFound("review_not_found", "request %d has no review by %s", e.ID, by)
}

// ChangeReview gives a review or reopens it. The request follows: it is declined or superseded
// with any review, and new once none is open.
func (s *Service) ChangeReview(ctx context.Context, actor account.User, id int64, by Reviewer, d Decision) error {
	if err := d.check([]State{StateNew, StateAccepted, StateDeclined, StateSuperseded}); err != nil {
		return err
	}
	var due bool
	err := s.update(ctx, actor, id, d.Comment, func(e *edit) error {
		v, err := e.ownReview(ctx, by)
		if err != nil {
			return err
		}
		if e.State != StateReview && d.State != StateNew {
			return fault.Invalid("request_not_modifiable", "request %d is not in review", id)
		}
		description := "Review got " + string(d.State)
		if d.State == StateNew {
			description, err = "Review got reopened", e.checkPresent(ctx, by)
		}
		if err != nil {
			return err
		}
		if err := e.setReview(ctx, v, d.State, description); err != nil {
			return err
		}
		switch d.State {
		case StateDeclined:
			return e.move(ctx, StateDeclined, "Request got declined")
		case StateSuperseded:
			return e.supersede(ctx, d.SupersededBy)
		}
		err = e.followReviews(ctx)
		due = e.due()
		return err
	})
	if err == nil && due {
		// This spares the caller the wait for the task, which retries whatever fails here.
		_ = s.acceptIfDue(ctx, id)
	}
	return err
}

// checkPresent refuses to ask a reviewer again who has been deleted since, and could never answer.
func (e *edit) checkPresent(ctx context.Context, by Reviewer) (err error) {
	switch {
	case by.Group != "":
		err = e.s.accounts.CheckGroup(ctx, e.tx, by.Group)
	case by.Project != "":
		_, err = e.s.existing(ctx, e.tx, account.System, Place{Project: by.Project, Package: by.Package})
	}
	if fault.Missing(err) {
		return fault.Invalid("invalid_review", "%s has been removed, and cannot review again", by)
	}
	return err
}

func (e *edit) setReview(ctx context.Context, v *Review, state State, description string) error {
	v.Status = e.status(state)
	if err := v.save(ctx, e.tx); err != nil {
		return err
	}
	if err := e.note(ctx, v.ID, description); err != nil {
		return err
	}
	if state == StateNew {
		return e.s.events.Emit(ctx, e.tx, ReviewWanted{e.change(), v.By})
	}
	return e.s.events.Emit(ctx, e.tx, ReviewChanged{e.change(), v.By, state})
}

// followReviews moves a pending request between new and review.
func (e *edit) followReviews(ctx context.Context) error {
	switch waiting := e.awaitsReview(); {
	case e.State == StateNew && waiting:
		return e.move(ctx, StateReview, "Request got reopened")
	case e.State != StateReview || waiting:
		return nil
	}
	e.comment = "All reviewers accepted request"
	if err := e.move(ctx, StateNew, "Request got reviewed"); err != nil {
		return err
	}
	if e.due() {
		if err := e.tx.Enqueue(ctx, acceptTask, subject(e.ID)); err != nil {
			return err
		}
	}
	return e.s.events.Emit(ctx, e.tx, ReviewsDone{e.change()})
}

// Assignment hands the review of a group, a project or a package over to one user.
type Assignment struct {
	From Reviewer
	To   string
	// Revert hands it back.
	Revert  bool
	Comment string
}

// AssignReview is for those who may give the review, and to revert also for its new holder.
func (s *Service) AssignReview(ctx context.Context, actor account.User, id int64, a Assignment) error {
	to := Reviewer{User: a.To}
	if a.From.User != "" || a.To == "" {
		return fault.Invalid("invalid_review", "assigning takes the review of a group, a project or a package, and a user as its reviewer")
	}
	return s.update(ctx, actor, id, a.Comment, func(e *edit) error {
		if a.Revert {
			return e.handBack(ctx, a.From, to)
		}
		from, err := e.ownReview(ctx, a.From)
		if err != nil {
			return err
		}
		if from.State != StateNew {
			return fault.Invalid("request_not_modifiable", "the review by %s is %s already", a.From, from.State)
		}
		if err := e.admitReviewer(ctx, to); err != nil {
			return err
		}
		if err := e.setReview(ctx, from, StateAccepted, "Review got assigned to "+a.To); err != nil {
			return err
		}
		v, err := e.addReview(ctx, to, from.ID)
		if err != nil {
			return err
		}
		return e.note(ctx, v.ID, "Review got assigned")
	})
}

func (e *edit) handBack(ctx context.Context, from, holder Reviewer) error {
	err := e.checkPending(ctx, reviewDenied)
	if err == nil && e.actor.Login != holder.User {
		_, err = e.ownReview(ctx, from)
	}
	if err == nil {
		err = e.checkPresent(ctx, from)
	}
	if err != nil {
		return err
	}
	for i, v := range e.Reviews {
		if origin := e.origin(v); v.By == holder && v.State == StateNew && origin != nil && origin.By == from {
			if err := e.setReview(ctx, &e.Reviews[i], StateObsoleted, "Review got handed back"); err != nil {
				return err
			}
			return e.setReview(ctx, origin, StateNew, "Review got reopened")
		}
	}
	return fault.NotFound("review_not_found", "request %d has no open review that %s assigned to %s", e.ID, from, holder)
}

// origin returns the review that was handed over as v, or nil.
func (r *Request) origin(v Review) *Review {
	if i := slices.IndexFunc(r.Reviews, func(o Review) bool { return o.ID == v.AssignedFrom }); i >= 0 {
		return &r.Reviews[i]
	}
	return nil
}
