package production_test

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

func TestAnonymousFlood(t *testing.T) {
	t.Parallel()
	limits := gate.Defaults()
	limits.Anonymous.Rate = 1
	proxy := []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32")} // httptest's peer, which is never dialled
	s := site.Open(t, server.Options{Proxies: proxy, GuardOptions: server.GuardOptions{Gate: limits}})
	ask := func(login, line, from string) site.Answer {
		r, w := s.Request(login, line, ""), httptest.NewRecorder()
		r.RemoteAddr = "192.0.2.1:1"
		r.Header.Set("X-Forwarded-For", from)
		r.Header.Set("X-Request-Id", "from-the-proxy")
		s.Handler.ServeHTTP(w, r)
		return site.Answer{Status: w.Code, Header: w.Header(), Body: w.Body.String()}
	}
	const flooder = "198.51.100.1"
	var flood sync.WaitGroup
	for line, from := range map[string]string{"GET /about": flooder, "GET /session/new": "198.51.100.2"} {
		answers := make(chan site.Answer, 50)
		for range cap(answers) {
			flood.Go(func() { answers <- ask("", line, from) })
		}
		a := <-answers
		for i := 1; i < cap(answers) && a.Status == http.StatusOK; i++ {
			a = <-answers
		}
		outageWant(t, a, http.StatusTooManyRequests, "faster than this server allows", "from-the-proxy")
		for other, status := range map[[3]string]int{
			{"alice", "GET /source/home:alice", from}: http.StatusOK,
			{"", "GET /person/alice", from}:           http.StatusUnauthorized,
			{"", "GET /readyz", from}:                 http.StatusOK,
			{"", "GET /repositories/", from}:          http.StatusOK,
			{"", "GET /about", "198.51.100.3"}:        http.StatusOK,
		} {
			if a := ask(other[0], other[1], other[2]); a.Status != status {
				t.Errorf("%q beside the flood: %d %s", other, a.Status, a.Body)
			}
		}
	}
	flood.Wait()
	if a := ask("", "GET /about", flooder); a.Status != http.StatusOK {
		t.Errorf("after the flood: %d %s", a.Status, a.Body)
	}
	r := s.Request("alice", "GET /about", "")
	r.Header.Set("X-Request-Id", "from-the-client")
	if id := s.Send(r).Header.Get("X-Request-Id"); len(id) != 16 {
		t.Errorf("a client has chosen the ID %q", id)
	}
}
