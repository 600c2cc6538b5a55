package db

import (
	"context"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const commitTimeout = time.Minute

// beginningConnector lets a context say how a transaction begins, which saves a round trip.
type beginningConnector struct{ driver.Connector }

type beginningConn struct{ *stdlib.Conn }

type beginKey struct{}

func (b beginningConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := b.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return beginningConn{conn.(*stdlib.Conn)}, nil
}

func (c beginningConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	query, ok := ctx.Value(beginKey{}).(string)
	if !ok {
		return c.Conn.BeginTx(ctx, options)
	}
	conn := c.Conn.Conn()
	if _, err := conn.Exec(ctx, query); err != nil {
		// Nothing has been written, so database/sql may try again if the connection was dead.
		if conn.IsClosed() && ctx.Err() == nil {
			return nil, errors.Join(driver.ErrBadConn, err)
		}
		_ = conn.Close(ctx)
		return nil, err
	}
	return begun{ctx, conn}, nil
}

type begun struct {
	ctx  context.Context
	conn *pgx.Conn
}

func (b begun) Rollback() error { return b.end("ROLLBACK") }
func (b begun) Commit() error   { return b.end("COMMIT") }

// end outlasts a caller that has gone, so that a commit is followed by what OnCommit was given.
func (b begun) end(command string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(b.ctx), commitTimeout)
	defer cancel()
	tag, err := b.conn.Exec(ctx, command)
	if b.conn.PgConn().TxStatus() != 'I' {
		_ = b.conn.Close(ctx)
	}
	if err == nil && tag.String() != command {
		return pgx.ErrTxCommitRollback
	}
	return err
}
