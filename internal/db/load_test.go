package db_test

import (
	"errors"
	"iter"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

type dump struct {
	tables []db.Table
	rows   map[string][][]any
}

func dumpOf(t *testing.T, d *db.DB) dump {
	t.Helper()
	tables, err := d.Tables(t.Context(), d)
	all := dump{tables, map[string][][]any{}}
	for _, table := range tables {
		err = errors.Join(err, table.Rows(t.Context(), d, func(row []any) error {
			all.rows[table.Name] = append(all.rows[table.Name], slices.Clone(row))
			return nil
		}))
	}
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func (d dump) load(t *testing.T, location string, format int64) error {
	l, err := db.OpenLoader(t.Context(), location, format, slog.Default())
	if err != nil {
		return err
	}
	err = l.Load(d.tables, func(table string) iter.Seq2[[]any, error] {
		return func(yield func([]any, error) bool) {
			for _, row := range d.rows[table] {
				if !yield(row, nil) {
					return
				}
			}
		}
	})
	return errors.Join(err, l.Close())
}

func TestRowsAndIDsGoToPostgresAndBack(t *testing.T) {
	ctx, d := t.Context(), dbtest.Open(t, dbtest.SQLite(t))
	const user = `INSERT INTO users (login, folded, realname, email, password, state, admin) VALUES ($1, $1, 'Zoë', '', '', '', TRUE)`
	err := d.Update(ctx, func(tx *db.Tx) (err error) {
		for i := range 100 {
			err = errors.Join(err, tx.Exec(ctx, user, strings.Repeat("a", i)))
		}
		return errors.Join(err, tx.Exec(ctx, `UPDATE users SET owner_id = 99 WHERE id = 1`), tx.Exec(ctx, `DELETE FROM users WHERE id = 100`),
			tx.Exec(ctx, `INSERT INTO master_keys (fingerprint, root) VALUES ('empty', x''), ('binary', x'00ff'), (x'41', 'text')`),
			tx.Exec(ctx, `DELETE FROM issue_trackers WHERE id > 2`))
	})
	if err != nil {
		t.Fatal(err)
	}
	want := dumpOf(t, d)
	for _, location := range []string{dbtest.Postgres(t), dbtest.SQLite(t)} {
		if err := dumpOf(t, d).load(t, location, d.Format()); err != nil {
			t.Fatal(err)
		}
		if err := want.load(t, location, d.Format()); err == nil || !strings.Contains(err.Error(), "not empty") {
			t.Errorf("a second load: %v", err)
		}
		d = dbtest.Open(t, location)
		if got := dumpOf(t, d); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v\nwant %v", got, want)
		}
		if d.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `UPDATE users SET owner_id = 1000`) }) == nil {
			t.Error("the foreign keys are gone")
		}
	}
	var id int64
	if err := d.Update(ctx, func(tx *db.Tx) error { return tx.Row(ctx, user+` RETURNING id`, "new").Scan(&id) }); err != nil || id != 101 {
		t.Errorf("the next user is %d, %v", id, err)
	}
}

func TestRowsOfAnOlderFormatAreMigrated(t *testing.T) {
	text, number := func(name string) db.Field { return db.Field{Name: name, Type: db.TypeText} }, func(name string) db.Field { return db.Field{Name: name, Type: db.TypeInteger} }
	first := dump{[]db.Table{
		{Name: "tasks", Fields: []db.Field{text("kind"), text("subject"), number("job"), number("asked")}},
		{Name: "events", Fields: []db.Field{number("id"), text("kind"), number("time"), text("payload")}, LastID: 7},
	}, map[string][][]any{"events": {{int64(7), "ripened", int64(1), "{}"}}}}
	dbtest.EachLocation(t, func(t *testing.T, location string) {
		if err := first.load(t, location, 1000); !errors.Is(err, db.ErrNewerFormat) {
			t.Errorf("a later format: %v", err)
		}
		if err := first.load(t, location, 2); err == nil || !strings.Contains(err.Error(), "format 2 has") {
			t.Errorf("the wrong format: %v", err)
		}
		if _, err := db.OpenCurrent(t.Context(), location, slog.Default()); err == nil || !strings.Contains(err.Error(), "has format 2") {
			t.Errorf("OpenCurrent: %v", err)
		}
		if err := first.load(t, location, 1); err != nil {
			t.Fatal(err)
		}
		kinds, err := db.Column[string](t.Context(), dbtest.Open(t, location), `SELECT kind FROM events WHERE NOT told`)
		if err != nil || !slices.Equal(kinds, []string{"ripened"}) {
			t.Errorf("got %v, %v", kinds, err)
		}
	})
}
