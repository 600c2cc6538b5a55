package api

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/fault"
)

func TestRouterAndErrors(t *testing.T) {
	echo := func(label, name string) func(*call) error {
		return func(c *call) error { return c.text([]byte(label + " " + c.path(name))) }
	}
	routes := []route{
		{pattern: "GET /a/{rest...}", params: "*", handle: echo("rest", "rest")},
		{pattern: "GET /a/{x}/c", handle: echo("any", "x")},
		{pattern: "GET /a/b/{x}", handle: echo("literal", "x")},
		{pattern: "GET /panic", handle: func(*call) error { panic("secret") }},
		{pattern: "GET /error", handle: func(*call) error { return errors.New("secret") }},
		{pattern: "GET /packhouse/v1/x", handle: func(*call) error { return fault.Conflict("busy", "it is busy") }},
		{pattern: "PUT /packhouse/v1/x", maxBody: 3, handle: func(c *call) error { return c.readJSON(new(int)) }},
		{pattern: "GET /late", handle: func(c *call) error { return errors.Join(c.text([]byte("half")), io.ErrClosedPipe) }},
	}
	for i := range routes {
		routes[i].auth = authOwn
	}
	var log strings.Builder
	s := &server{Services: edge.Services{Log: slog.New(slog.NewTextHandler(&log, nil))}, router: newRouter(routes)}
	serve := func(line string) string {
		method, path, _ := strings.Cut(line, " ")
		w := httptest.NewRecorder()
		s.ServeHTTP(w, httptest.NewRequest(method, path, io.MultiReader(strings.NewReader("1234"))))
		return fmt.Sprint(w.Code, " ", strings.TrimSpace(w.Body.String()))
	}
	for line, want := range map[string]string{
		"GET /a/b/c":           "200 literal c",
		"HEAD /a/x+%2Fy/c":     "200 any x+/y",
		"GET /a/x//y/?cmd=1&z": "200 rest x/y/",
		"GET /a/":              "200 rest",
		"GET /packhouse/v1/x":  `409 {"code":"busy","message":"it is busy"}`,
		"PUT /packhouse/v1/x":  `413 {"code":"too_large","message":"the body of the request is larger than 3 bytes"}`,
	} {
		wantExactly(t, serve(line), want)
	}
	for _, line := range []string{"GET /panic", "GET /error"} {
		log.Reset()
		if got := serve(line); !strings.HasPrefix(got, "500 <status") || strings.Contains(got, "secret") || !strings.Contains(log.String(), "secret") {
			t.Errorf("%s: got %s, and logged %s", line, got, &log)
		}
	}
	defer func() { wantExactly(t, fmt.Sprint(recover()), http.ErrAbortHandler.Error()) }()
	serve("GET /late")
}

func TestLogin(t *testing.T) {
	s := newSourceServer(t, account.Deny).plum()
	cookie, err := http.ParseSetCookie(s.try("alice", "GET /source", "").header.Get("Set-Cookie"))
	if err != nil || cookie.MaxAge == 0 || !cookie.HttpOnly {
		t.Fatal(cookie, err)
	}
	for _, c := range []struct {
		name, login, cookie, origin string
		want                        int
	}{
		{"cookie", "", cookie.Value, "", 200},
		{"own page", "", cookie.Value, s.URL, 200},
		{"another site's page", "", cookie.Value, "https://example.org", 403},
		{"stale cookie", "", cookie.Value + "x", "", 401},
		{"password over stale cookie", "alice", "x", "", 200},
		{"password over cookie", "bob", cookie.Value, "", 403},
		{"unknown user", "carol", cookie.Value, "", 401},
	} {
		r := s.request(c.login, "PUT /source/home:alice/plum/a.txt", strings.NewReader("x"))
		r.AddCookie(&http.Cookie{Name: cookie.Name, Value: c.cookie})
		r.Header.Set("Origin", c.origin)
		if a := s.roundTrip(r); a.status != c.want || (a.status == 401) != strings.HasPrefix(a.header.Get("WWW-Authenticate"), "Basic realm=") {
			t.Errorf("%s: %d %v", c.name, a.status, a.header)
		}
	}
}

// putWhole sends all that it has of a body before it reads the answer, as osc does.
func (s *sourceServer) putWhole(login string, declared, sent int) string {
	conn, err := net.Dial("tcp", s.Listener.Addr().String())
	if err != nil {
		s.t.Fatal(err)
	}
	defer conn.Close()
	auth := s.request(login, "GET /", nil).Header.Get("Authorization")
	_, err = fmt.Fprintf(conn, "PUT /source/home:alice/plum/a.txt HTTP/1.1\r\nHost: x\r\nAuthorization: %s\r\nContent-Length: %d\r\n\r\n%s",
		auth, declared, make([]byte, sent))
	if err := errors.Join(err, conn.(*net.TCPConn).CloseWrite()); err != nil {
		s.t.Fatal(err)
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	return response.Header.Get("X-Opensuse-Errorcode")
}

func TestRefusedUploads(t *testing.T) {
	s := newSourceServer(t, account.Deny).plum()
	before := s.state()
	wantExactly(t, s.putWhole("", 16<<20, 16<<20), "authentication_required")
	wantExactly(t, s.putWhole("bob", 16<<20, 16<<20), "modify_package_no_permission")
	wantExactly(t, s.putWhole("alice", 100, 99), "truncated_body")
	wantExactly(t, s.putWhole("alice", 1<<40, 1), "too_large")
	wantExactly(t, s.state(), before)
}

func TestFilesStream(t *testing.T) {
	const size = 64 << 20
	s := newSourceServer(t, account.Deny).plum()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	put := s.roundTrip(s.request("alice", "PUT /source/home:alice/plum/big.html", io.LimitReader(rand.NewChaCha8([32]byte{}), size)))
	response, err := s.Client().Do(s.request("alice", "GET /source/home:alice/plum/big.html", nil))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	n, err := io.Copy(io.Discard, response.Body)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || n != size || allocated > size/8 {
		t.Errorf("put %d, got %d bytes back (%v), and allocated %d", put.status, n, err, allocated)
	}
	wantAll(t, fmt.Sprint(response.Header), "application/octet-stream", "attachment; filename=big.html", "nosniff")
}
