package request

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// acceptTask accepts the request that is its subject if that is due. With no subject it looks for
// those whose time has come, or that a gate has held back.
const acceptTask = "request_accept"

func subject(id int64) string { return strconv.FormatInt(id, 10) }

// ParseTime reads a time of acceptance. Without a zone it is UTC.
func ParseTime(text string) (time.Time, error) {
	t, err := attribute.ParseDate(strings.TrimSpace(text))
	if err != nil || t.Unix() <= 0 {
		return never, fault.Invalid("request_save_error", "a time is written like 2030-01-31T12:00:00Z, not %.60q", text)
	}
	return t.UTC().Truncate(time.Second), nil
}

// Approve has a request that is in review accepted in actor's name once its reviews are.
func (s *Service) Approve(ctx context.Context, actor account.User, id int64, comment string) error {
	return s.consent(ctx, actor, id, comment, func(e *edit) error {
		switch {
		case e.State != StateReview:
			return fault.Invalid("request_not_modifiable", "request %d is not in review: accept it", id)
		case e.Approver != "":
			return fault.Invalid("request_not_modifiable", "request %d is already approved by %s", id, e.Approver)
		}
		e.Approver = actor.Login
		return e.amend(ctx, "Request got approved")
	})
}

// SetAcceptAt has a request accepted in actor's name at a time, or once its reviews are if that is
// later.
func (s *Service) SetAcceptAt(ctx context.Context, actor account.User, id int64, at time.Time, comment string) error {
	return s.consent(ctx, actor, id, comment, func(e *edit) error {
		e.AcceptAt, e.AcceptAs = at.Truncate(time.Second), actor.Login
		if e.due() {
			if err := e.tx.Enqueue(ctx, acceptTask, subject(id)); err != nil {
				return err
			}
		}
		return e.amend(ctx, "Request will be accepted at "+at.UTC().Format(time.RFC3339))
	})
}

// consent calls fn for an actor who could accept a request now. It fixes the revisions that the
// request leaves open, so that nothing is accepted which the actor has not seen.
func (s *Service) consent(ctx context.Context, actor account.User, id int64, comment string, fn func(*edit) error) error {
	r, err := s.Get(ctx, actor, id)
	if err != nil {
		return err
	}
	if err := cmp.Or(r.checkAcceptable(true), s.checkAcceptor(ctx, s.db, actor, r)); err != nil {
		return err
	}
	pinned, err := s.pin(ctx, actor, r.Actions)
	if err != nil {
		return err
	}
	return s.update(ctx, actor, id, comment, func(e *edit) error {
		if err := e.checkPending(ctx, "post_request_no_permission"); err != nil {
			return err
		}
		if err := r.saveActions(ctx, e.tx, pinned); err != nil {
			return err
		}
		return fn(e)
	})
}

// CancelApproval is for the approver, and for the maintainers of a target.
func (s *Service) CancelApproval(ctx context.Context, actor account.User, id int64, comment string) error {
	is, err := s.standingOf(ctx, actor, id)
	if err != nil {
		return err
	}
	return s.update(ctx, actor, id, comment, func(e *edit) error {
		switch {
		case e.Approver == "" || !e.State.Pending():
			return fault.Invalid("request_not_modifiable", "request %d does not wait with an approval", id)
		case !is.target && actor.Login != e.Approver:
			return denied("only the approver of request %d or a maintainer of a target may cancel the approval", id)
		}
		e.Approver = ""
		return e.amend(ctx, "Request lost its approval")
	})
}

// dueAs returns in whose name a request is to be accepted now, or "".
func (r *Request) dueAs() string {
	switch {
	case r.State != StateNew:
		return ""
	case !r.AcceptAt.IsZero() && !r.AcceptAt.After(time.Now()):
		return r.AcceptAs
	}
	return r.Approver
}

func (r *Request) due() bool { return r.dueAs() != "" }

func (s *Service) runAccept(ctx context.Context, which string) error {
	if which != "" {
		id, err := strconv.ParseInt(which, 10, 64)
		if err != nil {
			return err
		}
		return s.acceptIfDue(ctx, id)
	}
	ids, err := db.Column[int64](ctx, s.db, `SELECT id FROM requests WHERE accept_at > 0 AND accept_at <= $1 AND state = 'new'
		UNION SELECT id FROM requests WHERE state = 'new' AND approver <> '' ORDER BY id`, time.Now().Unix())
	for _, id := range ids {
		err = errors.Join(err, s.acceptIfDue(ctx, id))
	}
	return err
}

// acceptIfDue takes the consent away from a request that cannot be accepted, and says why.
func (s *Service) acceptIfDue(ctx context.Context, id int64) error {
	r, err := loadOne(ctx, s.db, id, 1, NoHistory)
	if err != nil || !r.due() {
		return err
	}
	login := r.dueAs()
	actor, refusal := s.user(ctx, s.db, login)
	if refusal == nil {
		refusal = s.accept(ctx, actor, id, "Auto accept", func(q db.Querier, r *Request) error {
			if r.dueAs() != login {
				return denied("request %d is not due", id)
			}
			return cmp.Or(s.checkStillUnwanted(ctx, q, r), s.checkGates(ctx, q, r))
		})
	}
	if e, ok := errors.AsType[*fault.Error](refusal); ok && e.Code == HeldBack {
		return nil // The consent waits for the gate, as it does for reviews.
	}
	if fault.KindOf(refusal) == 0 {
		return refusal
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		e, err := s.begin(ctx, tx, account.System, id, "Not accepted: "+public(refusal))
		switch {
		case err != nil || e.dueAs() != login:
			return err
		case e.Creator == account.System.Login:
			return e.move(ctx, StateRevoked, "Request got revoked")
		}
		e.Approver, e.AcceptAt, e.AcceptAs = "", never, ""
		return e.amend(ctx, "Request could not be accepted automatically")
	})
}

// public says why an acceptance failed to all who see the request. The message of a refusal may
// name what only the acceptor knows of, unless it is this package's own.
func public(refusal error) string {
	e, _ := errors.AsType[*fault.Error](refusal)
	if e.Code == "post_request_no_permission" {
		return e.Error()
	}
	return e.Code + "; accepting by hand tells more"
}

// user returns a user in whose absence a request acts.
func (s *Service) user(ctx context.Context, q db.Querier, login string) (account.User, error) {
	if login == account.System.Login {
		return account.System, nil
	}
	return s.accounts.Active(ctx, q, login)
}
