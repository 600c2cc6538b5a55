package ui

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outage"
)

const htmlType = "text/html; charset=utf-8"

// answer is kept until the call has given up its turn, which a slow client must not hold.
type answer struct {
	status      int
	contentType string
	body        []byte
	// page says that Render made it.
	page bool
}

func (c *Call) started() bool { return c.W.(*edge.Writer).Started() }

// Send answers with something of our own making that is not a page, such as a picture.
func (c *Call) Send(contentType string, body []byte) error {
	c.answer = answer{status: http.StatusOK, contentType: contentType, body: body}
	return nil
}

// Attach sets the headers for a user's file, which no browser will then display.
func (c *Call) Attach(name string) {
	h := c.W.Header()
	h.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	h.Set("Content-Type", "application/octet-stream")
	h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// Download answers with a user's file, on a Transfer route. etag must change with the content.
func (c *Call) Download(name, etag string, content io.ReadSeeker) error {
	c.Attach(name)
	c.W.Header().Set("ETag", strconv.Quote(etag))
	edge.ServeFile(c.W, c.R, content)
	return nil
}

var compressors = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

func (c *Call) flush() {
	if !c.started() && c.answer.status != 0 {
		c.answer.write(c.W, c.R)
	}
}

// write takes a client that has gone for no error.
func (a answer) write(w http.ResponseWriter, r *http.Request) {
	if a.contentType != "" {
		w.Header().Set("Content-Type", a.contentType)
	}
	w.Header().Add("Vary", "Accept-Encoding, Accept")
	if len(a.body) < 1024 || !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		w.Header().Set("Content-Length", strconv.Itoa(len(a.body)))
		w.WriteHeader(a.status)
		_, _ = w.Write(a.body)
		return
	}
	w.Header().Set("Content-Encoding", "gzip")
	w.WriteHeader(a.status)
	z := compressors.Get().(*gzip.Writer)
	defer compressors.Put(z)
	z.Reset(w)
	_, _ = z.Write(a.body)
	_ = z.Close()
}

var errorTemplate = Parse(templates, "templates/error.html")

type errorPage struct {
	Page
	Message, Advice string
	// Typed is what a form had that cannot be shown again.
	Typed []typedField
}

type typedField struct{ Name, Text string }

// fail answers with an error. What the server's own errors say goes only to the log.
func (c *Call) fail(err error) {
	if errors.Is(err, errLoginFirst) {
		_ = c.Redirect(Query("/session/new", "next", c.Here()), "")
		return
	}
	status, page := c.explain(err)
	if c.started() {
		// Only a broken connection tells the client that what it got is not all.
		panic(http.ErrAbortHandler)
	}
	c.W.Header().Set("Content-Security-Policy", Policy)
	c.W.Header().Del("Content-Disposition")
	if c.R.Method == http.MethodPost && !errors.Is(err, errCrossOrigin) {
		cause := err
		if fault.KindOf(err) == 0 || status >= http.StatusInternalServerError {
			err = errors.New(page.Message)
		}
		if _, turnedAway := errors.AsType[*gate.Refusal](cause); !turnedAway && c.showAgain(&refusal{action: c.Here(), values: c.form, err: err}) {
			c.answer.status = status
			return
		}
		for _, name := range slices.Sorted(maps.Keys(c.form)) {
			if text := c.Text(name); text != "" && !strings.Contains(name, "password") && len(page.Typed) < 20 {
				page.Typed = append(page.Typed, typedField{name, text})
			}
		}
	}
	c.live = false
	if status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests || c.Render(errorTemplate, page) != nil {
		// The frame of a page needs the database, which may be the very trouble.
		text := fmt.Appendln(nil, page.Message, page.Advice)
		for _, field := range page.Typed {
			text = fmt.Appendf(text, "\nYou typed as %s:\n%s\n", field.Name, field.Text)
		}
		c.answer = answer{contentType: "text/plain; charset=utf-8", body: text}
	}
	c.answer.status = status
}

func (c *Call) explain(err error) (int, *errorPage) {
	page := func(title, message, advice string) *errorPage {
		return &errorPage{Page: Page{Title: title}, Message: message, Advice: advice}
	}
	if errors.Is(err, context.DeadlineExceeded) && outage.Of(err) == nil {
		return http.StatusGatewayTimeout, page("Too slow", "This took too long.", "Try again later, or narrow it down with a filter.")
	}
	t := c.Trouble(c.W, c.R, c.Actor.Login, err)
	refused, _ := errors.AsType[*fault.Error](err)
	switch {
	case t != nil && t.Retry > 0:
		return t.Status, page("Try again", Sentence(t.Message), "Try again in a few seconds.")
	case t != nil:
		return t.Status, page("Something went wrong", Sentence(t.Message), "Try again. If that does not help, tell an administrator.")
	case refused.Kind == fault.KindUnauthenticated && c.R.Method == http.MethodPost:
		// A 401 would have to offer HTTP authentication.
		return http.StatusForbidden, page("Not logged in", Sentence(refused.Error()), "")
	case refused.Kind == fault.KindUnauthenticated:
		return http.StatusNotFound, page("Nothing to see", "This does not exist, or it takes a login to see it.", "Log in, or check the address.")
	case refused.Kind == fault.KindNotFound:
		return http.StatusNotFound, page("Not found", Sentence(refused.Error()), "Check the address, or search for the name.")
	case refused.Kind == fault.KindForbidden:
		return http.StatusForbidden, page("Not allowed", Sentence(refused.Error()), "A maintainer or an administrator can give you the right.")
	}
	return edge.Status(refused.Kind), page("That did not work", Sentence(refused.Error()), "Go back, and correct it.")
}
