package mirror

import (
	"errors"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/outbound"
)

// Error is a failure that is a mirror's doing and not this server's.
type Error struct {
	// verdict completes "the mirror ...".
	verdict string
	// address is the file in question.
	address string
	err     error
}

func (e *Error) Error() string {
	return fmt.Sprintf("the mirror %s: %.300s: %.500s", e.verdict, redacted(e.address), e.err)
}

func (e *Error) Unwrap() error { return e.err }

const (
	verdictDown    = "is down"
	verdictCorrupt = "sends bad data"
)

// unreachable blames a mirror for a request that failed.
func unreachable(address string, err error) error {
	if _, ok := errors.AsType[*outbound.RefusedError](err); ok {
		return &Error{"is not allowed", address, err}
	}
	if outbound.IsNotFound(err) {
		return &Error{"lacks a file", address, err}
	}
	return &Error{verdictDown, address, err}
}

func isDown(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.verdict == verdictDown
}

func corrupt(address string, err error) error { return &Error{verdictCorrupt, address, err} }

func stale(address, format string, args ...any) error {
	return &Error{"is out of date", address, fmt.Errorf(format, args...)}
}

// problemOf returns what Status.Problem says of err. The server's own errors are for its log.
func problemOf(err error) string {
	if err == nil {
		return ""
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return db.Text(e.Error())
	}
	return "the server cannot store what the mirror sends; its log says why"
}
