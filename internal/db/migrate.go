package db

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
	"github.com/riverqueue/river/rivermigrate"
)

// The migrations are SQL for both databases, with three placeholders for column types:
// {{id}} is a generated primary key that is never used twice, {{name}} is text that
// sorts by its bytes, and {{bytes}} is binary.
//
//go:embed migrations/*.sql
var migrations embed.FS

// Schema returns a hash of the migrations.
func Schema() string {
	sum := sha256.New()
	names, _ := fs.Glob(migrations, "migrations/*")
	for _, name := range names {
		text, _ := migrations.ReadFile(name)
		sum.Write(text)
	}
	return fmt.Sprintf("%.8x", sum.Sum(nil))
}

func (d *DB) migrate(ctx context.Context) error {
	ctx, unlock, err := d.Lock(ctx, "migrate")
	if err != nil {
		return err
	}
	defer unlock()
	return d.migrateTo(ctx, latestFormat())
}

// latestFormat returns the number of the last migration.
func latestFormat() int64 {
	names, _ := fs.Glob(migrations, "migrations/*")
	version, _ := goose.NumericComponent(names[len(names)-1])
	return version
}

// migrateTo needs the lock.
func (d *DB) migrateTo(ctx context.Context, want int64) error {
	steps, err := d.migrationSteps()
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.Dialect(d.either(string(goose.DialectSQLite3), string(goose.DialectPostgres))), d.writer, nil,
		goose.WithGoMigrations(steps...), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	have, _, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if have > want {
		return newerFormat(have, want)
	}
	d.format = format{version: want, gate: gate(want), outdated: make(chan error, 1)}
	if _, err := provider.UpTo(ctx, want); err != nil {
		return err
	}
	if _, err := d.writer.ExecContext(ctx, `CREATE TABLE IF NOT EXISTS `+d.format.gate+` (unused INTEGER)`); err != nil {
		return err
	}

	queue, err := rivermigrate.New(d.engine.queueDriver(), &rivermigrate.Config{Logger: d.riverLog()})
	if err != nil {
		return err
	}
	_, err = queue.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return err
}

func (d *DB) migrationSteps() ([]*goose.Migration, error) {
	files, err := migrations.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	var steps []*goose.Migration
	before := gate(0)
	for _, file := range files {
		version, err := goose.NumericComponent(file.Name())
		if err != nil {
			return nil, err
		}
		text, err := migrations.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		// Dropping the gate waits for the writes of older servers, and makes their next ones fail.
		script := "DROP TABLE IF EXISTS " + before + ";\n" + d.engine.columnTypes().Replace(string(text))
		up := func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, script)
			return err
		}
		before = gate(version)
		steps = append(steps, goose.NewGoMigration(version, &goose.GoFunc{RunTx: up}, nil))
	}
	return steps, nil
}
