package edge

import (
	"context"
	"net/http"
)

// LoginServices vouch for users and record what they change.
type LoginServices struct{}

type unproxiedKey struct{}

// Unproxied returns r as one that no login proxy has sent, whatever its address.
func Unproxied(r *http.Request) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), unproxiedKey{}, true))
}
