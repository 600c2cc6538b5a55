package monitor_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestPages(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	s.Distro()
	t.Run("builds", func(t *testing.T) { testBuilds(t, s.For(t)) })
	t.Run("bounds", func(t *testing.T) { testBounds(t, s.For(t)) })
}

func testBuilds(t *testing.T, s *site.Site) {
	const name, monitor, graph = "home:alice:farm", "/project/monitor/home:alice:farm", "/project/graph/home:alice:farm"
	v := webtest.Visit(t, s, "")
	v.Open("/project/monitor/home:alice").Want("Nothing is built here")
	v.Open("/project/graph/home:alice").Want("Nothing is built here")
	repositories := `<build><disable repository="spare"/></build>` + site.Repository + `<repository name="spare"><path project="Base" repository="standard"/><arch>i586</arch></repository>`
	s.Project("alice", name, repositories)
	for pkg, needs := range map[string]string{"seed": "gcc", "tree": "seed", "jam": "tree seed", "weed": "manure"} {
		s.Commit("alice", name+"/"+pkg, pkg+".spec", site.Spec(pkg, "BuildRequires: "+needs))
	}
	s.Await(name, "seed=scheduled", "tree=blocked", "jam=blocked", "weed=unresolvable")
	v.Listen(monitor).Await("4 disabled")

	page := v.Open(monitor).Want("1 unresolvable 1 scheduled 2 blocked")
	site.WantAll(t, page.HTML, "/package/why/"+name+"/weed/standard/x86_64", "manure")
	blocked := page.Click("2 blocked").Want("jam", "tree").WantNone("weed")
	blocked.Form("Filter").Set("pkgname", "RE").Send().Want("tree").WantNone("jam")
	blocked.Click("1 unresolvable").Want("jam", "weed").Click("2 blocked").WantNone("jam")
	page.Click("spare").Want("4 disabled").WantNone("scheduled")
	page.Click("x86_64").WantNone("disabled")
	v.Try(monitor + "?state=ripe").WantStatus(http.StatusBadRequest).Want("is no state")
	v.Try(monitor + "?repository=none").WantStatus(http.StatusNotFound)

	picture := page.Click("Dependency graph").Want("seed scheduled tree, jam tree, jam", "jam blocked seed, tree seed, tree").WantNone("weed")
	if n := strings.Count(picture.HTML, `<path class="graph-blocks"`); n != 2 {
		t.Errorf("%d arrows block, want those from seed to tree and from tree to jam", n)
	}
	picture.Click("tree blocked").Want("around tree")
	picture.Form("Show").Set("package", "weed").Send().Want("weed unresolvable").WantNone("jam")
	picture.Form("Show").Set("package", "pear").Send().Want(`no package "pear"`)
	v.Try(graph + "?target=standard/i586").WantStatus(http.StatusNotFound)

	live := v.Listen(monitor + "?pkgname=seed")
	live.Await(">scheduled</a></td>")
	s.Take("w:1").Succeed("a seed")
	site.WantAll(t, live.Await(">succeeded</a></td>"), "/package/live_build_log/"+name+"/seed/standard/x86_64")

	s.Project("alice", name, "<sourceaccess><disable/></sourceaccess>"+repositories)
	v.Open(monitor).Want("unresolvable").WantNone("manure")
	v.Open(graph).Want("as protected as their sources")
	s.Project("alice", name, "<access><disable/></access>"+repositories)
	live.Await("event: gone")
	v.Try(monitor).WantStatus(http.StatusNotFound)
	v.Try(graph).WantStatus(http.StatusNotFound)
}

func testBounds(t *testing.T, s *site.Site) {
	v := webtest.Visit(t, s, "")
	s.Project("bob", "home:bob:long", site.Repository)
	for n := range 51 {
		_, err := s.Projects.PutPackage(t.Context(), account.System, &obsxml.Package{Project: "home:bob:long", Name: fmt.Sprintf("fig%02d", n)}, "")
		s.Check(err)
	}
	s.Await("home:bob:long")
	v.Open("/project/monitor/home:bob:long").Want("fig49").WantNone("fig50").Click("Next →").Want("fig50").WantNone("fig49", "Next")

	archs := "<arch>" + strings.Join(obsxml.Architectures()[:21], "</arch><arch>") + "</arch>"
	s.Project("bob", "home:bob:wide", `<repository name="a">`+archs+`</repository><repository name="b">`+archs+`</repository>`)
	v.Open("/project/monitor/home:bob:wide").Want("leave out 2 columns").Click("b").WantNone("leave out")
}
