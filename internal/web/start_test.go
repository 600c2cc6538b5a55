package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestSearchAndStatus(t *testing.T) {
	t.Parallel()
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Distro()
		s.Project("Admin", "vault", `<title>Plums</title><access><disable/></access>`+site.Repository)
		s.Project("alice", "home:alice", `<person userid="alice" role="maintainer"/>`+site.Repository)
		s.Package("alice", "home:alice/jam", `<title>Of 100% plum</title>`)
		for i := range 13 {
			s.Package("alice", fmt.Sprintf("home:alice/aplum%d", i), "")
		}
		admin, alice, nobody := webtest.Visit(t, s, "Admin"), webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "")
		alice.Open("/monitor").Want("No worker has asked", "Nothing is waiting")
		live := alice.Listen("/monitor")
		s.Commit("Admin", "vault/plumstone", "plumstone.spec", site.Spec("plumstone"))
		s.Take("press:1")
		s.Commit("Admin", "vault/pip", "pip.spec", site.Spec("pip"))
		s.Commit("alice", "home:alice/plum", "plum.spec", site.Spec("plum"))
		s.Await("vault", "pip=scheduled")
		s.Await("home:alice", "plum=scheduled")

		site.WantNone(t, live.Await("/project/monitor/home:alice"), "vault", "plumstone")
		alice.Open("/monitor").Want("press:1", "in a hidden project", "Scheduled1").WantNone("vault")
		nobody.Open("/monitor?span=week").Want("Log in to see the workers").WantNone("vault", "press:1")
		admin.Open("/monitor").Want("plumstone", "Scheduled2")
		nobody.Try("/monitor?span=ever").WantStatus(http.StatusBadRequest)
		soon := time.Now().Add(time.Hour)
		s.Check(s.Builds.SampleLoad(t.Context(), soon))
		for actor, want := range map[account.User]float64{{}: 1, s.User("Admin"): 2} {
			loads, err := s.Builds.Load(t.Context(), actor, soon, time.Minute)
			if s.Check(err); len(loads) != 1 || loads[0].Waiting != want || loads[0].Building != 1 || loads[0].Slots != 1 {
				t.Errorf("the load for %q is %+v, want %v waiting", actor.Login, loads, want)
			}
		}

		found := nobody.Open("/").Want("Recent activity", "15 packages").WantNone("vault").Form("Search").Set("search_text", "PLUM").Send().WantNone("vault")
		if !strings.Contains(found.Text(), "Packages 15 plum in home:alice") {
			t.Errorf("the exact name is not first: %s", found.Text())
		}
		found.Click("All 15 packages").Want("jam", "aplum9")
		nobody.Open("/search?search_text=plum+0%25").Want("Packages 1 jam")
		nobody.Open("/search?search_text=p_um").Want("Nothing has all of these words")
		nobody.Open("/search?search_text=" + strings.Repeat("a+", 9)).Want("from 1 to 8 words")
		admin.Open("/search?search_text=plum").Want("plumstone", "Projects 1 vault")
	})
}
