package db

import (
	"context"
	"errors"
	"fmt"
)

// ErrNewerFormat is in the chain of the errors that say that this program is too old for the database.
var ErrNewerFormat = errors.New("a newer Packhouse has written this database")

// format is the version of the tables, which is the number of the last migration.
type format struct {
	version int64
	// gate is an empty table that every write transaction holds. Its name has the version, so a
	// server cannot write once another has migrated.
	gate     string
	outdated chan error
}

func gate(version int64) string { return fmt.Sprintf("gate_%d", version) }

func newerFormat(have, want int64) error {
	return fmt.Errorf("%w (format %d; this one reads up to %d)", ErrNewerFormat, have, want)
}

// Format returns the version of the tables.
func (d *DB) Format() int64 { return d.format.version }

// Outdated yields an error once a newer program has migrated the database. This one should then stop.
func (d *DB) Outdated() <-chan error { return d.format.outdated }

// checkFormat returns nil also if the database cannot be asked.
func (d *DB) checkFormat(ctx context.Context) (outdated error) {
	var have int64
	if d.Row(ctx, `SELECT MAX(version_id) FROM goose_db_version`).Scan(&have) == nil && have > d.format.version {
		outdated = newerFormat(have, d.format.version)
		select {
		case d.format.outdated <- outdated:
		default:
		}
	}
	return outdated
}
