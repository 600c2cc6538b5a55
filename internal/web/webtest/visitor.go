// Package webtest uses pages as a browser without script does: it follows links, and fills in
// the forms that a page has.
package webtest

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// Visitor is a browser with its cookies.
type Visitor struct {
	t      testing.TB
	base   *url.URL
	client *http.Client
}

// Visit returns a visitor who has logged in, or an anonymous one if login is empty.
func Visit(t testing.TB, s *site.Site, login string) *Visitor {
	t.Helper()
	jar, _ := cookiejar.New(nil)
	base, _ := url.Parse(s.URL)
	v := &Visitor{t, base, &http.Client{Jar: jar, CheckRedirect: func(r *http.Request, via []*http.Request) error {
		if len(via) > 5 || r.URL.Host != base.Host {
			return http.ErrUseLastResponse
		}
		return nil
	}}}
	t.Cleanup(v.client.CloseIdleConnections)
	if login != "" {
		// The API's session is the same as the form's, and does not take the start page.
		r := s.Request(login, "GET /person/"+login, "")
		if page := v.Send(r); page.Status != http.StatusOK {
			t.Fatalf("%s cannot log in: %s", login, page.HTML)
		}
	}
	return v
}

// Request returns one for an address of the site, as a browser would make it.
func (v *Visitor) Request(method, address string, body io.Reader) *http.Request {
	v.t.Helper()
	u, err := v.base.Parse(address)
	if err != nil || u.Host != v.base.Host {
		v.t.Fatalf("%q is no address of the site", address)
	}
	r, err := http.NewRequestWithContext(v.t.Context(), method, u.String(), body)
	if err != nil {
		v.t.Fatal(err)
	}
	r.Header.Set("Accept", "text/html")
	r.Header.Set("Sec-Fetch-Site", "same-origin")
	return r
}

// Send returns the page that a request leads to, after redirects.
func (v *Visitor) Send(r *http.Request) *Page {
	v.t.Helper()
	response, err := v.client.Do(r)
	if err != nil {
		v.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		v.t.Fatal(err)
	}
	root, err := html.Parse(bytes.NewReader(body))
	if err != nil {
		v.t.Fatal(err)
	}
	return &Page{Status: response.StatusCode, Header: response.Header, URL: response.Request.URL, HTML: string(body), Root: root, visitor: v}
}

// Try returns whatever is at an address.
func (v *Visitor) Try(address string) *Page {
	v.t.Helper()
	return v.Send(v.Request(http.MethodGet, address, nil))
}

// Open returns a page that has to be there.
func (v *Visitor) Open(address string) *Page {
	v.t.Helper()
	return v.Try(address).WantStatus(http.StatusOK)
}

// Post sends fields, given as names and values in turn, with no form.
func (v *Visitor) Post(address string, fields ...string) *Page {
	v.t.Helper()
	values := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		values.Add(fields[i], fields[i+1])
	}
	r := v.Request(http.MethodPost, address, strings.NewReader(values.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return v.Send(r)
}

// Stream is an open stream of server-sent events.
type Stream struct {
	t     testing.TB
	lines *bufio.Scanner
}

// Listen opens the event stream at an address, for at most two minutes.
func (v *Visitor) Listen(address string) *Stream {
	v.t.Helper()
	ctx, cancel := context.WithTimeout(v.t.Context(), 2*time.Minute)
	r := v.Request(http.MethodGet, address, nil).WithContext(ctx)
	r.Header.Set("Accept", "text/event-stream")
	response, err := v.client.Do(r)
	v.t.Cleanup(cancel)
	if err != nil {
		v.t.Fatal(err)
	}
	v.t.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		v.t.Fatalf("the stream at %s has status %d", address, response.StatusCode)
	}
	s := &Stream{v.t, bufio.NewScanner(response.Body)}
	s.lines.Buffer(nil, 16<<20)
	return s
}

// Await returns the first event that holds part, with its name and id in the lines before its data.
func (s *Stream) Await(part string) string {
	s.t.Helper()
	var event, last string
	for s.lines.Scan() {
		if line := s.lines.Text(); line != "" {
			event += strings.TrimPrefix(line, "data: ") + "\n"
		} else if strings.Contains(event, part) {
			return event
		} else {
			event, last = "", event
		}
	}
	s.t.Fatalf("the stream ended without %q: %v; the last event was:\n%s", part, s.lines.Err(), last)
	return ""
}
