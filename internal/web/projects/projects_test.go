package projects_test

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

// scene is a site with a visitor of each kind.
type scene struct {
	*site.Site
	alice, bob, nobody *webtest.Visitor
}

func TestPages(t *testing.T) {
	t.Parallel()
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Distro()
		for name, test := range map[string]func(*testing.T, scene){
			"lists": testLists, "packages": testPackages, "results": testResults, "life": testLife, "keys": testKeys,
		} {
			t.Run(name, func(t *testing.T) {
				s := s.For(t)
				test(t, scene{s, webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob"), webtest.Visit(t, s, "")})
			})
		}
	})
}

func testLists(t *testing.T, s scene) {
	s.Project("alice", "home:alice:open", "<title>100% Plums</title><url>plums.example</url>")
	site.WantAll(t, s.bob.Open("/project/show/home:alice:open").HTML, "<dd>plums.example</dd>")
	s.Project("alice", "home:alice:secret", "<access><disable/></access>")
	s.Project("Admin", "Vault", "<access><disable/></access>")
	s.Project("Admin", "Vault:door", "")

	s.nobody.Open("/project").Want("Base", "A small distribution").WantNone("home:alice", "home:bob")
	s.alice.Open("/project").Want("home:alice:secret hidden").WantNone("home:bob")
	s.bob.Open("/project").Form("Filter").Set("all", "1").Send().Want("home:alice:open").WantNone("secret")
	s.bob.Open("/project?filter=0%25+pLUM").Want("No project has").Click("Look among home projects too").Want("home:alice:open")
	s.bob.Open("/project?filter=home:_").Want("No project has")
	s.bob.Try("/project?filter=" + strings.Repeat("x", 201)).Want("filter is longer than 200 bytes")

	s.bob.Open("/project/subprojects/home:alice").Want("home:alice:open").WantNone("secret", "New subproject")
	s.alice.Open("/project/subprojects/home:alice:secret").Want("is below home:alice")
	s.bob.Open("/project/subprojects/Vault:door").WantNone("is below")
	for _, page := range []string{"show", "subprojects", "keys", "edit"} {
		s.bob.Try("/project/" + page + "/home:alice:secret").WantStatus(http.StatusNotFound)
	}
}

func testPackages(t *testing.T, s scene) {
	s.Project("alice", "home:alice:many", "")
	for n := range 52 {
		_, err := s.Projects.PutPackage(t.Context(), account.System, &obsxml.Package{Project: "home:alice:many", Name: fmt.Sprintf("fig%02d", n)}, "")
		s.Check(err)
	}
	first := s.nobody.Open("/project/show/home:alice:many").Want("1 to 50 of 52", "fig49").WantNone("fig50", "New package")
	first.Click("Next →").Want("51 to 52 of 52", "fig51").WantNone("fig49")
	first.Form("Filter").Set("filter", "G5").Send().Want("fig50", "fig51").WantNone("fig05")

	s.Project("alice", "home:alice:kept", "<access><disable/></access>")
	s.Package("alice", "home:alice:kept/fig01", "")
	s.Package("alice", "home:alice:kept/quince", "")
	s.Project("alice", "home:alice:heir", `<link project="home:alice:kept"/><link project="home:alice:many"/>`)
	s.Package("alice", "home:alice:heir/fig00", "")
	s.alice.Open("/project/show/home:alice:heir").Want("fig00").WantNone("fig01").Click("Inherited packages").
		Want("fig01 home:alice:kept", "fig02 home:alice:many", "of 52").WantNone("fig00")
	s.bob.Open("/project/show/home:alice:heir?inherited=1").Want("fig01 home:alice:many", "of 51")
	s.bob.Open("/project/show/home:alice:heir?inherited=1&filter=quin").Want("No package has")
}

