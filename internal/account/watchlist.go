package account

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// MaxWatches bounds a watchlist.
const MaxWatches = 2000

// Watchlist is what a user follows. It holds mere names: to check that they exist would tell
// of hidden ones.
type Watchlist []Watch

// Watch is a request, or else a project, or with Package a package.
type Watch struct {
	Request          int64
	Project, Package string
}

func (l *Watchlist) check() error {
	if l == nil {
		return nil
	}
	if len(*l) > MaxWatches {
		return fault.TooLarge("too_large", "a watchlist has at most %d entries", MaxWatches)
	}
	for _, w := range *l {
		if err := w.check(); err != nil {
			return err
		}
	}
	return nil
}

func (w Watch) check() error {
	switch {
	case w.Request > 0 && w.Project == "" && w.Package == "":
		return nil
	case w.Request != 0:
		return fault.Invalid("validation_failed", "a watched request has a positive number, and nothing else")
	case w.Package == "":
		return obsxml.CheckProject(w.Project)
	}
	return cmp.Or(obsxml.CheckProject(w.Project), obsxml.CheckPackage(w.Package))
}

func (l *Watchlist) store(ctx context.Context, tx *db.Tx, userID int64) error {
	if err := tx.Exec(ctx, `DELETE FROM watches WHERE user_id = $1`, userID); err != nil {
		return err
	}
	for _, w := range *l {
		err := tx.Exec(ctx, `INSERT INTO watches (user_id, request, project, package) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
			userID, w.Request, w.Project, w.Package)
		if err != nil {
			return err
		}
	}
	return nil
}

func watchlistOf(ctx context.Context, q db.Querier, userID int64) (*Watchlist, error) {
	all, err := db.All(ctx, q, func(w *Watch) []any { return []any{&w.Request, &w.Project, &w.Package} },
		`SELECT request, project, package FROM watches WHERE user_id = $1 ORDER BY request, project, package`, userID)
	return new(Watchlist(all)), err
}
