package event

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Record is an event as it is stored.
type Record struct {
	ID   int64
	Kind string
	// Time is in Unix seconds.
	Time    int64
	Payload string
}

// Untold returns the oldest events that have not been marked. They are marked one by one because
// on PostgreSQL an event may be committed after one with a higher id, which a cursor would miss.
func Untold(ctx context.Context, q db.Querier, limit int) ([]Record, error) {
	return db.All(ctx, q, func(r *Record) []any { return []any{&r.ID, &r.Kind, &r.Time, &r.Payload} },
		`SELECT id, kind, time, payload FROM events WHERE NOT told ORDER BY id LIMIT $1`, limit)
}

// MarkTold takes a few hundred events at most out of those that Untold returns.
func MarkTold(ctx context.Context, tx *db.Tx, ids []int64) error {
	list, args := db.In(nil, ids)
	return tx.Exec(ctx, `UPDATE events SET told = TRUE WHERE id IN `+list, args...)
}
