package project_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const (
	hidden = `<access><disable/></access>`
	closed = `<sourceaccess><disable/></sourceaccess>`
)

func person(login, role string) string {
	return fmt.Sprintf(`<person userid=%q role=%q/>`, login, role)
}

func makeGroup(s *site.Site, name, member string) {
	s.Must("Admin", "PUT /group/"+name, `<group><title>`+name+`</title><person><person userid="`+member+`"/></person></group>`)
}

func TestRolesPassThroughGroupsAndDown(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		makeGroup(s, "team", "alice")
		s.Project("Admin", "Top", `<group groupid="team" role="maintainer"/>`)
		s.Project("alice", "Top:Secret", hidden)
		s.Project("Admin", "Topless", hidden)
		s.Package("alice", "Top:Secret/plum", `<group groupid="team" role="bugowner"/>`+person("bob", "maintainer"))
		site.WantAll(t, s.Get("alice", "/source"), "Top:Secret")
		site.WantNone(t, s.Get("alice", "/source")+s.Get("bob", "/source"), "Topless")
		site.WantNone(t, s.Get("bob", "/source"), "Secret")
		s.Refused("bob", "PUT /source/Top:Secret/plum/a", "", 404)
		s.Refused("alice", "PUT /source/Top/_meta", `<project name="Top"><group groupid="none" role="reader"/></project>`, 404, "group")

		s.Must("Admin", "DELETE /group/team", "")
		makeGroup(s, "team", "bob")
		site.WantNone(t, s.Get("Admin", "/source/Top/_meta")+s.Get("Admin", "/source/Top:Secret/plum/_meta"), "team")
		site.WantNone(t, s.Get("alice", "/source")+s.Get("bob", "/source"), "Secret")
	})
}

func TestHiddenIsLikeMissing(t *testing.T) {
	s := site.New(t)
	s.Project("alice", "home:alice:secret", hidden+`<repository name="main"/>`)
	s.Commit("alice", "home:alice:secret/plum", "a", "precious")
	s.Package("bob", "home:bob/mine", "")
	for _, c := range [][2]string{
		{"GET /source/NAME/plum/a"},
		{"GET /source/NAME?deleted=1"},
		{"PUT /source/NAME/_meta", `<project name="NAME"/>`},
		{"POST /source/NAME?cmd=undelete"},
		{"PUT /source/home:bob/_meta", `<project name="home:bob"><link project="NAME"/></project>`},
		{"PUT /source/home:bob/_meta", `<project name="home:bob"><repository name="r"><path project="NAME" repository="main"/></repository></project>`},
		{"PUT /source/home:bob/mine/_meta", `<package name="mine"><devel project="NAME" package="plum"/></package>`},
		{"PUT /source/home:bob/mine/_link", `<link project="NAME" package="plum"/>`},
		{"POST /source/home:bob/mine?cmd=copy&oproject=NAME&opackage=plum"},
		{"POST /source/home:bob/mine?cmd=diff&oproject=NAME&opackage=plum"},
	} {
		for _, login := range []string{"bob", ""} {
			ask := func(name string) string {
				a := s.Try(login, strings.ReplaceAll(c[0], "NAME", name), strings.ReplaceAll(c[1], "NAME", name))
				return fmt.Sprint(a.Status, strings.ReplaceAll(a.Body, name, "NAME"))
			}
			if got, want := ask("home:alice:secret"), ask("home:alice:absent"); got != want || got[0] != '4' {
				t.Errorf("%s as %q: %s, but for one that does not exist: %s", c, login, got, want)
			}
		}
	}
}

