package gate_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
)

// call is a request that has come as far as its turn.
type call struct {
	*gate.Visit
	w   http.ResponseWriter
	r   *http.Request
	err error
}

func begin(ctx context.Context, g *gate.Gate, address, credentials string, body io.Reader) *call {
	c, from := &call{}, gate.Caller{Address: netip.MustParseAddr(address), Credentials: credentials}
	c.Visit, c.w, c.r = g.Begin(ctx, httptest.NewRecorder(), httptest.NewRequest(http.MethodPut, "/", body), "id", from)
	c.err = c.Knock()
	return c
}

func (c *call) as(class gate.Class, login string) *call {
	if c.err == nil {
		c.err = c.Admit(class, login)
	}
	if c.err == nil {
		c.err = c.TakeTurn()
	}
	return c
}

func (c *call) end() error {
	c.End()
	return c.err
}

func anonymous(g *gate.Gate, address string) *call {
	return begin(context.Background(), g, address, "", nil).as(gate.Anonymous, "")
}

func user(g *gate.Gate, login string) *call {
	return begin(context.Background(), g, "::1", login, nil).as(gate.User, login)
}

func want(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: %v, want %v", what, got, want)
	}
}

func TestRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, began := gate.New(gate.Defaults()), time.Now()
		for range 1000 {
			want(t, "one after another", anonymous(g, "2001:db8::1").end(), nil)
		}
		if took := time.Since(began).Round(time.Second); took != 10*time.Second {
			t.Errorf("500 at once and 500 at 50 a second took %s", took)
		}
		var (
			flood   sync.WaitGroup
			refused atomic.Int64
		)
		for i := range 100 {
			flood.Go(func() {
				if errors.Is(anonymous(g, fmt.Sprint("2001:db8::", i)).end(), gate.ErrRate) {
					refused.Add(1)
				}
			})
		}
		synctest.Wait()
		if n := refused.Load(); n != 87 {
			t.Errorf("%d of a flood from one network were refused at once, want all but a quarter second's", n)
		}
		began = time.Now()
		want(t, "another network", anonymous(g, "2001:db8:1::1").end(), nil)
		want(t, "a download", begin(t.Context(), g, "2001:db8::1", "", nil).as(gate.Download, "").end(), nil)
		for range 5000 {
			want(t, "an administrator", begin(t.Context(), g, "2001:db8::1", "Admin", nil).as(gate.Admin, "Admin").end(), nil)
		}
		if took := time.Since(began); took != 0 {
			t.Errorf("others waited for %s", took)
		}
		flood.Wait()
		want(t, "afterwards", anonymous(g, "2001:db8::1").end(), nil)
	})
}

func TestTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lane := gate.Lane{Turns: 2, Queue: 4}
		g := gate.New(gate.Limits{Anonymous: lane, User: lane, Wait: 5 * time.Second})
		first, second := anonymous(g, "192.0.2.1"), anonymous(g, "192.0.2.2")
		results := make(chan error, 4)
		for i := range 4 {
			go func() { results <- anonymous(g, fmt.Sprint("192.0.2.", i+1)).end() }()
		}
		synctest.Wait()
		want(t, "more than one's share of the queue", anonymous(g, "192.0.2.1").end(), gate.ErrTooMany)
		want(t, "a full queue", anonymous(g, "192.0.2.9").end(), gate.ErrBusy)
		want(t, "a user", user(g, "alice").end(), nil)
		want(t, "a worker", begin(t.Context(), g, "192.0.2.1", "token", nil).as(gate.Worker, "").end(), nil)

		// An answer that has begun holds no turn. The one who still has a turn gets no second.
		first.w.WriteHeader(http.StatusOK)
		for range 3 {
			want(t, "after waiting", <-results, nil)
		}
		want(t, "after waiting in vain", <-results, gate.ErrBusy)
		want(t, "the first two", errors.Join(first.end(), second.end()), nil)
		want(t, "afterwards", anonymous(g, "192.0.2.2").end(), nil)
	})
}

func TestWrongCredentials(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := gate.New(gate.Limits{Anonymous: gate.Lane{Rate: 1}, Checks: 2})
		one, two := begin(t.Context(), g, "::1", "a", nil), begin(t.Context(), g, "::1", "b", nil)
		want(t, "a third check at once", user(g, "alice").end(), gate.ErrBusy)
		want(t, "two checks", errors.Join(one.end(), two.end(), user(g, "alice").end()), nil)
		for range 10 {
			c := begin(t.Context(), g, "::1", "wrong", nil)
			c.w.WriteHeader(http.StatusUnauthorized)
			want(t, "a wrong one", c.end(), nil)
		}
		want(t, "a new one", user(g, "bob").end(), gate.ErrStrikes)
		want(t, "one that was right", user(g, "alice").end(), nil)
		time.Sleep(time.Second)
		want(t, "later", user(g, "bob").end(), nil)
	})
}

