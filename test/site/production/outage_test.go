package production_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// outageWant checks an answer that says to try again.
func outageWant(t *testing.T, a site.Answer, status int, parts ...string) {
	t.Helper()
	if a.Status != status || a.Header.Get("Retry-After") == "" {
		t.Errorf("status %d, want %d with Retry-After: %v %s", a.Status, status, a.Header, a.Body)
	}
	site.WantAll(t, a.Body, append(parts, "(request "+a.Header.Get("X-Request-Id")+")")...)
}

// outageAwait returns the first answer that has a status.
func outageAwait(t *testing.T, s *site.Site, login, line string, status int) site.Answer {
	t.Helper()
	for began := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		if a := s.Try(login, line, ""); a.Status == status {
			return a
		} else if time.Since(began) > time.Minute {
			t.Fatalf("%s stays at %d: %s", line, a.Status, a.Body)
		}
	}
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=1m"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	s := site.Open(t, server.Options{Storage: server.Storage{Blobs: "file://" + dir}})
	s.Commit("alice", "home:alice/plum", "notes", "ripe")
	outageWant(t, s.Try("alice", "PUT /source/home:alice/plum/notes", strings.Repeat("x", 2<<20)), http.StatusServiceUnavailable, "disk_full")
	site.WantExactly(t, s.Get("alice", "/source/home:alice/plum/notes"), "ripe")
	s.Must("alice", "PUT /source/home:alice/plum/notes", strings.Repeat("x", 900<<10))

	limitPages := func(n int) {
		s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error { return tx.Exec(t.Context(), fmt.Sprint("PRAGMA max_page_count = ", n)) }))
	}
	config, alice := strings.Repeat("Prefer: plum\n", 60_000), webtest.Visit(t, s, "alice")
	limitPages(1)
	outageWant(t, s.Try("alice", "PUT /source/home:alice/_config", config), http.StatusServiceUnavailable, "disk_full")
	page := alice.Post("/project/prjconf/home:alice", "base", "0", "text", config).WantStatus(http.StatusServiceUnavailable)
	page.Want("disk is full", "Prefer: plum")
	site.WantExactly(t, s.Get("alice", "/source/home:alice/_config"), "")
	limitPages(1 << 30)
	s.Must("alice", "PUT /source/home:alice/_config", config)
}

func TestDatabaseAndStoreAway(t *testing.T) {
	t.Parallel()
	store, database := bucket.Start(t), dbtest.Postgres(t)
	s := site.Open(t, server.Options{
		Storage:      server.Storage{Database: database, Blobs: store.URL},
		GuardOptions: server.GuardOptions{MetricsFrom: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}},
	})
	s.Commit("alice", "home:alice/plum", "notes", "ripe")
	const notes = " /source/home:alice/plum/notes"

	store.Inject(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.WriteHeader(http.StatusForbidden) })
	for _, line := range []string{"GET" + notes, "PUT" + notes, "GET /package/view_file/home:alice/plum/notes", "GET /readyz"} {
		outageWant(t, s.Try("alice", line, "bruised"), http.StatusServiceUnavailable, "store of files is unavailable")
	}
	store.Inject(nil)

	conn, err := pgx.Connect(t.Context(), os.Getenv("PACKHOUSE_TEST_POSTGRES"))
	s.Check(err)
	defer conn.Close(t.Context())
	address, err := url.Parse(database)
	s.Check(err)
	allow := func(allowed bool) {
		_, err := conn.Exec(t.Context(), fmt.Sprintf("ALTER DATABASE %s ALLOW_CONNECTIONS %t", pgx.Identifier{address.Path[1:]}.Sanitize(), allowed))
		s.Check(err)
	}
	alice := webtest.Visit(t, s, "alice")
	allow(false)
	_, err = conn.Exec(t.Context(), "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = $1", address.Path[1:])
	s.Check(err)
	for _, line := range []string{"GET" + notes, "PUT" + notes, "GET /project/show/home:alice", "GET /repositories/home:/alice/r/Release"} {
		outageWant(t, s.Try("alice", line, "bruised"), http.StatusServiceUnavailable, "database")
	}
	outageWant(t, outageAwait(t, s, "", "GET /readyz", http.StatusServiceUnavailable), http.StatusServiceUnavailable)
	alice.Post("/talk?project=home%3Aalice&_page=/project/show/home:alice", "text", "A long comment").WantStatus(http.StatusServiceUnavailable).Want("A long comment")
	s.Get("", "/healthz")
	site.WantAll(t, s.Get("", "/metrics"), `packhouse_dependency_up{dependency="database"} 0`, `packhouse_http_errors_total{code="store_unavailable"}`)
	allow(true)
	outageAwait(t, s, "", "GET /readyz", http.StatusOK)
	site.WantExactly(t, outageAwait(t, s, "alice", "GET"+notes, http.StatusOK).Body, "ripe")
	site.WantAll(t, s.Get("", "/metrics"), `packhouse_dependency_up{dependency="database"} 1`, "packhouse_servers 1")
}

