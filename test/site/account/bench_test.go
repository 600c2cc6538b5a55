package account_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// BenchmarkAuthenticatedRead reads a project's meta, without a network, by each kind of proof.
func BenchmarkAuthenticatedRead(b *testing.B) {
	const line = "GET /source/home:alice/_meta"
	s := site.New(b)
	cookie, _, _ := strings.Cut(s.Try("alice", line, "").Header.Get("Set-Cookie"), ";")
	for name, header := range map[string]http.Header{
		"password": s.Request("alice", line, "").Header,
		"cookie":   {"Cookie": {cookie}},
		"token":    {"Authorization": {"Bearer " + newToken(s, "alice", `{"scope":"read"}`)}},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r, w := s.Request("", line, ""), httptest.NewRecorder()
				r.Header = header
				if s.Handler.ServeHTTP(w, r); w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
			}
		})
	}
}
