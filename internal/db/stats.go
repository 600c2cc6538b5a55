package db

import (
	"context"
	"database/sql"
)

// Stats are figures of this process.
type Stats struct {
	Readers, Writers sql.DBStats
	// Collisions counts the transactions that had to run again.
	Collisions int64
}

// Stats asks nothing of the database.
func (d *DB) Stats() Stats { return Stats{d.reader.Stats(), d.writer.Stats(), d.collisions.Load()} }

// Servers counts the processes that have a PostgreSQL database open. For SQLite it is 1.
func (d *DB) Servers() (int, error) { return d.engine.servers() }

// Shared reports whether other servers may be using the database.
func (d *DB) Shared() bool { return d.engine.shared() }

// Backlog returns, for each kind, how many tasks are waiting, running or to be retried.
func (d *DB) Backlog(ctx context.Context) (map[string]int, error) {
	backlog := map[string]int{}
	for kind := range d.tasks.kinds {
		backlog[kind] = 0
	}
	return backlog, Each(ctx, d, func(row Row) error {
		var (
			kind string
			n    int
		)
		err := row.Scan(&kind, &n)
		backlog[kind] = n
		return err
	}, `SELECT kind, COUNT(*) FROM tasks GROUP BY kind`)
}
