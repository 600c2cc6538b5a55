package db

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	sqlitedriver "modernc.org/sqlite"
)

// An SQLite connection keeps this many compiled statements, each of at most so many bytes of SQL.
// Compiling takes longer than most of our queries do. PostgreSQL's driver keeps its own.
const (
	maxKeptStatements = 512
	maxKeptSQL        = 4 << 10
)

func openKeeping(dsn string) (*sql.DB, error) {
	connector, err := sqlitedriver.NewConnector(dsn)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(keepingConnector{connector}), nil
}

type keepingConnector struct{ driver.Connector }

func (k keepingConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := k.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return &keepingConn{conn.(preparer), map[string]*keptStatement{}}, nil
}

// preparer is a connection that cannot query directly, so database/sql prepares, runs and
// closes a statement each time.
type preparer interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.Pinger
	driver.SessionResetter
	driver.Validator
}

// keepingConn hands out the statements that were closed before. database/sql never uses
// a connection from two goroutines at once.
type keepingConn struct {
	preparer
	// idle has no statement that is in use.
	idle map[string]*keptStatement
}

func (c *keepingConn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if s := c.idle[query]; s != nil {
		delete(c.idle, query)
		return s, nil
	}
	s, err := c.preparer.PrepareContext(ctx, query)
	if err != nil || len(query) > maxKeptSQL {
		return s, err
	}
	return &keptStatement{s.(statement), c, query}, nil
}

func (c *keepingConn) Close() error { return errors.Join(c.forget(), c.preparer.Close()) }

func (c *keepingConn) forget() (err error) {
	for _, s := range c.idle {
		err = errors.Join(err, s.statement.Close())
	}
	clear(c.idle)
	return err
}

type statement interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

type keptStatement struct {
	statement
	conn  *keepingConn
	query string
}

func (s *keptStatement) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.statement.ExecContext(unwatched(ctx), args)
}

func (s *keptStatement) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.statement.QueryContext(unwatched(ctx), args)
}

// unwatched lets a statement that has begun run on, unless the caller has set a deadline. The
// driver watches a context with a goroutine, which costs more than most of our statements do.
func unwatched(ctx context.Context) context.Context {
	if _, limited := ctx.Deadline(); limited || ctx.Err() != nil {
		return ctx
	}
	return context.WithoutCancel(ctx)
}

// Close keeps the statement. A full connection starts afresh, and soon has the common ones again.
func (s *keptStatement) Close() (err error) {
	if s.conn.idle[s.query] != nil {
		return s.statement.Close()
	}
	if len(s.conn.idle) == maxKeptStatements {
		err = s.conn.forget()
	}
	s.conn.idle[s.query] = s
	return err
}
