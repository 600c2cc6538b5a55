package ui

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outage"
)

// PageTime bounds the making of a page.
const PageTime = 30 * time.Second

// Policy is the Content-Security-Policy of pages.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// Handler serves the pages, and leaves all other addresses to the API.
type Handler struct {
	services edge.Services
	api      http.Handler
	mux      *http.ServeMux
	routes   map[string]*Route
	assets   *assets
	origins  http.CrossOriginProtection
	gates    *gates
}

// NewHandler returns the handler of the areas' routes.
func NewHandler(services edge.Services, api http.Handler, areas ...Area) *Handler {
	services.Log = cmp.Or(services.Log, slog.Default())
	h := &Handler{services: services, api: api, mux: http.NewServeMux(), routes: map[string]*Route{}, assets: bundle(areas), gates: newGates()}
	for _, area := range areas {
		for _, route := range area.Routes {
			h.routes[route.Pattern] = &route
			h.mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, r *http.Request) { h.dispatch(w, r, &route) })
		}
	}
	h.assets.register(h.mux)
	return h
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if _, pattern := h.mux.Handler(r); pattern == "" {
		h.passOn(w, r)
		return
	}
	h.mux.ServeHTTP(w, r)
}

// passOn gives a browser a page where the API has no route either.
func (h *Handler) passOn(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet || !wantsPage(r) {
		h.api.ServeHTTP(w, r)
		return
	}
	watched := &routeWatcher{ResponseWriter: w}
	if h.api.ServeHTTP(watched, r); watched.unknown {
		clear(w.Header())
		h.serve(w, r, &Route{Params: "*", Handle: func(*Call) error { return fault.NotFound("unknown_route", "There is no page at this address") }})
	}
}

// routeWatcher swallows the API's answer if that says that it has no such route.
type routeWatcher struct {
	http.ResponseWriter
	unknown bool
}

func (w *routeWatcher) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *routeWatcher) WriteHeader(status int) {
	if w.unknown = w.Header().Get("X-Opensuse-Errorcode") == "unknown_route"; !w.unknown {
		w.ResponseWriter.WriteHeader(status)
	}
}

func (w *routeWatcher) Write(p []byte) (int, error) {
	if w.unknown {
		return len(p), nil
	}
	return w.ResponseWriter.Write(p)
}

// rerunKey marks a request that is routed only so as to show a page again. Its value takes the route.
type rerunKey struct{}

func (h *Handler) dispatch(w http.ResponseWriter, r *http.Request, route *Route) {
	if again, ok := r.Context().Value(rerunKey{}).(func(*http.Request, *Route)); ok {
		again(r, route)
		return
	}
	h.serve(w, r, route)
}

func (h *Handler) serve(w http.ResponseWriter, r *http.Request, route *Route) {
	header := w.Header()
	header.Set("Content-Security-Policy", Policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "private, no-cache")
	c := h.newCall(w, r, route)
	err := c.pass()
	switch {
	case err != nil:
	case route.Kind != Transfer && r.Method == http.MethodGet && r.Header.Get("Accept") == eventStream:
		err = c.follow()
	default:
		err = c.run()
	}
	if errors.Is(err, ErrNotAPage) {
		clear(header)
		h.passOn(w, r)
		return
	}
	if err != nil {
		c.fail(err)
	}
	c.flush()
}

// pass is admit within the bounds of the server's gate. A form is read before its sender is
// counted, so that a refusal can give back what was typed.
func (c *Call) pass() error {
	v := gate.Of(c.Ctx)
	v.Route = c.route.Pattern
	if err := v.Knock(); err != nil {
		return err
	}
	err := c.admit()
	if outage.Of(err) != nil && c.R.Method == http.MethodPost && c.route.Kind != Transfer {
		_ = c.readForm() // The outage is what to report.
	}
	return cmp.Or(v.Admit(edge.ClassOf(c.Actor), c.Actor.Login), err)
}

// admit learns who is calling and what with, and refuses what no handler should see.
func (c *Call) admit() (err error) {
	posted := c.R.Method == http.MethodPost
	if c.handler.origins.Check(c.R) != nil {
		return errCrossOrigin
	}
	// Somebody whom a proxy names and we refuse can still log in as Admin.
	if c.Actor, err = c.SessionUser(c.R); err != nil && (fault.KindOf(err) != fault.KindForbidden || !strings.HasPrefix(c.R.URL.Path, "/session")) {
		return err
	}
	if err := c.readQuery(); err != nil {
		return err
	}
	if posted && c.route.Kind != Transfer {
		if err := c.readForm(); err != nil {
			return err
		}
	}
	switch {
	case posted && len(c.ignored) > 0:
		return fault.Invalid("unknown_parameter", "This form has no parameter %q", c.ignored[0])
	case !c.Actor.Anonymous() || c.route.Access == Anybody:
	case posted:
		return fault.Unauthenticated("authentication_required", "You are not logged in. Log in in another tab, and send the form again")
	case c.route.Access == Login:
		return errLoginFirst
	}
	return nil
}

var (
	errCrossOrigin = fault.Forbidden("cross_origin", "A page of another site may not make changes here")
	errLoginFirst  = errors.New("log in first")
)

// run calls the route's handler within the bounds of its kind.
func (c *Call) run() (err error) {
	leave, err := c.handler.gates.enter(c)
	if err != nil {
		return err
	}
	defer leave()
	if c.route.Kind != Transfer {
		ctx, cancel := context.WithTimeout(c.R.Context(), PageTime)
		defer cancel()
		c.Ctx = ctx
	}
	defer func() {
		c.Ctx = c.R.Context()
		switch p := recover(); p {
		case nil:
		case http.ErrAbortHandler:
			panic(p)
		default:
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return c.route.Handle(c)
}

// showAgain renders the page that a refused form was on, and reports whether it could.
func (c *Call) showAgain(refusal *refusal) (shown bool) {
	address, err := url.Parse(c.origin)
	if c.origin == "" || err != nil {
		return false
	}
	again := func(r *http.Request, route *Route) {
		page := c.handler.newCall(c.W, r, route)
		page.Actor, page.refusal = c.Actor, refusal
		if route.Kind == Transfer || route.Access == Login && c.Actor.Anonymous() || page.readQuery() != nil {
			return
		}
		// A page that no longer has the form would lose what was typed.
		if shown = page.run() == nil && page.answer.page && refusal.found; shown {
			c.answer = page.answer
		}
	}
	r := c.R.Clone(context.WithValue(c.R.Context(), rerunKey{}, again))
	r.Method, r.URL, r.Body = http.MethodGet, address, http.NoBody
	if _, pattern := c.handler.mux.Handler(r); c.handler.routes[pattern] != nil {
		c.handler.mux.ServeHTTP(discard{}, r)
	}
	return shown
}

// discard takes the redirect with which a ServeMux answers an untidy path.
type discard struct{}

func (discard) Header() http.Header         { return http.Header{} }
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteHeader(int)             {}
