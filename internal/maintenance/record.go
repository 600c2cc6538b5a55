package maintenance

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
)

// released is a row of maintenance_releases. The migration explains the columns.
type released struct {
	incident, target int64
	Package          string
	main             string
	vrev, replaced   int64
	ids              string
	Request          int64
	Who              string
	Time             int64
	Retracted        bool
}

const releasedColumns = `incident, target, package, main, vrev, replaced, ids, request, who, time, retracted`

func (r *released) columns() []any {
	return []any{&r.incident, &r.target, &r.Package, &r.main, &r.vrev, &r.replaced, &r.ids, &r.Request, &r.Who, &r.Time, &r.Retracted}
}

func (r *released) insert(ctx context.Context, tx *db.Tx) error {
	values, args := db.In(nil, r.columns())
	return tx.Exec(ctx, `INSERT INTO maintenance_releases (`+releasedColumns+`) VALUES `+values, args...)
}

// findReleased returns rows, the oldest first.
func findReleased(ctx context.Context, q db.Querier, condition string, args ...any) ([]released, error) {
	return db.All(ctx, q, (*released).columns, `SELECT `+releasedColumns+` FROM maintenance_releases WHERE `+condition+` ORDER BY id`, args...)
}

// releasesOf returns the history of a main package.
func releasesOf(ctx context.Context, q db.Querier, target int64, main string) ([]released, error) {
	return findReleased(ctx, q, `target = $1 AND main = $2`, target, main)
}

// current returns the latest release of a history that stands, or nil.
func current(history []released) *released {
	for i, r := range slices.Backward(history) {
		if !r.Retracted {
			return &history[i]
		}
	}
	return nil
}

// superseded reports whether a released package stands, and has been followed by another.
func superseded(history []released, name string) bool {
	return slices.ContainsFunc(history, func(r released) bool { return r.Package == name && !r.Retracted }) && current(history).Package != name
}
