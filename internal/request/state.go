package request

import (
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Decision is a new state for a request or a review.
type Decision struct {
	State   State
	Comment string
	// SupersededBy goes with StateSuperseded.
	SupersededBy int64
	// Force accepts a request whose reviews are still open, or that a gate holds back.
	Force bool
	// KeepLocks leaves an incident frozen when the request for its release is given up.
	KeepLocks bool
}

func (d Decision) check(choices []State) error {
	switch {
	case !slices.Contains(choices, d.State):
		return fault.Invalid("invalid_state", "the new state must be one of %s, not %.40q", join(choices), d.State)
	case d.State == StateSuperseded && d.SupersededBy == 0:
		return fault.Forbidden("post_request_missing_parameter", "superseding needs superseded_by, the id of the new request")
	case d.State != StateSuperseded && d.SupersededBy != 0:
		return fault.Invalid("invalid_parameter", "superseded_by goes only with the state superseded")
	}
	return nil
}

func denied(format string, args ...any) error {
	return fault.Forbidden("post_request_no_permission", format, args...)
}

// ChangeState accepts, declines, revokes, supersedes, reopens or wipes a request.
func (s *Service) ChangeState(ctx context.Context, actor account.User, id int64, d Decision) error {
	if err := d.check(requestStates); err != nil {
		return err
	}
	if d.State == StateAccepted {
		return s.accept(ctx, actor, id, d.Comment, func(q db.Querier, r *Request) error {
			if err := r.checkAcceptable(d.Force); err != nil || d.Force {
				return err
			}
			return s.checkGates(ctx, q, r)
		})
	}
	is, err := s.standingOf(ctx, actor, id)
	if err != nil {
		return err
	}
	return s.update(ctx, actor, id, d.Comment, func(e *edit) error {
		e.keepLocks = d.KeepLocks
		if err := e.checkMove(d.State, is); err != nil {
			return err
		}
		switch d.State {
		case StateSuperseded:
			return e.supersede(ctx, d.SupersededBy)
		case StateNew, StateReview:
			return e.reopen(ctx)
		}
		return e.move(ctx, d.State, "Request got "+string(d.State))
	})
}

func (r *Request) checkAcceptable(force bool) error {
	switch {
	case r.State == StateReview && !force:
		return denied("Request is in review state: force accepts it all the same")
	case r.State == StateAccepted:
		return denied("request %d has been accepted already", r.ID)
	case !r.State.Pending():
		return denied("request %d is %s: reopen it first", r.ID, r.State)
	}
	return nil
}

// checkMove says whether the actor may give the request a state other than accepted.
func (e *edit) checkMove(to State, is standing) error {
	creator := e.actor.Login == e.Creator
	var allowed bool
	var verb, whom string
	switch {
	case e.State == StateAccepted:
		return denied("request %d has been accepted, which cannot be undone", e.ID)
	case e.State == to || e.State.Pending() && to.Pending():
		return denied("request %d is in state %s already", e.ID, e.State)
	case to == StateDeleted:
		verb, whom = "wipe", "an administrator"
	case e.State == StateDeleted && to.Pending():
		verb, whom = "reopen", "an administrator"
	case e.State == StateDeclined && to.Pending():
		allowed, verb, whom = creator || is.target || e.Who == e.actor.Login, "reopen", "its creator, whoever declined it or a maintainer of a target"
	case to.Pending():
		allowed, verb, whom = creator || is.source, "reopen", "its creator or a maintainer of a source"
	case !e.State.Open():
		return denied("request %d is %s: reopen it first", e.ID, e.State)
	case to == StateDeclined:
		allowed, verb, whom = is.target, "decline", "a maintainer of a target"
	case to == StateRevoked:
		allowed, verb, whom = creator || is.source, "revoke", "its creator or a maintainer of a source"
	case to == StateSuperseded:
		allowed, verb, whom = creator || is.source || is.target, "supersede", "its creator or a maintainer of a source or a target"
	}
	if allowed || e.actor.Admin {
		return nil
	}
	return denied("No permission to %s request %d: that takes %s", verb, e.ID, whom)
}

func (e *edit) supersede(ctx context.Context, by int64) error {
	if by == e.ID {
		return fault.Invalid("invalid_parameter", "request %d cannot supersede itself", by)
	}
	if err := e.s.CheckRead(ctx, e.tx, e.actor, by); err != nil {
		return err
	}
	e.SupersededBy = by
	return e.move(ctx, StateSuperseded, fmt.Sprint("Request got superseded by request ", by))
}

// reopen asks again for the reviews that turned the request down.
func (e *edit) reopen(ctx context.Context) error {
	if err := e.checkRoom(ctx); err != nil {
		return err
	}
	for i := range e.Reviews {
		if v := &e.Reviews[i]; v.State == StateDeclined || v.State == StateSuperseded {
			if err := e.setReview(ctx, v, StateNew, "Review got reopened"); err != nil {
				return err
			}
		}
	}
	if e.awaitsReview() {
		return e.move(ctx, StateReview, "Request got reopened")
	}
	return e.move(ctx, StateNew, "Request got reopened")
}

// SetPriority is for the creator of a pending request, and for the maintainers of a target.
func (s *Service) SetPriority(ctx context.Context, actor account.User, id int64, p Priority, comment string) error {
	if err := p.check(); err != nil {
		return err
	}
	is, err := s.standingOf(ctx, actor, id)
	if err != nil {
		return err
	}
	return s.update(ctx, actor, id, comment, func(e *edit) error {
		const code = "set_priority_no_permission"
		if !is.target && actor.Login != e.Creator {
			return fault.Forbidden(code, "only the creator of request %d or a maintainer of a target may set its priority", id)
		}
		if err := e.checkPending(ctx, code); err != nil || e.Priority == p {
			return err
		}
		old := e.Priority
		e.Priority = p
		return e.amend(ctx, fmt.Sprintf("Request got a new priority: %s => %s", old, p))
	})
}

func (p Priority) check() error {
	if !slices.Contains(priorities, p) {
		return fault.Invalid("request_save_error", "the priority must be one of %s, not %.40q", join(priorities), p)
	}
	return nil
}
