package db_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func twoServers(t *testing.T) (a, b *db.DB) {
	t.Parallel()
	location := dbtest.Postgres(t)
	return dbtest.Open(t, location), dbtest.Open(t, location)
}

// cutConnections is what a restart of PostgreSQL does to its clients.
func cutConnections(t *testing.T, d *db.DB) {
	t.Helper()
	err := d.Row(t.Context(), `SELECT COUNT(pg_terminate_backend(pid, 10000)) FROM
		(SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() ORDER BY pid OFFSET 0) others`).Scan(new(int))
	if err != nil {
		t.Fatal(err)
	}
}

func TestWatchersHearOtherServers(t *testing.T) {
	a, b := twoServers(t)
	var changed []<-chan struct{}
	for i := range 1000 {
		changed = append(changed, b.Watch(fmt.Sprint("plum\x00", i)))
	}
	other := b.Watch("fig")
	update(t, a, func(tx *db.Tx) error {
		for i := range changed {
			tx.Notify(fmt.Sprint("plum\x00", i))
		}
		return nil
	})
	for _, ch := range changed {
		<-ch
	}
	select {
	case <-other:
		t.Error("the watcher of another topic was woken")
	default:
	}
	if n, err := a.Servers(); n != 2 || err != nil {
		t.Errorf("%d servers, %v", n, err)
	}
}

func TestLostConnectionEndsLocksAndWakesWatchers(t *testing.T) {
	a, b := twoServers(t)
	locked, unlock, err := a.Lock(t.Context(), "plum")
	if err != nil {
		t.Fatal(err)
	}
	defer unlock()
	changed := b.Watch("fig")
	cutConnections(t, b)
	<-changed
	if <-locked.Done(); !errors.Is(context.Cause(locked), db.ErrLockLost) {
		t.Errorf("the lock ended with %v", context.Cause(locked))
	}
	changed = b.Watch("fig")
	update(t, a, func(tx *db.Tx) error { tx.Notify("fig"); return nil })
	<-changed
}

func TestLockExcludesOtherProcesses(t *testing.T) {
	dbtest.EachLocation(t, func(t *testing.T, location string) {
		t.Parallel()
		a, b := dbtest.Open(t, location), dbtest.Open(t, location)
		_, unlock, err := a.Lock(t.Context(), "plum")
		if err != nil {
			t.Fatal(err)
		}
		brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if _, _, err := b.Lock(brief, "plum"); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("the second got %v", err)
		}
		unlock()
		if _, unlock, err = b.Lock(t.Context(), "plum"); err != nil {
			t.Fatal(err)
		}
		unlock()
	})
}

func TestServersShareTasksAndNeverRunOneTwiceAtOnce(t *testing.T) {
	a, b := twoServers(t)
	const subjects = 8 // each server has four workers
	var (
		active  sync.Map
		started atomic.Int32
		allBusy = make(chan struct{})
	)
	for _, d := range []*db.DB{a, b} {
		start(t, d, func(_ context.Context, subject string) error {
			if _, twice := active.LoadOrStore(subject, true); twice {
				t.Errorf("%s runs twice at once", subject)
			}
			defer active.Delete(subject)
			if started.Add(1) == subjects {
				close(allBusy)
			}
			<-allBusy
			return nil
		})
	}
	for i := range subjects {
		enqueue(t, a, fmt.Sprint(i))
	}
	<-allBusy
	for range 20 {
		enqueue(t, b, "0")
	}
	waitIdle(t, a, "0")
}

func TestTaskOfAKilledServerMovesToAnother(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		t.Parallel()
		ran := make(chan string, 1)
		start(t, d, func(_ context.Context, subject string) error { ran <- subject; return nil })
		update(t, d, func(tx *db.Tx) error {
			return errors.Join(tx.Enqueue(t.Context(), "work", "plum"), tx.Exec(t.Context(), `UPDATE river_job SET state = 'running'`))
		})
		if got := <-ran; got != "plum" {
			t.Errorf("ran for %q", got)
		}
	})
}

func TestServersThatStartTogetherMigrateOnce(t *testing.T) {
	t.Parallel()
	onPostgres := dbtest.Postgres(t)
	update(t, dbtest.Open(t, onPostgres), func(tx *db.Tx) error { return tx.Exec(t.Context(), `CREATE SCHEMA fresh`) })
	for _, location := range []string{dbtest.SQLite(t), onPostgres + "&search_path=fresh"} {
		var wg sync.WaitGroup
		for range 3 {
			wg.Go(func() {
				d, err := db.Open(t.Context(), location, slog.Default())
				if err != nil {
					t.Error(err)
					return
				}
				var runs int
				err = d.Row(t.Context(), `SELECT COUNT(*) FROM goose_db_version WHERE version_id = 1`).Scan(&runs)
				if err = errors.Join(err, d.Close()); runs != 1 || err != nil {
					t.Errorf("the first migration ran %d times: %v", runs, err)
				}
			})
		}
		wg.Wait()
	}
}

func TestServerStopsWritingOnceAnotherHasMigrated(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		ctx := t.Context()
		update(t, d, func(tx *db.Tx) error {
			return errors.Join(tx.Exec(ctx, fmt.Sprint(`DROP TABLE gate_`, d.Format())),
				tx.Exec(ctx, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (99999, true)`))
		})
		err := d.Update(ctx, func(*db.Tx) error { return errors.New("it ran") })
		if !errors.Is(err, db.ErrNewerFormat) || !strings.Contains((<-d.Outdated()).Error(), "format 99999") {
			t.Errorf("got %v", err)
		}
	})
}

func TestPostgresThatMayLoseCommitsIsRefused(t *testing.T) {
	_, err := db.Open(t.Context(), dbtest.Postgres(t)+"&synchronous_commit=off", slog.Default())
	if err == nil || !strings.Contains(err.Error(), "synchronous_commit") {
		t.Errorf("got %v", err)
	}
}

func TestMemoKeepsAnswersUntilTheirTableChanges(t *testing.T) {
	d, ctx := dbtest.Open(t, dbtest.SQLite(t)), t.Context()
	memo, loads := db.Memo[string, int]{Tables: []string{"events"}}, 0
	update(t, d, func(tx *db.Tx) error {
		tx.Remember()
		var seen []int
		for _, statement := range []string{`SELECT 1`, `DELETE FROM tasks`, `INSERT INTO events (kind, time, payload) VALUES ('', 0, '')`} {
			err := tx.Exec(ctx, statement)
			n, failed := memo.Recall(tx, "all", func() (n int, err error) {
				loads++
				err = tx.Row(ctx, `SELECT COUNT(*) FROM events`).Scan(&n)
				return n, err
			})
			if seen = append(seen, n); err != nil || failed != nil {
				return errors.Join(err, failed)
			}
		}
		if fmt.Sprint(seen, loads) != "[0 0 1] 2" {
			t.Errorf("saw %v in %d loads", seen, loads)
		}
		return nil
	})
}
