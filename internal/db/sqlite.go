package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	sqlitedriver "modernc.org/sqlite"
)

const sqliteReaders = 8

// sqlite serves one process. It has a single writing connection, so that writers queue
// in order instead of spinning on SQLite's busy handler.
type sqlite struct {
	reader, writer *sql.DB
	listener       *localListener
	path           string
}

func (d *DB) openSQLite(ctx context.Context, path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	dsn := (&url.URL{Scheme: "file", Path: path}).String() + "?_pragma=busy_timeout(30000)&_pragma=foreign_keys(1)"
	// synchronous(FULL): with NORMAL, power loss may undo the last commits.
	if d.writer, err = openKeeping(dsn + "&_pragma=journal_mode(WAL)&_pragma=journal_size_limit(67108864)&_pragma=synchronous(FULL)&_txlock=immediate"); err != nil {
		return err
	}
	d.writer.SetMaxOpenConns(1)
	if err := d.writer.PingContext(ctx); err != nil {
		return errors.Join(fmt.Errorf("%s: %w", path, err), d.writer.Close())
	}
	// Readers map the file, as each write empties their own small caches.
	if d.reader, err = openKeeping(dsn + "&_pragma=query_only(1)&_pragma=mmap_size(2000000000)"); err != nil {
		return errors.Join(err, d.writer.Close())
	}
	d.reader.SetMaxOpenConns(sqliteReaders)
	d.reader.SetMaxIdleConns(sqliteReaders)
	d.engine = &sqlite{d.reader, d.writer, &localListener{queues: make(chan string, 256)}, path}
	return nil
}

func (*sqlite) columnTypes() *strings.Replacer {
	return strings.NewReplacer("{{id}}", "INTEGER PRIMARY KEY AUTOINCREMENT", "{{name}}", "TEXT", "{{bytes}}", "BLOB")
}

func (s *sqlite) queueDriver() riverdriver.Driver[*sql.Tx] {
	return localDriver{riversqlite.New(s.writer), s.listener}
}

func (s *sqlite) queued(queue string) {
	select {
	case s.listener.queues <- queue:
	default: // River's own poll finds the job.
	}
}

func (s *sqlite) tryLock(name string) (*held, error) {
	file, err := os.OpenFile(s.path+"-"+url.PathEscape(name)+".lock", os.O_CREATE|os.O_RDONLY, 0o644)
	if err != nil {
		return nil, err
	}
	switch err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return nil, file.Close()
	case err != nil:
		return nil, errors.Join(err, file.Close())
	}
	return &held{context.Background(), func() { _ = file.Close() }}, nil
}

func (s *sqlite) begin(ctx context.Context, gate string, _ bool) (*sql.Tx, error) {
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	if _, err := tx.ExecContext(ctx, `SELECT 1 FROM `+gate); err != nil {
		_ = tx.Rollback()
		return nil, err
	}
	return tx, nil
}

func (*sqlite) announce(topicKey)        {}
func (*sqlite) shared() bool             { return false }
func (*sqlite) servers() (int, error)    { return 1, nil }
func (*sqlite) readOnly() *sql.TxOptions { return &sql.TxOptions{ReadOnly: true} }
func (*sqlite) collided(error) bool      { return false }
func (s *sqlite) close() error           { return errors.Join(s.reader.Close(), s.writer.Close()) }

// undoes reports whether an error is one of those after which SQLite may roll back.
func undoes(err error) bool {
	const noMemory, interrupted, ioError, full = 7, 9, 10, 13
	e, ok := errors.AsType[*sqlitedriver.Error](err)
	return ok && slices.Contains([]int{noMemory, interrupted, ioError, full}, e.Code()&0xff) || errors.Is(err, context.DeadlineExceeded)
}

// localDriver replaces the listener of River's SQLite driver, which polls a table every
// 50 ms, by one that hears of new jobs at once and costs nothing while idle.
type localDriver struct {
	*riversqlite.Driver
	listener *localListener
}

func (d localDriver) GetListener(*riverdriver.GetListenenerParams) riverdriver.Listener {
	return d.listener
}

type localListener struct{ queues chan string }

func (l *localListener) WaitForNotification(ctx context.Context) (*riverdriver.Notification, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case queue := <-l.queues:
		return &riverdriver.Notification{Topic: "river_insert", Payload: fmt.Sprintf(`{"queue": %q}`, queue)}, nil
	}
}

func (*localListener) Close(context.Context) error            { return nil }
func (*localListener) Connect(context.Context) error          { return nil }
func (*localListener) Listen(context.Context, string) error   { return nil }
func (*localListener) Unlisten(context.Context, string) error { return nil }
func (*localListener) Ping(context.Context) error             { return nil }
func (*localListener) Schema() string                         { return "" }
func (*localListener) SetAfterConnectExec(string)             {}
