// Package dbtest gives tests empty databases of both kinds.
package dbtest

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Each runs test on a new SQLite database and on a new PostgreSQL one.
func Each(t *testing.T, test func(t *testing.T, d *db.DB)) {
	t.Helper()
	EachLocation(t, func(t *testing.T, location string) { test(t, Open(t, location)) })
}

// EachLocation is Each for tests that open the database themselves.
func EachLocation(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// Open opens the database at location until the test ends.
func Open(t testing.TB, location string) *db.DB {
	t.Helper()
	d, err := db.Open(t.Context(), location, slog.New(slog.NewTextHandler(t.Output(), nil)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := d.Close(); err != nil {
			t.Error(err)
		}
	})
	return d
}

// SQLite returns the location of a new SQLite database.
func SQLite(t testing.TB) string { return filepath.Join(t.TempDir(), "packhouse.db") }

// Postgres returns the location of a new database on the server that
// PACKHOUSE_TEST_POSTGRES names.
func Postgres(t testing.TB) string {
	t.Helper()
	server := os.Getenv("PACKHOUSE_TEST_POSTGRES")
	location, err := url.Parse(server)
	if server == "" || err != nil {
		t.Fatal("PACKHOUSE_TEST_POSTGRES names no server: run the tests under test/with-postgres")
	}
	connected := func(use func(ctx context.Context, conn *pgx.Conn) error) {
		ctx := context.Background()
		conn, err := pgx.Connect(ctx, server)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(ctx)
		if err := use(ctx, conn); err != nil {
			t.Fatal(err)
		}
	}
	name := "test_" + strings.ToLower(rand.Text())
	connected(func(ctx context.Context, conn *pgx.Conn) error {
		template, err := migrated(ctx, conn, *location)
		if err == nil {
			_, err = conn.Exec(ctx, "CREATE DATABASE "+name+" STRATEGY FILE_COPY TEMPLATE "+template)
		}
		return err
	})
	t.Cleanup(func() {
		connected(func(ctx context.Context, conn *pgx.Conn) error {
			_, err := conn.Exec(ctx, "DROP DATABASE "+name+" WITH (FORCE)")
			return err
		})
	})
	location.Path = "/" + name
	return location.String()
}

// migrated returns the name of a database that has the tables. To copy it is much quicker than to
// make them, so it is left on the server for other tests.
func migrated(ctx context.Context, conn *pgx.Conn, location url.URL) (name string, err error) {
	name = "test_template_" + db.Schema()
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock(hashtext($1))`, name); err != nil {
		return "", err
	}
	defer func() {
		_, unlocked := conn.Exec(ctx, `SELECT pg_advisory_unlock_all()`)
		err = errors.Join(err, unlocked)
	}()
	var there bool
	if err := conn.QueryRow(ctx, `SELECT EXISTS (SELECT 1 FROM pg_database WHERE datname = $1)`, name).Scan(&there); err != nil || there {
		return name, err
	}
	if _, err := conn.Exec(ctx, "CREATE DATABASE "+name); err != nil {
		return "", err
	}
	location.Path = "/" + name
	d, err := db.Open(ctx, location.String(), slog.Default())
	if err != nil {
		return "", err
	}
	return name, d.Close()
}
