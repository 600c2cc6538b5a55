//go:build full

package production_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

func TestOscUnderLimits(t *testing.T) {
	t.Parallel()
	osc.Each(t, func(t *testing.T, v osc.Version) {
		limits := gate.Defaults()
		limits.User.Rate = 2
		s := site.Open(t, server.Options{GuardOptions: server.GuardOptions{Gate: limits}})
		for i := range 24 {
			s.Commit("Admin", "home:alice/plum", fmt.Sprint("file", i), "ripe")
		}
		// A checkout that takes more than the burst is slowed down, and does not fail.
		client := s.Osc(v, "alice")
		client.Run("checkout", "home:alice")
		site.WantExactly(t, client.ReadFile("home:alice/plum/file23"), "ripe")

		s.Must("Admin", "PUT"+quotaPath+"home:alice", `{"storage_bytes": 100}`)
		client.WriteFile("home:alice/plum/file0", "overripe")
		site.WantAll(t, client.In("home:alice/plum").Fail("commit", "-m", "Wait"), "uses 96 B of its storage quota of 100 B")

		for _, refusal := range []*gate.Refusal{gate.ErrRate, gate.ErrStopping} {
			var asked atomic.Int64
			once := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if asked.Add(1) == 1 {
					w.WriteHeader(s.Trouble(w, r, "", refusal).Status)
				} else {
					s.Handler.ServeHTTP(w, r)
				}
			}))
			defer once.Close()
			switch client := v.Login(t, once.URL, "alice", site.Password("alice")); {
			case v == osc.V1:
				site.WantAll(t, client.Run("ls", "home:alice"), "plum")
			case refusal == gate.ErrRate:
				site.WantAll(t, client.Fail("ls", "home:alice"), "Too Many Requests")
			default:
				site.WantAll(t, client.Fail("ls", "home:alice"), refusal.Message)
			}
		}
	})
}
