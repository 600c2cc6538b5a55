package account

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
)

// SetWatch adds one entry to actor's watchlist, or removes it.
func (s *Service) SetWatch(ctx context.Context, actor User, w Watch, on bool) error {
	if err := cmp.Or(actor.RequireLogin(), actor.CheckScope(""), w.check()); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if !on {
			return tx.Exec(ctx, `DELETE FROM watches WHERE user_id = $1 AND request = $2 AND project = $3 AND package = $4`, actor.ID, w.Request, w.Project, w.Package)
		}
		list, err := watchlistOf(ctx, tx, actor.ID)
		if err != nil || slices.Contains(*list, w) {
			return err
		}
		if err := new(append(*list, w)).check(); err != nil {
			return err
		}
		return tx.Exec(ctx, `INSERT INTO watches (user_id, request, project, package) VALUES ($1, $2, $3, $4)`, actor.ID, w.Request, w.Project, w.Package)
	})
}
