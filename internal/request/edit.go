package request

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// edit is one user's change to a request, within a transaction. The request has no history, and
// may have only the actions that an event describes.
type edit struct {
	*Request
	s       *Service
	tx      *db.Tx
	actor   account.User
	comment string
	// keepLocks leaves an incident frozen although its release is given up.
	keepLocks bool
}

// update calls fn with a request that actor may see.
func (s *Service) update(ctx context.Context, actor account.User, id int64, comment string, fn func(e *edit) error) error {
	return s.updateBy(ctx, s.db.Update, actor, id, comment, fn)
}

// transactor is db.Update or db.UpdateAlone.
type transactor func(context.Context, func(*db.Tx) error) error

func (s *Service) updateBy(ctx context.Context, transact transactor, actor account.User, id int64, comment string, fn func(e *edit) error) error {
	if err := cmp.Or(actor.RequireLogin(), project.CheckComment(comment)); err != nil {
		return err
	}
	return transact(ctx, func(tx *db.Tx) error {
		if err := s.CheckRead(ctx, tx, actor, id); err != nil {
			return err
		}
		e, err := s.begin(ctx, tx, actor, id, comment)
		if err != nil {
			return err
		}
		if actor.Scope.Project != "" && len(e.Actions) < e.ActionCount {
			if e.Request, err = loadOne(ctx, tx, id, MaxActions, NoHistory); err != nil {
				return err
			}
		}
		if err := checkScope(actor, e.Actions); err != nil {
			return err
		}
		return fn(e)
	})
}

// begin checks no permission.
func (s *Service) begin(ctx context.Context, tx *db.Tx, actor account.User, id int64, comment string) (*edit, error) {
	r, err := loadOne(ctx, tx, id, MaxEventActions, NoHistory)
	return &edit{Request: r, s: s, tx: tx, actor: actor, comment: comment}, err
}

func (e *edit) change() Change { return e.Request.change(e.actor.Login, e.comment) }

func (e *edit) status(state State) Status { return Status{state, e.actor.Login, now(), e.comment} }

// note adds to the history of the request, or of a review if that is not 0.
func (e *edit) note(ctx context.Context, review int64, description string) error {
	return e.record(ctx, e.tx, Entry{Review: review, Who: e.actor.Login, Description: description, Comment: e.comment})
}

// checkRoom refuses a change that could be repeated without end, once the history is full.
func (e *edit) checkRoom(ctx context.Context) error {
	var entries int
	err := e.tx.Row(ctx, `SELECT COUNT(*) FROM request_history WHERE request = $1`, e.ID).Scan(&entries)
	if err == nil && entries >= MaxHistory {
		return fault.TooLarge("too_large", "request %d has been changed %d times: accept, decline, revoke or supersede it", e.ID, MaxHistory)
	}
	return err
}

// checkPending refuses to change a request that is not pending, with that code.
func (e *edit) checkPending(ctx context.Context, code string) error {
	if !e.State.Pending() {
		return fault.Forbidden(code, "request %d is %s, not new or in review", e.ID, e.State)
	}
	return e.checkRoom(ctx)
}

// move sets the state. description is what the history says of it.
func (e *edit) move(ctx context.Context, state State, description string) error {
	old := e.State
	e.Status = e.status(state)
	if state != StateSuperseded {
		e.SupersededBy = 0
	}
	if !state.Pending() && state != StateAccepted {
		// Consent given in advance does not outlast a refusal.
		e.Approver, e.AcceptAt, e.AcceptAs = "", never, ""
	}
	if err := e.save(ctx, e.tx); err != nil {
		return err
	}
	if old.Open() != state.Open() {
		if err := e.tx.Exec(ctx, `UPDATE request_actions SET open = $2 WHERE request = $1`, e.ID, state.Open()); err != nil {
			return err
		}
	}
	if err := e.note(ctx, 0, description); err != nil || old == state {
		return err
	}
	if err := e.followFreeze(ctx, old); err != nil {
		return err
	}
	return e.s.events.Emit(ctx, e.tx, StateChanged{e.change(), old})
}

// amend stores a change that leaves the state as it is.
func (e *edit) amend(ctx context.Context, description string) error {
	if err := e.save(ctx, e.tx); err != nil {
		return err
	}
	if err := e.note(ctx, 0, description); err != nil {
		return err
	}
	return e.s.events.Emit(ctx, e.tx, Changed{e.change()})
}
