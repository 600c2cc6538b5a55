// Package ui is what all pages are made with: routes, forms, templates and live parts. It keeps
// the promises that no page should have to remember: the content security policy, the check of
// origins, bounds on the work in progress, and forms that keep what was typed.
package ui

import (
	"errors"
	"io/fs"
)

// Area is a group of pages.
type Area struct {
	Routes []Route
	// Files may hold a style.css and a script.js, which join the one stylesheet and the one script.
	Files fs.FS
}

// Route is a page, or the target of a form.
type Route struct {
	// Pattern is "GET /path" or "POST /path", as for http.ServeMux. A GET must change nothing.
	Pattern string
	// Params are the query parameters that Handle heeds, with spaces between them. A page says
	// that it has passed over any other, and a form is refused.
	Params string
	// Handle answers, or returns an error. If that is a fault and the request came from a form,
	// the form's page is shown again with the fault and all that was typed.
	Handle func(c *Call) error
	Access Access
	Kind   Kind
}

// Access says who gets to a route's handler. Permissions remain the services' to decide.
type Access int

const (
	// Usual lets anybody GET, and takes a login for POST.
	Usual Access = iota
	// Login takes a login.
	Login
	// Anybody takes none.
	Anybody
)

// Kind says how a route's work is bounded.
type Kind int

const (
	// Ordinary has PageTime, and waits its turn.
	Ordinary Kind = iota
	// Heavy is Ordinary with fewer turns, for diffs, graphs and the like.
	Heavy
	// Transfer writes to Call.W or reads a multipart body by itself, for as long as that takes.
	Transfer
)

// ErrNotAPage passes the request on to the API, if the handler has not answered.
var ErrNotAPage = errors.New("not a page")
