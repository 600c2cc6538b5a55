package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"time"
)

func TestKeptStatements(t *testing.T) {
	pool, err := openKeeping(filepath.Join(t.TempDir(), "test.db"))
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(err)
	conn, err := pool.Conn(t.Context())
	must(err)
	exec := func(query string, args ...any) error {
		_, err := conn.ExecContext(t.Context(), query, args...)
		return err
	}
	want := func(why string, row *sql.Row, want int) {
		t.Helper()
		var got int
		if err := row.Scan(&got); err != nil || got != want {
			t.Errorf("%s: %d, %v; want %d", why, got, err, want)
		}
	}
	const insert, from = `INSERT INTO numbers VALUES ($1)`, `SELECT n FROM numbers WHERE n >= $1 ORDER BY n`

	must(exec(`CREATE TABLE numbers (n INTEGER UNIQUE)`))
	must(exec(insert, 1))
	if exec(insert, 1) == nil {
		t.Error("a duplicate was inserted")
	}
	must(exec(insert, 2))
	want("at first", conn.QueryRowContext(t.Context(), from, 1), 1)
	want("after rows were left unread", conn.QueryRowContext(t.Context(), from, 2), 2)

	open := conn.QueryRowContext(t.Context(), from, 1)
	want("while the statement is in use", conn.QueryRowContext(t.Context(), from, 2), 2)
	want("the earlier use", open, 1)

	must(exec(`DROP TABLE numbers; CREATE TABLE numbers (n INTEGER)`))
	must(exec(insert, 7))
	want("after a change of the schema", conn.QueryRowContext(t.Context(), from, 1), 7)

	const endless = `WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up) SELECT count(*) FROM up`
	for _, limit := range []time.Duration{0, 20 * time.Millisecond} {
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		if err := pool.QueryRowContext(ctx, endless).Scan(new(int)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a query with %v to run: %v", limit, err)
		}
		cancel()
	}

	for i := range maxKeptStatements + 10 {
		want("among many", conn.QueryRowContext(t.Context(), fmt.Sprint("SELECT ", i)), i)
	}
	must(conn.Raw(func(raw any) error {
		if kept := len(raw.(*keepingConn).idle); kept == 0 || kept > maxKeptStatements {
			t.Errorf("%d statements are kept", kept)
		}
		return nil
	}))
	must(conn.Close())
	must(pool.Close())
}
