package db_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func TestBatchesWaitOnlyInBulk(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		ctx := t.Context()
		var sizes []int
		rows := &db.Batch[int64]{Write: func(ctx context.Context, tx *db.Tx, times []int64) error {
			sizes = append(sizes, len(times))
			values, args := db.Values(nil, times, func(time int64) []any { return []any{"", time, ""} })
			return tx.Exec(ctx, `INSERT INTO events (kind, time, payload) VALUES `+values, args...)
		}}
		// This one adds to the other while the last of all are being written.
		late := &db.Batch[int64]{Write: func(ctx context.Context, tx *db.Tx, times []int64) error { return rows.Add(ctx, tx, times[0]) }}
		const many = db.BatchSize + 2
		err := d.UpdateAlone(ctx, func(tx *db.Tx) error {
			return errors.Join(rows.Add(ctx, tx, 0), tx.InBulk(ctx, func() (err error) {
				for i := range int64(many) {
					err = errors.Join(err, tx.InBulk(ctx, func() error { return rows.Add(ctx, tx, i+1) }))
				}
				return errors.Join(err, late.Add(ctx, tx, many+1))
			}), rows.Add(ctx, tx, many+2))
		})
		times, failed := db.Column[int64](ctx, d, `SELECT time FROM events ORDER BY id`)
		if err = errors.Join(err, failed); err != nil || len(times) != many+3 || !slices.IsSorted(times) {
			t.Errorf("stored %v, %v", times, err)
		}
		if want := []int{1, db.BatchSize, 2, 1, 1}; !slices.Equal(sizes, want) {
			t.Errorf("wrote %v at a time, want %v", sizes, want)
		}

		refused := errors.New("refused")
		failing := &db.Batch[int]{Write: func(context.Context, *db.Tx, []int) error { return refused }}
		err = d.Update(ctx, func(tx *db.Tx) error { return tx.InBulk(ctx, func() error { return failing.Add(ctx, tx, 1) }) })
		if !errors.Is(err, refused) {
			t.Errorf("the error of a late write became %v", err)
		}
	})
}

func TestAlterForgetsOneAnswer(t *testing.T) {
	d, ctx := dbtest.Open(t, dbtest.SQLite(t)), t.Context()
	memo, other := db.Memo[string, int]{Tables: []string{"events"}}, db.Memo[string, int]{Tables: []string{"events"}}
	update(t, d, func(tx *db.Tx) error {
		tx.Remember()
		memo.Note(tx, "a", 1)
		memo.Note(tx, "b", 2)
		other.Note(tx, "b", 3)
		err := memo.Alter(tx, "a", func() error { return tx.Exec(ctx, `DELETE FROM events`) })
		if got := fmt.Sprint(memo.Known(tx, "a")) + fmt.Sprint(memo.Known(tx, "b")) + fmt.Sprint(other.Known(tx, "b")); got != "0 false2 true0 false" {
			t.Errorf("knows %s", got)
		}
		return err
	})
}
