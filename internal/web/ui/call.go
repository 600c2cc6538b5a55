package ui

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Call is one request on its way through a handler.
type Call struct {
	*edge.Services
	Ctx context.Context
	// Actor is anonymous unless the browser has a session.
	Actor account.User
	R     *http.Request
	// W is for headers, and for the body only on a Transfer route.
	W http.ResponseWriter

	handler *Handler
	route   *Route
	query   url.Values
	ignored []string
	// form is what was posted, and origin the page that it was on.
	form   url.Values
	origin string
	// refusal is set while a page is shown again.
	refusal *refusal
	answer  answer

	live    bool
	changes []<-chan struct{}
	every   time.Duration
}

func (h *Handler) newCall(w http.ResponseWriter, r *http.Request, route *Route) *Call {
	if _, wrapped := w.(*edge.Writer); !wrapped {
		w = &edge.Writer{ResponseWriter: w}
	}
	return &Call{Services: &h.services, Ctx: r.Context(), R: r, W: w, handler: h, route: route}
}

func isPlainText(s string) bool { return utf8.ValidString(s) && !strings.Contains(s, "\x00") }

// checkText refuses what a database could not hold.
func checkText(values url.Values) error {
	for name, list := range values {
		if !isPlainText(name) || !isPlainText(strings.Join(list, " ")) {
			return fault.Invalid("invalid_parameter", "The field %.60q must be UTF-8 without NUL", name)
		}
	}
	return nil
}

// MaxAddress bounds that of a page, in bytes. A page may repeat it on every line.
const MaxAddress = 2 << 10

func (c *Call) readQuery() error {
	most := MaxAddress
	if c.R.Method == http.MethodPost || c.R.URL.Path == "/session/oidc/callback" {
		most *= 8 // It holds its page's, escaped once more, or a provider's code.
	}
	if len(c.R.URL.RequestURI()) > most {
		return fault.TooLarge("too_large", "An address may have at most %s", Bytes(MaxAddress))
	}
	query, err := url.ParseQuery(c.R.URL.RawQuery)
	if err != nil || !isPlainText(c.R.URL.Path) {
		return fault.Invalid("invalid_path", "The address is malformed")
	}
	if err := checkText(query); err != nil {
		return err
	}
	if c.R.Method == http.MethodPost {
		c.origin = Local(query.Get(originParam), "")
		query.Del(originParam)
	}
	known := strings.Fields(c.route.Params)
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if slices.Contains(known, name) || c.route.Params == "*" {
			continue
		}
		if query.Del(name); len(c.ignored) < 3 {
			c.ignored = append(c.ignored, Shorten(30, name))
		}
	}
	c.query = query
	return nil
}

// Path returns what stands for {name} in the route's pattern.
func (c *Call) Path(name string) string { return c.R.PathValue(name) }

// Param returns a query parameter, or "".
func (c *Call) Param(name string) string { return c.query.Get(name) }

// Params returns a repeated query parameter, without its empty values.
func (c *Call) Params(name string) []string {
	return slices.DeleteFunc(slices.Clone(c.query[name]), func(s string) bool { return s == "" })
}

// Flag reports whether a query parameter is there, and is neither 0 nor false.
func (c *Call) Flag(name string) bool {
	return c.query.Has(name) && c.Param(name) != "0" && c.Param(name) != "false"
}

// Number returns the path value or else the query parameter of a name, as an integer that is
// not negative. It is 0 if there is none.
func (c *Call) Number(name string) (int64, error) {
	text := c.Path(name)
	if text == "" {
		text = c.Param(name)
	}
	if text == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 0 {
		return 0, fault.Invalid("invalid_parameter", "The %s must be a number, not %.60q", name, text)
	}
	return n, nil
}

// Here returns the page's address, with the parameters that are given as names and values in
// turn in place of its own. An empty value removes one.
func (c *Call) Here(pairs ...any) string {
	return Query((&url.URL{Path: c.R.URL.Path, RawPath: c.R.URL.RawPath, RawQuery: c.query.Encode()}).String(), pairs...)
}

// Address returns the server's, with no final slash.
func (c *Call) Address() string { return c.Base(c.R) }

// WantsPage reports whether the client is a browser that is going to show the answer.
func (c *Call) WantsPage() bool { return wantsPage(c.R) }

func wantsPage(r *http.Request) bool { return strings.HasPrefix(r.Header.Get("Accept"), "text/html") }