func TestGracefulStop(t *testing.T) {
	t.Parallel()
	s := site.Open(t, server.Options{GuardOptions: server.GuardOptions{StopDelay: time.Second}})
	s.Package("alice", "home:alice/plum", "")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.Check(err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- s.Serve(ctx, listener) }()
	// ask sends the head of a request, and returns a function that gives the next answer.
	ask := func(line, headers, body string) (net.Conn, func() *http.Response) {
		conn, err := net.Dial("tcp", listener.Addr().String())
		s.Check(err)
		t.Cleanup(func() { conn.Close() })
		s.Check(conn.SetDeadline(time.Now().Add(time.Minute)))
		fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: packhouse\r\n%s\r\n\r\n%s", line, headers, body)
		answers := bufio.NewReader(conn)
		return conn, func() *http.Response {
			response, err := http.ReadResponse(answers, nil)
			s.Check(err)
			return response
		}
	}
	want := func(what string, next func() *http.Response, statuses ...int) {
		t.Helper()
		response := next()
		defer response.Body.Close()
		if body, err := io.ReadAll(response.Body); err != nil || !slices.Contains(statuses, response.StatusCode) {
			t.Errorf("%s: %s, %v: %s", what, response.Status, err, body)
		}
	}
	login := "Authorization: " + s.Request("alice", "GET /", "").Header.Get("Authorization")
	state := regexp.MustCompile(`state="(\w+)"`).FindStringSubmatch(s.Get("alice", "/build/home:alice/_result"))[1]
	const claim = `{"worker": "slot", "machine": {"arch": "x86_64"}}`

	_, poll := ask("GET /build/home:alice/_result?oldstate="+state, login, "")                                                                                       //nolint:bodyclose // want does
	_, claimed := ask("POST /packhouse/v1/worker/claim", fmt.Sprintf("Authorization: Bearer %s\r\nContent-Length: %d", s.Builds.EmbeddedToken(), len(claim)), claim) //nolint:bodyclose // want does
	_, stream := ask("GET /project/monitor/home:alice", "Accept: text/event-stream", "")                                                                             //nolint:bodyclose // want does
	events := stream()
	sending, upload := ask("PUT /source/home:alice/plum/notes", login+"\r\nContent-Length: 4\r\nExpect: 100-continue", "") //nolint:bodyclose // want does
	want("the upload's start", upload, http.StatusContinue)
	_, ready := ask("GET /readyz", "Accept: */*", "") //nolint:bodyclose // want does
	want("before the stop", ready, http.StatusOK)
	stop()
	_, ready = ask("GET /readyz", "Accept: */*", "") //nolint:bodyclose // want does
	want("while stopping", ready, http.StatusServiceUnavailable)
	want("the long poll", poll, http.StatusOK)
	want("the claim", claimed, http.StatusNoContent, http.StatusServiceUnavailable)
	want("the stream", func() *http.Response { return events }, http.StatusOK)
	if len(served) > 0 {
		t.Fatal("the server did not wait for the upload")
	}
	fmt.Fprint(sending, "ripe")
	want("the upload", upload, http.StatusOK)
	s.Check(<-served)
	site.WantExactly(t, s.Get("alice", "/source/home:alice/plum/notes"), "ripe")
}
