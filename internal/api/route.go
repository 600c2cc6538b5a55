package api

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// authMode says how a route learns who is calling.
type authMode int

const (
	// authRequired asks an anonymous caller to log in.
	authRequired authMode = iota
	// authOptional lets an anonymous caller through, but refuses a wrong password.
	authOptional
	// authOwn leaves the headers to the handler. The caller counts as anonymous.
	authOwn
)

// route is one row of the table.
type route struct {
	// pattern is "METHOD /path" or "METHOD /path?cmd=NAME". In the path, {name} is any one
	// segment, and a final {name...} is the rest, which may be empty and keeps its final slash.
	// Of two paths that fit, the one whose first differing segment is literal wins. GET
	// answers HEAD too.
	pattern string
	// summary says what it does, for the OpenAPI description.
	summary string
	// params are the query parameters that handle heeds, with spaces between them. Only those
	// that end in * may be repeated, and any other is refused. A lone * admits any query.
	params string
	// handle writes the answer, or returns an error. A fault is the caller's doing.
	handle func(c *call) error
	auth   authMode
	// maxBody bounds the request's body, in bytes, in place of MaxBody.
	maxBody int64
	// reads marks a POST that changes nothing.
	reads bool
}

// entry is a route with its pattern taken apart.
type entry struct {
	route
	method, path, cmd string
	segments          []string
	// repeats has a key for each parameter.
	repeats map[string]bool
}

// router is sorted so that the first path to fit is the best.
type router []*entry

func newRouter(routes []route) router {
	var r router
	for _, route := range routes {
		e := &entry{route: route, repeats: map[string]bool{}}
		e.method, e.path, _ = strings.Cut(route.pattern, " ")
		e.path, e.cmd, _ = strings.Cut(e.path, "?cmd=")
		e.segments = splitPath(e.path)
		for param := range strings.FieldsSeq(route.params) {
			name, repeats := strings.CutSuffix(param, "*")
			e.repeats[name] = repeats
		}
		if e.cmd != "" {
			e.repeats["cmd"] = false
		}
		r = append(r, e)
	}
	slices.SortStableFunc(r, func(a, b *entry) int {
		return slices.CompareFunc(a.segments, b.segments, func(a, b string) int { return int(kindOf(a) - kindOf(b)) })
	})
	return r
}

type segmentKind int

const (
	literalSegment segmentKind = iota
	anySegment
	restSegment
)

func kindOf(segment string) segmentKind {
	switch {
	case strings.HasSuffix(segment, "...}"):
		return restSegment
	case strings.HasPrefix(segment, "{"):
		return anySegment
	}
	return literalSegment
}

// splitPath collapses slashes, as osc doubles some.
func splitPath(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

func (e *entry) fits(segments []string) bool {
	for i, want := range e.segments {
		kind := kindOf(want)
		if kind == restSegment {
			return true
		}
		if i == len(segments) || kind == literalSegment && want != segments[i] {
			return false
		}
	}
	return len(segments) == len(e.segments)
}

// find returns the route of a call, and gives the call its query and the values of its path.
func (r router) find(c *call) (*entry, error) {
	segments, query, err := parseURL(c.r.URL)
	if err != nil {
		return nil, err
	}
	method, cmd := c.r.Method, query.Get("cmd")
	if method == http.MethodHead {
		method = http.MethodGet
	}
	var commands []string
	for _, e := range r {
		if e.method != method || !e.fits(segments) {
			continue
		}
		if e.cmd == cmd || e.params == "*" {
			c.query = query
			e.setPathValues(c.r, segments)
			return e, nil
		}
		if e.cmd != "" {
			commands = append(commands, e.cmd)
		}
	}
	switch {
	case len(commands) > 0 && cmd == "":
		return nil, fault.Invalid("missing_parameter", "the parameter cmd is required: choose from %s", strings.Join(commands, ", "))
	case len(commands) > 0:
		return nil, fault.Invalid("unknown_command", "unknown cmd %.60q: choose from %s", cmd, strings.Join(commands, ", "))
	case cmd != "":
		return nil, fault.NotFound("unknown_route", "Packhouse has no route %.20s %.300q with cmd %.60q", method, c.r.URL.Path, cmd)
	}
	return nil, fault.NotFound("unknown_route", "Packhouse has no route %.20s %.300q", method, c.r.URL.Path)
}

func (e *entry) setPathValues(r *http.Request, segments []string) {
	for i, segment := range e.segments {
		switch name := strings.Trim(segment, "{.}"); kindOf(segment) {
		case anySegment:
			r.SetPathValue(name, segments[i])
		case restSegment:
			rest := strings.Join(segments[i:], "/")
			if rest != "" && strings.HasSuffix(r.URL.Path, "/") {
				rest += "/"
			}
			r.SetPathValue(name, rest)
		}
	}
}

// parseURL returns only text that a database can hold. An escaped slash stays in its segment.
func parseURL(u *url.URL) (segments []string, query url.Values, err error) {
	if query, err = url.ParseQuery(u.RawQuery); err != nil {
		return nil, nil, fault.Invalid("invalid_parameter", "the query is malformed: %w", err)
	}
	if !isPlainText(u.Path) {
		return nil, nil, fault.Invalid("invalid_path", "the path must be UTF-8 without NUL")
	}
	for name, values := range query {
		if !isPlainText(strings.Join(values, " ")) {
			return nil, nil, fault.Invalid("invalid_parameter", "the parameter %.60q must be UTF-8 without NUL", name)
		}
	}
	segments = splitPath(u.EscapedPath())
	for i := range segments {
		if segments[i], err = url.PathUnescape(segments[i]); err != nil {
			return nil, nil, fault.Invalid("invalid_path", "the path is malformed: %w", err)
		}
	}
	return segments, query, nil
}

func isPlainText(s string) bool { return utf8.ValidString(s) && !strings.Contains(s, "\x00") }

func (e *entry) checkQuery(query url.Values) error {
	if e.params == "*" {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch repeats, known := e.repeats[name]; {
		case !known:
			return fault.Invalid("unknown_parameter", "unknown parameter %.60q for %s", name, e.pattern)
		case len(query[name]) > 1 && !repeats:
			return fault.Invalid("invalid_parameter", "the parameter %s is given more than once", name)
		}
	}
	return nil
}
