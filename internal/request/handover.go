package request

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Handover has a request wait for one reviewer in place of another. Either may be zero.
type Handover struct {
	From, To Reviewer
	// Outcome is what becomes of From's open review: StateAccepted or StateObsoleted.
	Outcome State
	// FromComment and ToComment go into the history with the two.
	FromComment, ToComment string
}

// HandOver is for a higher service, which has decided that the user may. A request that is not
// pending gets no new review, and keeps none of From's that reopening would ask for again.
func (s *Service) HandOver(ctx context.Context, tx *db.Tx, login string, id int64, h Handover) error {
	e, err := s.begin(ctx, tx, account.User{Login: login}, id, h.ToComment)
	if err != nil || e.State == StateAccepted {
		return err
	}
	if h.To != (Reviewer{}) && e.State.Pending() {
		if err := e.askAgain(ctx, h.To); err != nil {
			return err
		}
	}
	e.comment = h.FromComment
	if err := e.closeReviews(ctx, h.From, h.Outcome); err != nil {
		return err
	}
	if e.State == StateReview && !e.awaitsReview() {
		// The approval was for a request that this reviewer would have seen.
		e.Approver = ""
	}
	return e.followReviews(ctx)
}

// askAgain reopens a reviewer's review if there is one, so that going back and forth adds none.
func (e *edit) askAgain(ctx context.Context, by Reviewer) (err error) {
	i := slices.IndexFunc(e.Reviews, func(v Review) bool { return v.By == by })
	switch latest := e.reviewBy(by); {
	case latest != nil && latest.State == StateNew:
		return nil
	case latest != nil:
		err = e.setReview(ctx, latest, StateNew, "Review got reopened")
	case i >= 0:
		err = e.setReview(ctx, &e.Reviews[i], StateNew, "Review got reopened")
	case len(e.Reviews) >= MaxReviews:
		return nil // Whoever fills a request with reviews must not be able to pin it down with them.
	default:
		if _, err = e.addReview(ctx, by, 0); err == nil && e.State == StateReview {
			err = e.note(ctx, 0, "Request got a new review request")
		}
	}
	if err != nil || e.State == StateReview {
		return err
	}
	return e.move(ctx, StateReview, "Request got a new review request")
}

func (e *edit) closeReviews(ctx context.Context, by Reviewer, outcome State) error {
	for i := range e.Reviews {
		v, state := &e.Reviews[i], outcome
		if v.By != by || v.State == StateAccepted || v.State == StateObsoleted {
			continue
		}
		if v.State != StateNew || !e.State.Pending() {
			state = StateObsoleted
		}
		if err := e.setReview(ctx, v, state, "Review got "+string(state)); err != nil {
			return err
		}
	}
	return nil
}
