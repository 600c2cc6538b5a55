// Package outage recognizes the errors that are nobody's mistake and will pass, so that a client
// can be told to try again. They are no faults: a service may store a fault as the user's doing.
package outage

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Error is an outage.
type Error struct {
	// Code is the stable name that clients and metrics go by.
	Code string
	// Message is fit to show to anybody.
	Message string
	// Retry is how long a client should wait.
	Retry time.Duration
	// Cause is for the log alone. It may be nil.
	Cause error
}

func (e *Error) Error() string {
	if e.Cause == nil {
		return e.Message
	}
	return e.Message + ": " + e.Cause.Error()
}

func (e *Error) Unwrap() error { return e.Cause }

// New marks the failure of something that the server depends on.
func New(code, message string, cause error) error {
	return &Error{Code: code, Message: message, Retry: usualRetry, Cause: cause}
}

// With osc's three retries, this outlasts the restart of a database.
const usualRetry = 5 * time.Second

var (
	diskFull   = &Error{Code: "disk_full", Message: "the server's disk is full", Retry: 2 * usualRetry}
	diskFailed = &Error{Code: "disk_unavailable", Message: "the server's disk cannot be read or written", Retry: 2 * usualRetry}
	database   = &Error{Code: "database_unavailable", Message: "the database is unavailable", Retry: usualRetry}
	contention = &Error{Code: "database_busy", Message: "the database has too many changes at once", Retry: time.Second}
	store      = &Error{Code: "store_unavailable", Message: "the store of files is unavailable", Retry: usualRetry}
	outdated   = &Error{Code: "server_outdated", Message: "this server is being replaced by a newer one", Retry: time.Second}
	exhausted  = &Error{Code: "server_exhausted", Message: "the server has run out of memory or open files", Retry: usualRetry}
	connection = &Error{Code: "connection_lost", Message: "the server has lost its connection to the database or another service", Retry: usualRetry}
)

// Of returns the outage that err tells of, or nil.
func Of(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && ofPostgres(e.Code) != nil {
		return ofPostgres(e.Code)
	}
	if e, ok := errors.AsType[*sqlite.Error](err); ok && ofSQLite(e.Code()) != nil {
		return ofSQLite(e.Code())
	}
	switch {
	case is(err, db.ErrNewerFormat):
		return outdated
	case is(err, blob.ErrUnavailable):
		return store
	case is(err, syscall.ENOSPC, syscall.EDQUOT):
		return diskFull
	case is(err, syscall.EIO, syscall.EROFS, syscall.ESTALE):
		return diskFailed
	case is(err, syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM):
		return exhausted
	case has[*pgconn.ConnectError](err), is(err, driver.ErrBadConn, sql.ErrConnDone, pgconn.ErrConnClosed):
		return database
	case fault.KindOf(err) == 0 && (has[*net.OpError](err) || is(err, io.ErrUnexpectedEOF)):
		// PostgreSQL's driver passes these on as they are. In a fault they are about the user's data.
		return connection
	}
	return nil
}

// ofPostgres goes by the appendix "PostgreSQL Error Codes".
func ofPostgres(code string) *Error {
	switch code {
	case "53100": // disk_full
		return diskFull
	case "40001", "40P01", "55P03": // serialization_failure, deadlock_detected, lock_not_available
		return contention
	case "25006", "25P03", "25P04", "40003": // a standby, two timeouts of a transaction, an unknown outcome
		return database
	}
	// Connection exception, insufficient resources, operator intervention, system error.
	for _, class := range []string{"08", "53", "57", "58"} {
		if strings.HasPrefix(code, class) {
			return database
		}
	}
	return nil
}

// ofSQLite goes by the primary result code, which is the low byte of an extended one.
func ofSQLite(code int) *Error {
	switch code & 0xff {
	case sqlite3.SQLITE_FULL:
		return diskFull
	case sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY:
		return diskFailed
	case sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL:
		return contention
	case sqlite3.SQLITE_NOMEM:
		return exhausted
	}
	return nil
}

func is(err error, targets ...error) bool {
	for _, target := range targets {
		if errors.Is(err, target) {
			return true
		}
	}
	return false
}

func has[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
