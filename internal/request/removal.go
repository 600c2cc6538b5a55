package request

import (
	"context"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// removed follows the deletion of a project or a package. It revokes the open requests that come
// from there, declines those that go there, and spares the others its reviews.
func (s *Service) removed(ctx context.Context, tx *db.Tx, login string, p Place) error {
	kind, args := "project", []any{p.Project}
	within := func(prefix string) string { return prefix + "_project = $1" }
	if p.Package != "" {
		kind, args = "package", append(args, p.Package)
		within = func(prefix string) string { return prefix + "_project = $1 AND " + prefix + "_package = $2" }
	}
	for _, side := range []struct {
		name  string
		state State
	}{{"source", StateRevoked}, {"target", StateDeclined}} {
		err := s.editEach(ctx, tx, login, fmt.Sprintf("The %s %s '%s' has been removed", side.name, kind, p), func(e *edit) error {
			if e.State == side.state {
				return nil
			}
			return e.move(ctx, side.state, "Request got "+string(side.state))
		}, `SELECT DISTINCT request FROM request_actions WHERE open = TRUE AND `+within(side.name), args)
		if err != nil {
			return err
		}
	}
	return s.obsolete(ctx, tx, login, within("by"), args, func(by Reviewer) bool {
		return by.Project == p.Project && (p.Package == "" || by.Package == p.Package)
	})
}

// groupRemoved also declines the requests that would give the group a role, which would go to
// whoever had its name by then.
func (s *Service) groupRemoved(ctx context.Context, tx *db.Tx, gone account.GroupDeleted) error {
	args := []any{gone.Group}
	err := s.editEach(ctx, tx, gone.By, "The group '"+gone.Group+"' has been removed", func(e *edit) error {
		return e.move(ctx, StateDeclined, "Request got declined")
	}, `SELECT DISTINCT r.id FROM requests r JOIN request_actions a ON a.request = r.id WHERE r.state IN ('new', 'review') AND a.group_name = $1`, args)
	if err != nil {
		return err
	}
	return s.obsolete(ctx, tx, gone.By, `by_group = $1`, args, func(by Reviewer) bool { return by.Group == gone.Group })
}

// obsolete withdraws the reviews that could still be asked of a reviewer who is gone. where and
// gone both tell that reviewer.
func (s *Service) obsolete(ctx context.Context, tx *db.Tx, login, where string, args []any, gone func(Reviewer) bool) error {
	return s.editEach(ctx, tx, login, "The reviewer has been removed", func(e *edit) error {
		for i := range e.Reviews {
			if v := &e.Reviews[i]; gone(v.By) && v.State != StateAccepted && v.State != StateObsoleted {
				if err := e.setReview(ctx, v, StateObsoleted, "Review got obsoleted"); err != nil {
					return err
				}
			}
		}
		if e.State == StateReview && !e.awaitsReview() {
			// The approval was for a request that this reviewer would have seen.
			e.Approver = ""
		}
		return e.followReviews(ctx)
	}, `SELECT DISTINCT request FROM request_reviews v WHERE state IN ('new', 'declined', 'superseded') AND `+where+`
		AND (SELECT r.state FROM requests r WHERE r.id = v.request) <> 'accepted'`, args)
}

// editEach calls fn for each request whose id a query selects, in the name of a user who need
// not be able to see it.
func (s *Service) editEach(ctx context.Context, tx *db.Tx, login, comment string, fn func(*edit) error, query string, args []any) error {
	ids, err := db.Column[int64](ctx, tx, query, args...)
	if err != nil {
		return err
	}
	for _, id := range ids {
		e, err := s.begin(ctx, tx, account.User{Login: login}, id, comment)
		if err == nil {
			err = fn(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
