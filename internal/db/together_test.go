package db_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func TestWritesShareATransactionButNotTheirFailures(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		// So many make a batch, which then waits no longer.
		const callers = 64
		var (
			group   sync.WaitGroup
			errs    [callers]error
			shared  [callers]*db.Tx
			refusal = errors.New("refused")
		)
		for i := range callers {
			group.Go(func() {
				errs[i] = d.UpdateTogether(t.Context(), time.Hour, func(ctx context.Context, tx *db.Tx) error {
					shared[i] = tx
					err := tx.Exec(ctx, `INSERT INTO events (kind, time, payload) VALUES ($1, 0, '')`, fmt.Sprint(i))
					switch i {
					case 0:
						return refusal
					case 1:
						panic("a flaw")
					}
					return err
				})
			})
		}
		group.Wait()
		if !errors.Is(errs[0], refusal) || errs[1] == nil || !strings.Contains(errs[1].Error(), "a flaw") || errors.Join(errs[2:]...) != nil {
			t.Errorf("got %v", errs)
		}
		kinds, err := db.Column[string](t.Context(), d, `SELECT kind FROM events WHERE kind NOT IN ('0', '1') UNION ALL SELECT kind FROM events`)
		if len(kinds) != 2*(callers-2) || err != nil || shared[2] != shared[callers-1] {
			t.Errorf("stored %q, %v", kinds, err)
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if err := d.UpdateTogether(ctx, time.Hour, nil); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a caller that left got %v", err)
		}
	})
}
