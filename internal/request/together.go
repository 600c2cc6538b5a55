package request

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// ReadMany returns requests with at most so many actions each, the oldest first. It checks no permission.
func (s *Service) ReadMany(ctx context.Context, q db.Querier, ids []int64, maxActions int) (all []*Request, err error) {
	for some := range slices.Chunk(slices.Sorted(slices.Values(ids)), batch) {
		found, err := load(ctx, q, some, maxActions, NoHistory)
		if err != nil {
			return nil, err
		}
		slices.Reverse(found)
		all = append(all, found...)
	}
	return all, nil
}

// Visible returns those of some requests that actor may see.
func (s *Service) Visible(ctx context.Context, q db.Querier, actor account.User, ids []int64) (map[int64]bool, error) {
	seen := map[int64]bool{}
	for some := range slices.Chunk(ids, batch) {
		list, args := db.In(nil, some)
		condition, args := visible(actor, args)
		found, err := db.Column[int64](ctx, q, `SELECT id FROM requests r WHERE id IN `+list+` AND `+condition, args...)
		if err != nil {
			return nil, err
		}
		for _, id := range found {
			seen[id] = true
		}
	}
	return seen, nil
}

// PendingTo returns the pending requests to a project that actor may see, the oldest first.
func (s *Service) PendingTo(ctx context.Context, q db.Querier, actor account.User, project string) ([]int64, error) {
	return pendingAmong(ctx, q, actor, `SELECT request FROM request_actions WHERE target_project = $1 AND open = TRUE`, project)
}

// AwaitingProject is PendingTo for those that wait for the review of a project.
func (s *Service) AwaitingProject(ctx context.Context, q db.Querier, actor account.User, project string) ([]int64, error) {
	return pendingAmong(ctx, q, actor, `SELECT request FROM request_reviews WHERE by_project = $1 AND state = 'new' AND by_package = ''`, project)
}

func pendingAmong(ctx context.Context, q db.Querier, actor account.User, among, project string) ([]int64, error) {
	condition, args := visible(actor, []any{project})
	return db.Column[int64](ctx, q, `SELECT id FROM requests r WHERE id IN (`+among+`) AND state IN ('new', 'review') AND `+condition+` ORDER BY id`, args...)
}

// Warm does the slow part of accepting requests ahead of its transaction. What would be refused
// is left for that to find.
func (s *Service) Warm(ctx context.Context, actor account.User, requests []*Request) error {
	ahead := s.db.Remembering()
	for _, r := range requests {
		if err := fault.UnlessRefused(s.warm(ctx, ahead, actor, r)); err != nil {
			return err
		}
	}
	return nil
}

// AcceptTogether accepts pending requests as if they were one, along with their reviews by a
// reviewer. The caller has judged their other reviews and the gates.
func (s *Service) AcceptTogether(ctx context.Context, tx *db.Tx, actor account.User, ids []int64, by Reviewer, comment string) error {
	return tx.InBulk(ctx, func() error { return s.acceptTogether(ctx, tx, actor, ids, by, comment) })
}

func (s *Service) acceptTogether(ctx context.Context, tx *db.Tx, actor account.User, ids []int64, by Reviewer, comment string) error {
	var all []*acceptance
	for _, id := range ids {
		r, err := s.Read(ctx, tx, actor, id)
		if err == nil {
			err = r.checkAcceptable(true)
		}
		if err == nil {
			err = s.preload(ctx, tx, r.Actions)
		}
		if err == nil {
			err = s.checkAcceptor(ctx, tx, actor, r)
		}
		if err != nil {
			return About(id, err)
		}
		e := &edit{Request: r, s: s, tx: tx, actor: actor, comment: comment}
		if err := e.closeReviews(ctx, by, StateAccepted); err != nil {
			return err
		}
		all = append(all, &acceptance{edit: e})
	}
	for phase := range new(acceptance).phases() {
		for _, c := range all {
			if err := c.phases()[phase](ctx); err != nil {
				return About(c.ID, err)
			}
		}
	}
	return nil
}

// About says in a refusal which of many requests it concerns.
func About(id int64, err error) error {
	e, ok := errors.AsType[*fault.Error](err)
	if !ok {
		return fmt.Errorf("request %d: %w", id, err)
	}
	if e.Kind == fault.KindForbidden {
		return fault.Forbidden(e.Code, "request %d: %w", id, err)
	}
	return fault.Invalid(e.Code, "request %d: %w", id, err)
}
