// Package db is the one SQL database, SQLite or PostgreSQL, and the background tasks
// that are stored in it.
//
// Callers write SQL that both accept: $1 parameters, RETURNING, ON CONFLICT, and times as
// Unix seconds. PostgreSQL refuses NUL and invalid UTF-8 in TEXT; see Text. A query that may
// take long needs a deadline: without one, SQLite finishes the step that it has begun.
package db

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river/riverdriver"
)

// DB is an open database. Outside a transaction it can only be read.
type DB struct {
	reader, writer *sql.DB
	engine         engine
	log            *slog.Logger
	topics         topics
	locks          locks
	tasks          tasks
	format         format
	batcher        batcher
	collisions     atomic.Int64
}

// engine holds all that differs between the two databases.
type engine interface {
	// columnTypes translates the placeholders of the migrations.
	columnTypes() *strings.Replacer
	queueDriver() riverdriver.Driver[*sql.Tx]
	// queued hears, after the commit, that a job of that queue can run.
	queued(queue string)
	// announce tells other processes of a topic.
	announce(topic topicKey)
	// shared reports whether other servers may be using the database.
	shared() bool
	// servers counts the processes that have the database open, as far as that is known.
	servers() (int, error)
	// tryLock keeps other processes from taking the same name. It returns nil if one has it.
	tryLock(name string) (*held, error)
	// begin starts a write transaction that holds the table gate. If it is to run alone, it
	// waits for all others that hold it.
	begin(ctx context.Context, gate string, alone bool) (*sql.Tx, error)
	readOnly() *sql.TxOptions
	// collided reports whether a transaction failed only because of a concurrent one.
	collided(err error) bool
	close() error
}

// Open opens the database at location, a postgres:// URL or the path of an SQLite file,
// and brings its tables up to date.
func Open(ctx context.Context, location string, log *slog.Logger) (*DB, error) {
	d, err := connect(ctx, location, log)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(d.migrate(ctx), d.prepareTasks()); err != nil {
		_ = d.engine.close()
		return nil, fmt.Errorf("prepare database: %w", err)
	}
	return d, nil
}

// Close stops the tasks and closes the database. Interrupted tasks run again after the
// next start.
func (d *DB) Close() error {
	return errors.Join(d.stopTasks(), d.engine.close())
}

// Tx is a write transaction.
type Tx struct {
	snapshot
	db        *DB
	committed []func()
	topics    []string
}

const (
	// maxCollisions bounds the attempts at one transaction.
	maxCollisions = 50
	// A transaction that has collided so often, or for so long, runs alone. A long one would
	// otherwise lose to the short ones for ever.
	aloneAfter, aloneAfterTime = 10, time.Second
)

// Update runs fn in a serializable transaction, which is durable when Update returns nil.
// After a collision fn runs again, so its only effects must be through tx. It holds up
// other writers: do slow work, such as storing blobs, beforehand, and never nest it.
func (d *DB) Update(ctx context.Context, fn func(tx *Tx) error) error {
	began := time.Now()
	for attempt := 1; ; attempt++ {
		alone := attempt > aloneAfter || attempt > 1 && time.Since(began) > aloneAfterTime
		err := d.update(ctx, alone, fn)
		if err == nil || !d.engine.collided(err) || attempt == maxCollisions {
			return err
		}
		d.collisions.Add(1)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(rand.N(time.Duration(attempt*attempt) * time.Millisecond)):
		}
	}
}

func (d *DB) update(ctx context.Context, alone bool, fn func(tx *Tx) error) error {
	raw, err := d.engine.begin(ctx, d.format.gate, alone)
	if err != nil {
		return fmt.Errorf("begin transaction: %w", cmp.Or(d.checkFormat(ctx), err))
	}
	defer func() { _ = raw.Rollback() }()
	tx := &Tx{snapshot: snapshot{raw: raw}, db: d}
	if err := fn(tx); err != nil {
		return err
	}
	err = raw.Commit()
	// A commit whose answer was lost may have happened.
	if err == nil || !d.engine.collided(err) {
		defer d.notify(tx.topics...)
	}
	if err != nil {
		return fmt.Errorf("commit transaction: %w", err)
	}
	for _, fn := range tx.committed {
		fn()
	}
	return nil
}

// View runs fn on one consistent state of the database.
func (d *DB) View(ctx context.Context, fn func(q Querier) error) error {
	raw, err := d.reader.BeginTx(ctx, d.engine.readOnly())
	if err != nil {
		return fmt.Errorf("begin transaction: %w", err)
	}
	defer func() { _ = raw.Rollback() }()
	return fn(snapshot{raw: raw})
}

// Exec runs a statement that returns no rows.
func (tx *Tx) Exec(ctx context.Context, query string, args ...any) error {
	_, err := tx.Change(ctx, query, args...)
	return err
}

// Change is Exec, and also returns the number of rows that the statement affected.
func (tx *Tx) Change(ctx context.Context, query string, args ...any) (int64, error) {
	tx.memory.forget(query)
	result, err := tx.raw.ExecContext(ctx, query, args...)
	if err != nil {
		return 0, tx.failed(err)
	}
	return result.RowsAffected()
}

// OnCommit runs fn once tx has been committed.
func (tx *Tx) OnCommit(fn func()) { tx.committed = append(tx.committed, fn) }
