package osc

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func develProject(t *testing.T, s scene) {
	orchard := s.home + ":orchard"
	s.Project(s.login, orchard, "")
	s.Package(s.login, orchard+"/plum", "")
	plum := s.checkout(s.home)
	plum.Run("setdevelproject", orchard)
	want := map[osc.Version]string{osc.V0: orchard + "\n", osc.V1: orchard + "/plum\n"}
	site.WantExactly(t, plum.Run("develproject"), want[plum.Version])
	plum.Run("setdevelproject", "--unset")
	site.WantNone(t, s.source("plum/_meta"), "<devel")
}

func roles(t *testing.T, s scene) {
	s.introduce()
	site.WantAll(t, s.osc.Run("maintainer", "--email", s.home, "plum"), "maintainer of home:roles", "roles@example.org")
	// 0.169 cannot change roles on Python 3.9 or later.
	editor := s.Osc(osc.V1, s.login)
	editor.Run("maintainer", "--add", s.login, "--role", "bugowner", s.home, "plum")
	site.WantAll(t, s.osc.Run("bugowner", s.home, "plum"), "bugowner of home:roles/plum", " roles\n")
	site.WantAll(t, s.osc.Run("my", "--bugowner", "packages"), "home:roles/plum")
	site.WantExactly(t, s.osc.Run("my", "projects"), "home:roles\n")
	editor.Run("maintainer", "--delete", s.login, s.home, "plum")
	site.WantNone(t, s.source("plum/_meta"), "<person")
}

func find(t *testing.T, s scene) {
	s.Commit(s.login, s.home+"/mirabelle", "mirabelle.spec", "Name: mirabelle\nVersion: 4.2\n")
	s.Package(s.login, s.home+"/plum", "<title>Larger than a mirabelle</title>")
	exact := s.osc.Run("search", "--package", "--version", "--csv", "mirabelle")
	site.WantAll(t, exact, "home:find|mirabelle|4.2")
	site.WantNone(t, exact, "plum")
	site.WantAll(t, s.osc.Run("search", "--substring", "--csv", "mirabel"), "home:find|mirabelle", "home:find|plum")
	site.WantAll(t, s.osc.Run("search", "--maintainer", "--csv", s.login), "home:find")
}

func attributes(t *testing.T, s scene) {
	const name = "OBS:QualityCategory"
	s.osc.Run("meta", "attribute", s.home, "--attribute", name, "--set", "Testing")
	site.WantAll(t, s.osc.Run("meta", "attribute", s.home, "plum", "--attribute-project"), `name="QualityCategory"`, "<value>Testing</value>")
	site.WantAll(t, s.osc.Run("search", "--project", "--limit-to-attribute", name, "--csv", s.home), "home:attributes\n")
	s.osc.Run("meta", "attribute", s.home, "--attribute", name, "--delete")
	site.WantNone(t, s.source("_attribute"), "QualityCategory")
}

func browse(t *testing.T, s scene) {
	s.osc.Program("xdg-open", `echo "$1"`)
	site.WantExactly(t, s.osc.Run("browse", s.home, "plum"), s.URL+"/package/show/home:browse/plum\n")
}

func repositories(t *testing.T, s scene) {
	s.Project(s.login, s.home, `<person userid="repositories" role="maintainer"/><repository name="base"><arch>x86_64</arch></repository>`)
	site.WantAll(t, s.osc.Run("repositories", s.home), "base", "x86_64")
	if s.osc.Version == osc.V0 {
		return // it has no "osc repo"
	}
	s.osc.Run("repo", "add", "--yes", s.home, "--repo=top", "--arch=aarch64", "--path=home:repositories/base")
	site.WantAll(t, s.osc.Run("repo", "list", s.home), ": top\n", ": aarch64\n", ": home:repositories/base\n")
	s.osc.Run("repo", "remove", "--yes", s.home, "--repo=top")
	site.WantNone(t, s.source("_meta"), `<repository name="top"`)
}

func suspendedToken(t *testing.T, s scene) {
	tokens := "/person/" + s.login + "/token"
	s.Must(s.login, "POST "+tokens+"?cmd=create&operation=rebuild&project="+s.home, "")
	// No other case makes a token.
	s.Must(s.login, "PUT "+tokens+"/1", `<token enabled="false"/>`)
	site.WantAll(t, s.osc.Run("token"), "(disabled)")

	r := s.Request(s.login, "GET "+tokens, "")
	r.Header.Set("User-Agent", "osc/1.13.0")
	newer := s.Send(r).Body
	site.WantAll(t, newer, `enabled="false"`)
	site.WantNone(t, newer, "(disabled)")
}