func testResults(t *testing.T, s scene) {
	s.Project("bob", "home:bob", `<description>**Ripe** &lt;b></description><person userid="bob" role="maintainer"/>`+site.Repository)
	s.Commit("bob", "home:bob/plum", "plum.spec", site.Spec("plum"), "_multibuild", "<multibuild><flavor>red</flavor></multibuild>")
	s.Commit("bob", "home:bob/plum-jam", "plum-jam.spec", site.Spec("plum-jam", "BuildRequires: sugar"))
	s.Await("home:bob", "plum=scheduled", "plum:red=scheduled", "plum-jam=unresolvable")
	page := s.nobody.Open("/project/show/home:bob").Want("Ripe <b>", "1 unresolvable 2 scheduled", "plum 2 scheduled", "plum-jam unresolvable")
	site.WantAll(t, page.HTML, "<strong>Ripe</strong>")

	live := s.nobody.Listen("/project/show/home:bob")
	live.Await("2 scheduled")
	s.Take("w:1").Fail("sour")
	live.Await("1 failed")
	s.Must("bob", "DELETE /source/home:bob/plum", "")
	s.Await("home:bob")
	s.nobody.Open("/project/show/home:bob").Want("1 unresolvable").WantNone("failed", "scheduled")
}

func testLife(t *testing.T, s scene) {
	const name = "home:alice:life"
	form := func() *webtest.Form {
		return s.alice.Open("/project/subprojects/home:alice").Click("New subproject").Form("Create project")
	}
	site.WantExactly(t, form().Value("name"), "home:alice:")
	refused := form().Set("name", "Orchard").Set("description", "\n<typed>").Refused("may not create")
	site.WantExactly(t, refused.Form("Create project").Value("description"), "\n<typed>")
	form().Set("name", "home:alice").Refused("exists already")
	form().Set("name", name).Set("title", "a\x1bb").Refused("control characters")
	page := form().Set("name", name).Set("title", "Young").Set("closed", "on").Send().Want("Young", "sources protected", "Add a repository")

	// A change to another part of the meta is kept, and one to the same part is pointed out.
	edit := page.Click("Edit project")
	s.Project("alice", name, "<title>Young</title>"+site.Repository)
	edit.Form("Save").Set("title", "Old").Send().Want("Old", "standard x86_64")
	stale := edit.Form("Save").Set("title", "Older").Refused("changed while you were editing", "Present titleOld")
	stale.Form("Save").Send().Want("Older")

	s.bob.Open("/project/edit/" + name).Want("Only maintainers")
	for _, action := range []string{"edit", "lock", "unlock", "delete"} {
		s.bob.Post("/project/"+action+"/"+name, "name", name).WantStatus(http.StatusForbidden)
	}
	locked := edit.Form("Lock project").Send().Want("This project is locked").WantNone("Edit project")
	edit.Form("Delete project").Set("name", name).Refused("is locked")
	locked.Form("Unlock").Send().Want("Edit project")

	s.Project("alice", name+":user", `<repository name="r"><path project="`+name+`" repository="standard"/></repository>`)
	edit.Form("Delete project").Set("name", "life").Refused("type its name")
	edit.Form("Delete project").Set("name", name).Refused("is in the path of").Form("Delete project").Set("force", "on").Send().Want("is deleted")
	s.alice.Try("/project/show/" + name).WantStatus(http.StatusNotFound)
}

func testKeys(t *testing.T, s scene) {
	const name = "home:alice:signed"
	s.Project("alice", name, "")
	fingerprint := func() string {
		keys, err := s.Signer.Keys(t.Context(), account.System, name)
		s.Check(err)
		return keys.List[0].Fingerprint
	}
	inherited := fingerprint()
	page := s.alice.Open("/project/keys/"+name).Want("signs with that of home:alice", "Expires", strings.ToUpper(inherited[:4]+" "+inherited[4:8])).WantNone("Delete key")
	s.bob.Post("/project/keys/" + name + "/create").WantStatus(http.StatusForbidden)

	page = page.Form("Create key").Send().WantNone(inherited).Form("Extend key").Send().Want("The key is extended")
	download := s.nobody.Open("/project/keys/" + name).WantNone("Create key").Click("Download")
	site.WantExactly(t, download.HTML, s.Get("alice", "/source/"+name+"/_pubkey"))
	site.WantAll(t, download.Header.Get("Content-Disposition"), "attachment")

	page.Form("Delete key").Send().Want("signs with that of home:alice")
	site.WantExactly(t, fingerprint(), inherited)
	s.nobody.Try(download.URL.Path).WantStatus(http.StatusNotFound)
}
