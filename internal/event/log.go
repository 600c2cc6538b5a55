package event

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Record is an event as it is stored.
type Record struct {
	ID   int64
	Kind string
	// Time is in Unix seconds, as is Failing, which is 0 unless NoteFailure has been called.
	Time, Failing int64
	Payload       string
}

// Untold returns the oldest events that have not been marked or put off. They are marked one by one
// because on PostgreSQL an event may be committed after one with a higher id, which a cursor would miss.
func Untold(ctx context.Context, q db.Querier, limit int) ([]Record, error) {
	return db.All(ctx, q, func(r *Record) []any { return []any{&r.ID, &r.Kind, &r.Time, &r.Failing, &r.Payload} },
		`SELECT id, kind, time, failing, payload FROM events WHERE NOT told AND due <= $2 ORDER BY id LIMIT $1`, limit, time.Now().Unix())
}

// ErrTold is what MarkTold returns if another has come first.
var ErrTold = errors.New("the event has been told already")

// MarkTold takes a few hundred events at most out of those that Untold returns.
func MarkTold(ctx context.Context, tx *db.Tx, ids []int64) error {
	list, args := db.In(nil, ids)
	marked, err := tx.Change(ctx, `UPDATE events SET told = TRUE WHERE NOT told AND id IN `+list, args...)
	if err == nil && marked != int64(len(ids)) {
		return ErrTold
	}
	return err
}

// NoteFailure keeps why an event could not be told, and has Untold leave it out for a while.
func NoteFailure(ctx context.Context, tx *db.Tx, id int64, problem string, pause time.Duration) error {
	now := time.Now()
	return tx.Exec(ctx, `UPDATE events SET problem = $2, failing = CASE WHEN failing = 0 THEN $3 ELSE failing END, due = $4 WHERE id = $1`,
		id, db.Text(problem), now.Unix(), now.Add(pause).Unix())
}
