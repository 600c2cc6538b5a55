package db

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"strings"
)

// ErrNoTables says that no Packhouse has used a database.
var ErrNoTables = errors.New("the database holds no Packhouse")

// connect opens a database and leaves its tables as they are.
func connect(ctx context.Context, location string, log *slog.Logger) (*DB, error) {
	d := &DB{log: log}
	open := d.openSQLite
	if strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://") {
		open = d.openPostgres
	}
	if err := open(ctx, location); err != nil {
		return nil, fmt.Errorf("open database: %w", err)
	}
	return d, nil
}

// storedFormat returns 0 for a database without tables.
func (d *DB) storedFormat(ctx context.Context) (version int64, err error) {
	var there bool
	err = d.Row(ctx, d.either(`SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = $1)`, `SELECT to_regclass($1) IS NOT NULL`),
		"goose_db_version").Scan(&there)
	if err == nil && there {
		err = d.Row(ctx, `SELECT COALESCE(MAX(version_id), 0) FROM goose_db_version`).Scan(&version)
	}
	return version, err
}

// OpenCurrent is Open for a command that must not upgrade a database, which would stop its servers.
func OpenCurrent(ctx context.Context, location string, log *slog.Logger) (*DB, error) {
	d, err := connect(ctx, location, log)
	if err != nil {
		return nil, err
	}
	have, err := d.storedFormat(ctx)
	switch want := latestFormat(); {
	case err != nil:
	case have == 0:
		err = ErrNoTables
	case have < want:
		err = fmt.Errorf("the database has format %d, and this Packhouse has %d: use the release that its servers run, "+
			"or upgrade it by starting 'packhouse serve'", have, want)
	default:
		err = errors.Join(d.migrate(ctx), d.prepareTasks())
	}
	if err != nil {
		return nil, errors.Join(err, d.engine.close())
	}
	return d, nil
}

// Loader fills an empty database with the rows of another. No server starts on it until Close.
type Loader struct {
	db      *DB
	version int64
	locked  context.Context
	unlock  func()
}

// OpenLoader opens a database for rows of a format, and changes nothing yet.
func OpenLoader(ctx context.Context, location string, version int64, log *slog.Logger) (*Loader, error) {
	if version > latestFormat() {
		return nil, newerFormat(version, latestFormat())
	}
	d, err := connect(ctx, location, log)
	if err != nil {
		return nil, err
	}
	l := &Loader{db: d, version: version}
	if l.locked, l.unlock, err = d.Lock(ctx, "migrate"); err != nil {
		return nil, errors.Join(err, d.engine.close())
	}
	return l, nil
}

// Close closes the database.
func (l *Loader) Close() error {
	l.unlock()
	return l.db.engine.close()
}

// Used returns the name of a table that has rows, or "" if the database is empty. Those that
// migrations put rows into do not count.
func (l *Loader) Used() (string, error) {
	if have, err := l.db.storedFormat(l.locked); err != nil {
		return "", err
	} else if have > latestFormat() {
		return "", newerFormat(have, latestFormat())
	}
	tables, err := l.db.Tables(l.locked, l.db)
	if err != nil {
		return "", err
	}
	seeded := namedTables(`INSERT\s+INTO`, `\s*\([^)]*\)\s*VALUES`)
	for _, t := range tables {
		var used bool
		if err := l.db.Row(l.locked, `SELECT EXISTS (SELECT 1 FROM `+t.Name+`)`).Scan(&used); err != nil {
			return "", err
		}
		if used && !slices.Contains(seeded, t.Name) {
			return t.Name, nil
		}
	}
	return "", nil
}