// trickle yields a number of pieces, one a minute.
type trickle struct{ pieces, size int }

func (r *trickle) Read([]byte) (int, error) {
	if r.pieces--; r.pieces < 0 {
		return 0, io.EOF
	}
	time.Sleep(time.Minute)
	return r.size, nil
}

func TestTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := gate.New(gate.Limits{User: gate.Lane{Turns: 1, Queue: 1, Polls: 16}, Wait: time.Second, Work: 5 * time.Minute, Stall: 2 * time.Minute})
		upload := begin(t.Context(), g, "::1", "", &trickle{600, 64 << 10}).as(gate.User, "alice")
		go func() { want(t, "beside an upload", user(g, "bob").end(), nil) }()
		_, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, upload.r.Body, make([]byte, 64<<10))
		want(t, "ten hours of uploading", errors.Join(err, upload.r.Context().Err()), nil)
		want(t, "beside the work on it", user(g, "bob").end(), gate.ErrBusy)
		<-upload.r.Context().Done()
		want(t, "endless work", context.Cause(upload.r.Context()), gate.ErrTimeout)
		upload.End()

		slow := begin(t.Context(), g, "::1", "", &trickle{600, 1}).as(gate.User, "alice")
		_, err = io.ReadAll(slow.r.Body)
		want(t, "a byte a minute", err, os.ErrDeadlineExceeded)
		slow.End()

		stopping, stop := context.WithCancel(t.Context())
		poll := begin(gate.WithStop(t.Context(), stopping, stopping), g, "::1", "", nil).as(gate.User, "alice")
		want(t, "a long poll", poll.Linger(), nil)
		second := user(g, "alice")
		want(t, "one too many", second.Linger(), gate.ErrTooMany)
		second.End()
		time.Sleep(time.Hour)
		want(t, "an hour of polling", poll.r.Context().Err(), nil)
		stop()
		synctest.Wait()
		want(t, "at the stop", context.Cause(poll.r.Context()), gate.ErrStopping)
		poll.End()
		want(t, "afterwards", user(g, "alice").Linger(), nil)
	})
}

func TestReaders(t *testing.T) {
	const stall = 500 * time.Millisecond
	content, failed := bytes.Repeat([]byte("0123456789"), 100_000), make(chan error, 1)
	g := gate.New(gate.Limits{Stall: stall})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v, w, r := g.Begin(r.Context(), w, r, "id", gate.Caller{})
		defer v.End()
		switch r.URL.Path {
		case "/file":
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
		case "/stream":
			fmt.Fprint(w, "before")
			_ = http.NewResponseController(w).Flush()
			time.Sleep(stall + stall/2)
		default:
			var err error
			for i := 0; i < 100 && err == nil; i++ {
				_, err = w.Write(content)
			}
			failed <- err
		}
	}))
	defer server.Close()
	stalled, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer stalled.Close()
	fmt.Fprint(stalled, "GET /unread HTTP/1.0\r\n\r\n")

	for target, wanted := range map[string]string{"/file ": string(content), "/file bytes=5-600004": string(content[5:600005]), "/stream ": "before"} {
		path, part, _ := strings.Cut(target, " ")
		r, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+path, nil)
		r.Header.Set("Range", part)
		response, err := server.Client().Do(r)
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(response.Body)
		if response.Body.Close(); err != nil || string(got) != wanted || response.Header.Get(gate.IDHeader) != "id" {
			t.Errorf("%s: %d bytes of %d, %v, %v", target, len(got), len(wanted), response.Header, err)
		}
	}
	want(t, "a client that does not read", <-failed, os.ErrDeadlineExceeded)
}

func BenchmarkVisit(b *testing.B) {
	g, from := gate.New(gate.Defaults()), gate.Caller{Address: netip.IPv6Loopback(), Credentials: "session"}
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
	for b.Loop() {
		v, _, _ := g.Begin(r.Context(), w, r, "id", from)
		if err := errors.Join(v.Knock(), v.Admit(gate.Admin, "Admin"), v.TakeTurn()); err != nil {
			b.Fatal(err)
		}
		v.End()
	}
}
