// Package fault marks the errors that are the caller's doing, so that an edge can answer
// with the right status. Any other error is the server's own.
package fault

import (
	"errors"
	"fmt"
)

// Kind is the class of a refusal.
type Kind int

// The classes of refusal.
const (
	KindInvalid Kind = iota + 1
	KindUnauthenticated
	KindForbidden
	KindNotFound
	KindConflict
	KindTooLarge
)

// Error is a refusal whose message is fit to show to the caller.
type Error struct {
	Kind Kind
	// Code is the stable name that clients branch on, such as "unknown_package".
	Code string
	err  error
}

func (e *Error) Error() string { return e.err.Error() }
func (e *Error) Unwrap() error { return e.err }

// Invalid refuses malformed or contradictory input.
func Invalid(code, format string, args ...any) error {
	return &Error{KindInvalid, code, fmt.Errorf(format, args...)}
}

// Unauthenticated asks the caller to log in.
func Unauthenticated(code, format string, args ...any) error {
	return &Error{KindUnauthenticated, code, fmt.Errorf(format, args...)}
}

// Forbidden refuses a known caller.
func Forbidden(code, format string, args ...any) error {
	return &Error{KindForbidden, code, fmt.Errorf(format, args...)}
}

// NotFound reports that the named object does not exist.
func NotFound(code, format string, args ...any) error {
	return &Error{KindNotFound, code, fmt.Errorf(format, args...)}
}

// Conflict refuses an action that the object's present state rules out.
func Conflict(code, format string, args ...any) error {
	return &Error{KindConflict, code, fmt.Errorf(format, args...)}
}

// TooLarge refuses input that is over a stated limit.
func TooLarge(code, format string, args ...any) error {
	return &Error{KindTooLarge, code, fmt.Errorf(format, args...)}
}

// KindOf returns the class of the refusal in err's chain, or 0 if there is none.
func KindOf(err error) Kind {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind
	}
	return 0
}

// Missing reports whether err says that something does not exist.
func Missing(err error) bool { return KindOf(err) == KindNotFound }

// UnlessMissing returns err, or nil if it is Missing.
func UnlessMissing(err error) error {
	if Missing(err) {
		return nil
	}
	return err
}

// UnlessRefused returns err, or nil if it is a refusal of any kind.
func UnlessRefused(err error) error {
	if KindOf(err) != 0 {
		return nil
	}
	return err
}