// Load makes the tables of the format, fills them all in one transaction, and migrates them to
// the latest. rows may be called again for a table.
func (l *Loader) Load(tables []Table, rows func(table string) iter.Seq2[[]any, error]) error {
	ctx, d := l.locked, l.db
	if used, err := l.Used(); err != nil {
		return err
	} else if used != "" {
		return fmt.Errorf("the database is not empty: its table %s has rows", used)
	}
	if err := l.makeTables(ctx); err != nil {
		return fmt.Errorf("make the tables of format %d: %w", l.version, err)
	}
	err := d.Update(ctx, func(tx *Tx) error {
		own, err := d.Tables(ctx, tx)
		if err != nil {
			return err
		}
		if len(own) != len(tables) {
			return fmt.Errorf("format %d has %d tables, not %d", l.version, len(own), len(tables))
		}
		return d.withoutForeignKeys(ctx, tx, own, func() error {
			for _, t := range own {
				// Only names that the database has itself get into a statement.
				i := slices.IndexFunc(tables, t.sameColumns)
				if i < 0 {
					return fmt.Errorf("table %s is not as format %d has it", t.Name, l.version)
				}
				if err := d.fill(ctx, tx, tables[i], rows(t.Name)); err != nil {
					return fmt.Errorf("fill table %s: %w", t.Name, err)
				}
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	return d.migrateTo(ctx, latestFormat())
}

func (t *Table) sameColumns(other Table) bool {
	return t.Name == other.Name && slices.EqualFunc(t.Fields, other.Fields, func(a, b Field) bool { return a.Name == b.Name && a.Type == b.Type })
}

// makeTables starts afresh if the empty tables that are there are of a later format.
func (l *Loader) makeTables(ctx context.Context) error {
	have, err := l.db.storedFormat(ctx)
	if err != nil {
		return err
	}
	if have > l.version {
		tx, err := l.db.writer.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }()
		for _, name := range slices.Backward(append(tableNames(), gate(have), "goose_db_version")) {
			if _, err := tx.ExecContext(ctx, `DROP TABLE IF EXISTS `+name+l.db.either("", " CASCADE")); err != nil {
				return err
			}
		}
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return l.db.migrateTo(ctx, l.version)
}

// withoutForeignKeys has them checked after fn, as a row may come before one that it names.
func (d *DB) withoutForeignKeys(ctx context.Context, tx *Tx, tables []Table, fn func() error) error {
	const postgresKeys = `SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
		format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
		FROM pg_constraint WHERE contype = 'f' AND conrelid = to_regclass($1)`
	var before, after []string
	if _, ok := d.engine.(*postgres); !ok {
		before, tables = []string{`PRAGMA defer_foreign_keys = ON`}, nil
	}
	for _, t := range tables {
		keys, err := All(ctx, tx, func(k *[2]string) []any { return []any{&k[0], &k[1]} }, postgresKeys, t.Name)
		if err != nil {
			return err
		}
		for _, k := range keys {
			before, after = append(before, k[0]), append(after, k[1])
		}
	}
	if err := tx.Exec(ctx, strings.Join(before, ";")); err != nil {
		return err
	}
	if err := fn(); err != nil || after == nil {
		return err
	}
	return tx.Exec(ctx, strings.Join(after, ";"))
}

// One statement takes this many values or bytes. SQLite's driver is quadratic in the former.
const loadValues, loadBytes = 400, 4 << 20

func (d *DB) fill(ctx context.Context, tx *Tx, t Table, rows iter.Seq2[[]any, error]) error {
	var (
		lists []string
		args  []any
		size  int
	)
	flush := func() error {
		if len(lists) == 0 {
			return nil
		}
		err := tx.Exec(ctx, `INSERT INTO `+t.Name+` (`+quoted(t.names())+`) VALUES `+strings.Join(lists, ", "), args...)
		lists, args, size = lists[:0], args[:0], 0
		return err
	}
	if err := tx.Exec(ctx, `DELETE FROM `+t.Name); err != nil {
		return err
	}
	for row, err := range rows {
		if err != nil {
			return err
		}
		var list string
		list, args = In(args, row)
		lists = append(lists, list)
		for _, value := range row {
			switch v := value.(type) {
			case string:
				size += len(v)
			case []byte:
				size += len(v)
			}
		}
		if len(args) >= loadValues || size >= loadBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if err := flush(); err != nil || t.LastID == 0 {
		return err
	}
	if _, ok := d.engine.(*postgres); ok {
		return tx.Exec(ctx, `SELECT setval(name, $2) FROM (`+postgresSequence+`) s`, t.Name, t.LastID)
	}
	if err := tx.Exec(ctx, `DELETE FROM sqlite_sequence WHERE name = $1`, t.Name); err != nil {
		return err
	}
	return tx.Exec(ctx, `INSERT INTO sqlite_sequence (name, seq) VALUES ($1, $2)`, t.Name, t.LastID)
}