func TestProtectedSourcesGoNowhere(t *testing.T) {
	s := site.New(t)
	s.AddUsers("carol")
	s.Project("alice", "home:alice:secret", hidden)
	s.Package("alice", "home:alice/plum", closed+person("bob", "reader"))
	s.Commit("alice", "home:alice/plum", "a", "precious")
	s.Commit("alice", "home:alice:secret/fig", "a", "precious")
	s.Project("alice", "home:alice:view", `<link project="home:alice:secret"/><link project="home:alice"/>`)
	site.WantAll(t, s.Get("carol", "/source/home:alice/plum/_meta"), "sourceaccess")
	for _, path := range []string{"home:alice/plum", "home:alice/plum/_history", "home:alice:view/plum/a"} {
		s.Refused("carol", "GET /source/"+path, "", 403, "may not read the sources")
	}
	site.WantNone(t, s.Get("carol", "/source/home:alice?view=info")+s.Get("carol", "/source/home:alice:view?view=info&package=plum&package=fig"), "md5")
	site.WantNone(t, s.Get("carol", "/source/home:alice:view?expand=1"), "fig")
	s.Refused("carol", "GET /source/home:alice:view/fig/_meta", "", 404)

	// Knowing a hash grants nothing.
	s.Package("carol", "home:carol/plum", "")
	listing := s.Get("alice", "/source/home:alice/plum")
	site.WantAll(t, s.Must("carol", "POST /source/home:carol/plum?cmd=commitfilelist", listing), `error="missing"`)
	s.Must("carol", "PUT /source/home:carol/plum/_link", `<link project="home:alice:view" package="fig" missingok="true"/>`)
	s.Refused("carol", "GET /source/home:carol/plum/a?expand=1", "", 404)

	// A reader's link works only while nobody else can read it.
	const link = `<link project="home:alice"/>`
	s.Package("bob", "home:bob/plum", "")
	s.Refused("bob", "PUT /source/home:bob/plum/_link", link, 403, "disable sourceaccess for home:bob/plum")
	s.Package("bob", "home:bob/plum", closed)
	s.Must("bob", "PUT /source/home:bob/plum/_link", link)
	_, hash, _ := strings.Cut(s.Get("bob", "/source/home:bob/plum"), `xsrcmd5="`)
	site.WantExactly(t, s.Get("bob", "/source/home:bob/plum/a?rev="+hash[:32]), "precious")
	s.Package("bob", "home:bob/plum", closed+person("carol", "reader"))
	s.Refused("carol", "GET /source/home:bob/plum/a?expand=1", "", 400, "protected")
	s.Refused("carol", "GET /source/home:bob/plum/a?rev="+hash[:32], "", 404)

	s.Must("bob", "POST /source/home:bob/copy?cmd=copy&oproject=home:alice&opackage=plum", "")
	s.Refused("carol", "GET /source/home:bob/copy/a", "", 403)

	// Nor does deletion open anything, or a successor.
	s.Must("alice", "DELETE /source/home:alice/plum", "")
	s.Refused("carol", "GET /source/home:alice/plum/a?deleted=1", "", 403)
	s.Package("alice", "home:alice/plum", person("carol", "maintainer"))
	site.WantAll(t, s.Must("carol", "POST /source/home:alice/plum?cmd=commitfilelist", listing), `error="missing"`)
	s.Must("alice", "DELETE /source/home:alice:secret", "")
	site.WantNone(t, s.Get("carol", "/source?deleted=1"), "secret")
	s.Refused("alice", "PUT /source/home:alice:secret/_meta", `<project name="home:alice:secret"/>`, 400, "create the new one so too")
}

func TestDevelPackages(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Package("bob", "home:bob/plum", "")
		s.Package("alice", "home:alice/plum", `<devel project="home:bob"/>`)
		site.WantAll(t, s.Get("bob", "/source/home:alice/plum/_meta"), `<devel project="home:bob" package="plum"/>`)
		s.Refused("bob", "PUT /source/home:bob/plum/_meta", `<package name="plum"><devel project="home:alice"/></package>`, 400, "lead back")
		s.Refused("bob", "PUT /source/home:bob/plum/_meta", `<package name="plum"><devel project="home:alice" package="fig"/></package>`, 404, "home:alice/fig")
		s.Refused("bob", "DELETE /source/home:bob/plum", "", 400, "home:alice/plum")
		s.Refused("bob", "DELETE /source/home:bob", "", 400, "home:alice/plum")
		s.Must("bob", "DELETE /source/home:bob/plum?force=1", "")
		s.Must("alice", "POST /source/home:alice/plum?cmd=set_flag&flag=lock&status=enable", "")
	})
}

func TestRemovingLinkingRepositories(t *testing.T) {
	s := site.New(t)
	const uses = `<repository name="r"><path project="home:alice:base" repository="main"/></repository>`
	s.Project("alice", "home:alice:base", `<repository name="main"/>`)
	s.Project("alice", "home:alice:top", uses)
	s.Project("bob", "home:bob:secret", hidden+uses)
	s.Project("bob", "home:bob:open", uses)
	const remove = "PUT /source/home:alice:base/_meta?force=1&remove_linking_repositories=1"
	site.WantNone(t, s.Try("alice", "DELETE /source/home:alice:base", "").Body, "secret")
	s.Refused("alice", remove, `<project name="home:alice:base"/>`, 403, "home:bob:open")
	site.WantAll(t, s.Get("alice", "/source/home:alice:top/_meta"), "<repository")
	s.Project("bob", "home:bob:open", "")
	s.Must("alice", remove, `<project name="home:alice:base"/>`)
	site.WantNone(t, s.Get("alice", "/source/home:alice:top/_meta"), "<repository")
}
