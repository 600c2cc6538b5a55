package api

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// sourceServer serves accounts, projects and sources on loopback. It has the users Admin, alice
// and bob, whose passwords are their logins followed by testSecret.
type sourceServer struct {
	*httptest.Server
	edge.Services
	t *testing.T
}

const testSecret = ":sécret"

func newSourceServer(t *testing.T, policy account.Registration) *sourceServer {
	t.Helper()
	d, events := dbtest.Open(t, dbtest.SQLite(t)), new(event.Bus)
	s := &sourceServer{t: t}
	blobs, err := blob.OpenDir(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	s.Log = slog.New(slog.NewTextHandler(t.Output(), nil))
	s.Accounts = account.New(account.Options{DB: d, Events: events, Registration: policy, HashKiB: 8})
	s.Projects = project.New(project.Options{DB: d, Events: events, Accounts: s.Accounts})
	s.Sources = source.New(source.Options{DB: d, Events: events, Blobs: blobs, Projects: s.Projects})
	if _, err := s.Accounts.EnsureAdmin(t.Context(), "Admin"+testSecret); err != nil {
		t.Fatal(err)
	}
	for _, login := range []string{"alice", "bob"} {
		if _, err := s.Accounts.Register(t.Context(), account.System, login, account.Change{Password: new(login + testSecret)}); err != nil {
			t.Fatal(err)
		}
	}
	s.Server = httptest.NewServer(New(s.Services))
	t.Cleanup(s.Close)
	return s
}

// request makes "METHOD /path" a request from login, or from nobody if that is empty.
func (s *sourceServer) request(login, line string, body io.Reader) *http.Request {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+path, body)
	if err != nil {
		s.t.Fatal(err)
	}
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if login != "" {
		r.SetBasicAuth(login, login+testSecret)
	}
	return r
}

type testAnswer struct {
	status int
	header http.Header
	body   string
}

func (s *sourceServer) roundTrip(r *http.Request) testAnswer {
	s.t.Helper()
	response, err := s.Client().Do(r)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return testAnswer{response.StatusCode, response.Header, string(body)}
}

func (s *sourceServer) try(login, line, body string) testAnswer {
	s.t.Helper()
	return s.roundTrip(s.request(login, line, strings.NewReader(body)))
}

// must returns the body of an answer that has to be 200.
func (s *sourceServer) must(login, line, body string) string {
	s.t.Helper()
	a := s.try(login, line, body)
	if a.status != http.StatusOK {
		s.t.Fatalf("%s: %d %s", line, a.status, a.body)
	}
	return a.body
}

// plum makes the package home:alice/plum, with one file in one revision.
func (s *sourceServer) plum() *sourceServer {
	s.t.Helper()
	s.must("alice", "PUT /source/home:alice/plum/_meta", `<package name="plum"/>`)
	s.must("alice", "PUT /source/home:alice/plum/a.txt", "one\n")
	return s
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func wantExactly(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}
