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

	steps, err := d.migrationSteps()
	if err != nil {
		return err
	}
	dialect := goose.DialectSQLite3
	if _, ok := d.engine.(*postgres); ok {
		dialect = goose.DialectPostgres
	}
	provider, err := goose.NewProvider(dialect, d.writer, nil,
		goose.WithGoMigrations(steps...), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	have, want, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if have > want {
		return newerFormat(have, want)
	}
	d.format = format{version: want, gate: gate(want), outdated: make(chan error, 1)}
	if have < want {
		// This waits for the writes of older servers, and makes their next ones fail.
		if _, err := d.writer.ExecContext(ctx, `DROP TABLE IF EXISTS `+gate(have)); err != nil {
			return err
		}
	}
	if _, err := provider.Up(ctx); err != nil {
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
	for _, file := range files {
		version, err := goose.NumericComponent(file.Name())
		if err != nil {
			return nil, err
		}
		text, err := migrations.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		up := func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, d.engine.columnTypes().Replace(string(text)))
			return err
		}
		steps = append(steps, goose.NewGoMigration(version, &goose.GoFunc{RunTx: up}, nil))
	}
	return steps, nil
}
