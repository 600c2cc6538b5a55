package ui

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// MaxForm bounds a form as it is sent, in bytes.
const MaxForm = 8 << 20

// originParam names, in a form's action, the page that the form is on.
const originParam = "_page"

func (c *Call) readForm() error {
	done, err := c.handler.gates.forms.add(c.client())
	if err != nil {
		return err
	}
	defer done()
	// A client that stalls must not hold its place for good.
	_ = http.NewResponseController(c.W).SetReadDeadline(time.Now().Add(MaxStall))
	body, err := io.ReadAll(io.LimitReader(c.R.Body, MaxForm+1))
	_ = http.NewResponseController(c.W).SetReadDeadline(time.Time{})
	kind, _, _ := mime.ParseMediaType(c.R.Header.Get("Content-Type"))
	switch {
	case err != nil:
		return fault.Invalid("invalid_form", "The form did not arrive whole")
	case len(body) > MaxForm:
		return fault.TooLarge("too_large", "A form may have at most %s. Go back to find what you typed", Bytes(MaxForm))
	case len(body) > 0 && kind != "application/x-www-form-urlencoded":
		return fault.Invalid("invalid_form", "This form must be sent URL-encoded")
	}
	form, err := url.ParseQuery(string(body))
	if err != nil {
		return fault.Invalid("invalid_form", "The form is malformed: %w", err)
	}
	c.form = form
	return checkText(form)
}

// Keep notes a field that a Transfer route has read by itself, for Field and in case of a refusal.
func (c *Call) Keep(name, value string) error {
	if c.form == nil {
		c.form = url.Values{}
	}
	c.form.Add(name, value)
	return checkText(url.Values{name: {value}})
}

// Text returns a posted field as it was typed, with LF for the CRLF that browsers send.
func (c *Call) Text(name string) string { return strings.ReplaceAll(c.form.Get(name), "\r\n", "\n") }

// Field is Text without the space around it.
func (c *Call) Field(name string) string { return strings.TrimSpace(c.Text(name)) }

// Fields returns the values of a field that is repeated, as check boxes are.
func (c *Call) Fields(name string) []string { return c.form[name] }

// Checked reports whether a check box was.
func (c *Call) Checked(name string) bool { return c.form.Get(name) != "" }

// refusal is a form that was sent and refused.
type refusal struct {
	action string
	values url.Values
	err    error
	// found says that the page has asked for this form.
	found bool
}

// Form is one form of a page. Forms are told apart by their targets.
type Form struct {
	// Action is the value of the attribute.
	Action  string
	refusal *refusal
}

// Form returns the form that is posted to target, an address whose parameters Query has written.
func (c *Call) Form(target string) Form {
	f := Form{Action: Query(target, originParam, c.Here())}
	if c.refusal != nil && c.refusal.action == target {
		f.refusal, c.refusal.found = c.refusal, true
	}
	return f
}

// Refusal returns why a form of this page was just refused, or nil.
func (c *Call) Refusal() error {
	if c.refusal == nil {
		return nil
	}
	return c.refusal.err
}

// Refused reports whether this is the form that was just refused.
func (f Form) Refused() bool { return f.refusal != nil }

// Value returns what was typed into a field of a refused form, and otherwise initial.
func (f Form) Value(name string, initial any) string {
	if f.refusal == nil {
		return fmt.Sprint(initial)
	}
	return strings.ReplaceAll(f.refusal.values.Get(name), "\r\n", "\n")
}

// Chosen reports whether a check box, radio button or option of that name and value was chosen in
// a refused form, and otherwise returns initial.
func (f Form) Chosen(name string, value any, initial bool) bool {
	if f.refusal == nil {
		return initial
	}
	return slices.Contains(f.refusal.values[name], fmt.Sprint(value))
}

const noticeCookie = "packhouse_notice"

// Redirect sends the browser to an address of this site, and shows a notice there unless it is empty.
func (c *Call) Redirect(address, notice string) error {
	if notice != "" {
		http.SetCookie(c.W, c.Cookie(c.R, noticeCookie, base64.RawURLEncoding.EncodeToString([]byte(Shorten(600, notice))), time.Minute))
	}
	c.W.Header().Set("Location", Local(address, "/"))
	c.answer = answer{status: http.StatusSeeOther}
	return nil
}

// Origin returns the address of the page that the form was on, or "/".
func (c *Call) Origin() string { return Local(c.origin, "/") }

// Done returns to the form's page with a notice if err is nil, and otherwise returns err.
func (c *Call) Done(err error, notice string) error {
	if err != nil {
		return err
	}
	return c.Redirect(c.Origin(), notice)
}

// takeNotice returns the notice that a redirect has left, once.
func (c *Call) takeNotice() string {
	cookie, err := c.R.Cookie(noticeCookie)
	if errors.Is(err, http.ErrNoCookie) || c.live {
		return ""
	}
	http.SetCookie(c.W, c.Cookie(c.R, noticeCookie, "", -time.Second))
	text, _ := base64.RawURLEncoding.DecodeString(cookie.Value)
	return strings.ToValidUTF8(string(text), "")
}
