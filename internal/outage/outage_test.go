package outage_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outage"
)

func want(t *testing.T, err error, code string) {
	t.Helper()
	got := ""
	if e := outage.Of(err); e != nil {
		got = e.Code
	}
	if err == nil || got != code {
		t.Errorf("%v counts as %q, want %q", err, got, code)
	}
}

func TestClasses(t *testing.T) {
	for state, code := range map[string]string{
		"53100": "disk_full", "40001": "database_busy", "57P01": "database_unavailable", "57P03": "database_unavailable",
		"53300": "database_unavailable", "08006": "database_unavailable", "25006": "database_unavailable", "23505": "", "42601": "",
	} {
		want(t, fmt.Errorf("commit: %w", &pgconn.PgError{Code: state}), code)
	}
	full := os.WriteFile("/dev/full", []byte("plum"), 0o600)
	want(t, full, "disk_full")
	want(t, fault.Invalid("invalid_archive", "cannot unpack: %w", full), "disk_full")
	want(t, errors.Join(io.EOF, blob.ErrUnavailable), "store_unavailable")
	want(t, db.ErrNewerFormat, "server_outdated")
	want(t, io.ErrUnexpectedEOF, "connection_lost")
	want(t, fault.Invalid("invalid_archive", "cannot unpack: %w", io.ErrUnexpectedEOF), "")
	want(t, blob.ErrNotFound, "")
	want(t, context.Canceled, "")
	want(t, outage.New("directory_unavailable", "no directory", full), "directory_unavailable")
}

func TestRealErrors(t *testing.T) {
	run := func(d *db.DB, statements ...string) error {
		return d.Update(t.Context(), func(tx *db.Tx) error {
			for _, statement := range statements {
				if err := tx.Exec(t.Context(), statement); err != nil {
					return err
				}
			}
			return nil
		})
	}
	lite, postgres := dbtest.Open(t, dbtest.SQLite(t)), dbtest.Open(t, dbtest.Postgres(t))
	want(t, run(lite, `SELECT plum`), "")
	want(t, run(lite, `PRAGMA max_page_count = 1`, `CREATE TABLE plums AS SELECT zeroblob(9000000)`), "disk_full")
	want(t, run(postgres, `SELECT plum`), "")
	want(t, run(postgres, `SELECT pg_terminate_backend(pg_backend_pid())`), "database_unavailable")
	if err := errors.Join(lite.Ping(t.Context()), postgres.Ping(t.Context()), run(postgres, `SELECT 1`)); err != nil {
		t.Error(err)
	}
}
