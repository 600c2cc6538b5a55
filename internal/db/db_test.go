package db_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func update(t *testing.T, d *db.DB, fn func(tx *db.Tx) error) {
	t.Helper()
	if err := d.Update(t.Context(), fn); err != nil {
		t.Error(err)
	}
}

func enqueue(t *testing.T, d *db.DB, subject string) {
	t.Helper()
	update(t, d, func(tx *db.Tx) error { return tx.Enqueue(t.Context(), "work", subject) })
}

func start(t *testing.T, d *db.DB, run func(ctx context.Context, subject string) error) {
	t.Helper()
	d.Handle(db.Task{Kind: "work", Workers: 4, Run: run})
	if err := d.StartTasks(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func waitIdle(t *testing.T, d *db.DB, subject string) {
	t.Helper()
	for {
		done := d.Watch(db.TaskTopic("work", subject))
		pending, err := db.Pending(t.Context(), d, "work", subject)
		if err != nil {
			t.Fatal(err)
		}
		if !pending {
			return
		}
		<-done
	}
}

func TestConcurrentUpdatesLoseNothing(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		ctx := t.Context()
		var wg sync.WaitGroup
		for range 20 {
			wg.Go(func() {
				update(t, d, func(tx *db.Tx) error {
					var n int64
					if err := tx.Row(ctx, `SELECT count(*) FROM events`).Scan(&n); err != nil {
						return err
					}
					return tx.Exec(ctx, `INSERT INTO events (kind, time, payload) VALUES ('', $1, '')`, n)
				})
			})
		}
		wg.Wait()
		seen, err := db.Column[int](ctx, d, `SELECT DISTINCT time FROM events`)
		if err != nil || len(seen) != 20 {
			t.Errorf("transactions saw the counts %v (%v), want 20 different ones", seen, err)
		}
	})
}

func TestNamesSortByBytes(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		want := []string{"B", "_", "a"}
		for _, subject := range want {
			enqueue(t, d, subject)
		}
		list, args := db.In(nil, want)
		got, err := db.Column[string](t.Context(), d, `SELECT subject FROM tasks WHERE subject IN `+list+` ORDER BY subject`, args...)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestRollbackDropsTaskAndNotification(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		ctx, refused, changed := t.Context(), errors.New("refused"), d.Watch("plum")
		err := d.Update(ctx, func(tx *db.Tx) error {
			tx.Notify("plum")
			return errors.Join(tx.Enqueue(ctx, "work", "plum"), refused)
		})
		if !errors.Is(err, refused) {
			t.Fatal(err)
		}
		if pending, err := db.Pending(ctx, d, "work", "plum"); pending || err != nil {
			t.Errorf("pending = %v, %v", pending, err)
		}
		select {
		case <-changed:
			t.Error("watcher was woken")
		default:
		}
	})
}

func TestTaskAskedWhileRunningRunsOnceMore(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		var runs, active atomic.Int32
		started, release := make(chan struct{}, 10), make(chan struct{})
		start(t, d, func(context.Context, string) error {
			if active.Add(1) > 1 {
				t.Error("two runs at once")
			}
			defer active.Add(-1)
			runs.Add(1)
			started <- struct{}{}
			<-release
			return nil
		})
		enqueue(t, d, "plum")
		<-started
		for range 5 {
			enqueue(t, d, "plum")
		}
		close(release)
		waitIdle(t, d, "plum")
		if runs.Load() != 2 {
			t.Errorf("ran %d times, want 2", runs.Load())
		}
	})
}

func TestFailedTaskIsRetried(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		t.Parallel()
		var runs atomic.Int32
		start(t, d, func(context.Context, string) error {
			if runs.Add(1) == 1 {
				return errors.New("not yet")
			}
			return nil
		})
		enqueue(t, d, "plum")
		waitIdle(t, d, "plum")
		if runs.Load() != 2 {
			t.Errorf("ran %d times, want 2", runs.Load())
		}
	})
}

func TestTaskOfAKilledProcessResumes(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		enqueue(t, d, "plum")
		update(t, d, func(tx *db.Tx) error { return tx.Exec(t.Context(), `UPDATE river_job SET state = 'running'`) })
		ran := make(chan string, 1)
		start(t, d, func(_ context.Context, subject string) error { ran <- subject; return nil })
		if got := <-ran; got != "plum" {
			t.Errorf("ran for %q", got)
		}
	})
}

func TestNewerFormatIsRefused(t *testing.T) {
	dbtest.EachLocation(t, func(t *testing.T, location string) {
		update(t, dbtest.Open(t, location), func(tx *db.Tx) error {
			return tx.Exec(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (99999, true)`)
		})
		_, err := db.Open(t.Context(), location, slog.Default())
		if err == nil || !strings.Contains(err.Error(), "newer Packhouse") {
			t.Errorf("got %v", err)
		}
	})
}

func TestALongTransactionIsNotStarved(t *testing.T) {
	d, other := twoServers(t)
	write := func(text string) func(*db.Tx) error {
		return func(tx *db.Tx) error {
			return tx.Exec(t.Context(), `INSERT INTO code_of_conduct (id, text) VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET text = $1`, text)
		}
	}
	var others sync.WaitGroup
	defer others.Wait()
	// In each attempt another writer overtakes it, unless that is kept waiting.
	update(t, d, func(tx *db.Tx) error {
		if err := tx.Row(t.Context(), `SELECT COUNT(*) FROM code_of_conduct`).Scan(new(int)); err != nil {
			return err
		}
		overtaken := make(chan struct{})
		others.Go(func() {
			update(t, other, write("short"))
			close(overtaken)
		})
		select {
		case <-overtaken:
		case <-time.After(500 * time.Millisecond):
		}
		return write("long")(tx)
	})
}

func TestNothingIsCommittedAfterSQLiteRanOutOfSpace(t *testing.T) {
	d, ctx := dbtest.Open(t, dbtest.SQLite(t)), t.Context()
	const insert = `INSERT INTO events (kind, time, payload) VALUES ('', 0, $1)`
	err := d.Update(ctx, func(tx *db.Tx) error {
		return errors.Join(tx.Exec(ctx, `PRAGMA max_page_count = 1`), tx.Exec(ctx, insert, strings.Repeat("x", 4<<20)), tx.Exec(ctx, insert, "small"))
	})
	left, failed := db.Column[string](ctx, d, `SELECT payload FROM events`)
	if err == nil || !strings.Contains(err.Error(), "full") || len(left) != 0 || failed != nil {
		t.Errorf("got %v, and it has %.10q (%v)", err, left, failed)
	}
}

func TestTaskWhoseErrorHasANULIsRetriedByTheQueue(t *testing.T) {
	t.Parallel()
	d := dbtest.Open(t, dbtest.Postgres(t))
	var runs atomic.Int32
	start(t, d, func(context.Context, string) error {
		if runs.Add(1) == 1 {
			return errors.New("not\x00yet")
		}
		return nil
	})
	enqueue(t, d, "plum")
	waitIdle(t, d, "plum")
	var attempts int
	if err := d.Row(t.Context(), `SELECT MAX(attempt) FROM river_job`).Scan(&attempts); attempts != 2 || err != nil {
		t.Errorf("its job had %d attempts: %v", attempts, err)
	}
}
