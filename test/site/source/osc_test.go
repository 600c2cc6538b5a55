package source_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestOscCommitsAndUpdates(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := site.New(t)
		alice, bob := s.Osc(v, "alice"), s.Osc(v, "bob")
		alice.Run("co", "home:alice")
		home := alice.In("home:alice")
		home.Run("mkpac", "plum")
		plum := home.In("plum")
		plum.WriteFile("plum.spec", "Name: plum\nVersion: 1\n")
		plum.WriteFile("c++ é.tar", "\x00\xff binary")
		plum.WriteFile("empty", "")
		plum.Run("add", "plum.spec", "c++ é.tar", "empty")
		plum.Run("ci", "-m", `first & "best" <one>`)

		site.WantExactly(t, bob.Run("ls", "home:alice", "plum"), "c++ é.tar\nempty\nplum.spec\n")
		bob.Run("co", "home:alice")
		theirs := bob.In("home:alice/plum")
		site.WantExactly(t, theirs.ReadFile("c++ é.tar"), "\x00\xff binary")

		plum.WriteFile("plum.spec", "Name: plum\nVersion: 2\n")
		plum.Run("rm", "empty")
		site.WantExactly(t, plum.Run("status"), "D    empty\nM    plum.spec\n")
		site.WantAll(t, plum.Run("diff"), "-Version: 1\n+Version: 2\n")
		site.WantAll(t, plum.Run("ci", "-m", "second"), "Committed revision 2")
		site.WantAll(t, plum.Run("diff", "-c", "2"), "-Version: 1\n+Version: 2\n")
		site.WantAll(t, plum.Run("log"), "r1 | alice |", `first & "best" <one>`, "r2 | alice |", "second")
		site.WantExactly(t, bob.Run("cat", "-r", "1", "home:alice", "plum", "plum.spec"), "Name: plum\nVersion: 1\n")

		bob.In("home:alice").Run("up")
		site.WantExactly(t, theirs.ReadFile("plum.spec"), "Name: plum\nVersion: 2\n")
		theirs.WriteFile("plum.spec", "mine now\n")
		site.WantAll(t, theirs.Fail("ci", "-m", "no"), "bob is not a maintainer of package home:alice/plum")

		// Content that the server has, but not in the latest revision, takes another handshake.
		plum.WriteFile("plum.spec", "Name: plum\nVersion: 1\n")
		site.WantAll(t, plum.Run("ci", "-m", "back"), "Committed revision 3")
		bob.Run("copypac", "home:alice", "plum", "home:bob", "fig")
		site.WantExactly(t, s.Must("bob", "GET /source/home:bob/fig/plum.spec", ""), "Name: plum\nVersion: 1\n")
	})
}

func TestOscEditsMeta(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := site.New(t)
		alice := s.Osc(v, "alice")
		const meta = `<project name="home:alice:c_c++">
  <title>Tom's "C" &amp; more</title>
  <description>One
two</description>
  <person userid="bob" role="maintainer"/>
  <build>
    <disable arch="i586"/>
  </build>
  <repository name="Plum-15-SP6" rebuild="direct" block="local">
    <download arch="x86_64" url="https://mirror.invalid/plum" repotype="rpmmd">
      <archfilter>x86_64,noarch</archfilter>
      <master url="https://master.invalid/plum"/>
    </download>
    <arch>x86_64</arch>
  </repository>
</project>
`
		alice.Input(meta).Run("meta", "prj", "home:alice:c_c++", "-F", "-")
		site.WantAll(t, alice.Run("meta", "prj", "home:alice:c_c++"), meta)
		site.WantAll(t, alice.Run("repos", "home:alice:c_c++"), "Plum-15-SP6")
		site.WantExactly(t, alice.Run("ls", "/"), "home:alice\nhome:alice:c_c++\nhome:bob\n")
		synced := `<project name="home:alice"><title/><description/><scmsync>https://git.example/plum</scmsync></project>`
		site.WantAll(t, alice.Input(synced).Fail("meta", "prj", "home:alice", "-F", "-"), "scmsync")
		alice.Input(`<project name="home:alice:link"><title/><description/><link project="home:alice"/></project>`).Run("meta", "prj", "home:alice:link", "-F", "-")
		alice.Input(`<package name="linked"><title/><description/></package>`).Run("meta", "pkg", "home:alice", "linked", "-F", "-")
		site.WantAll(t, alice.Run("ls", "-e", "home:alice:link"), "linked")
		site.WantAll(t, alice.Run("meta", "pkg", "home:alice:link", "linked"), `project="home:alice"`)

		alice.Input("Prefer: plum\n").Run("meta", "prjconf", "home:alice", "-F", "-")
		s.Must("alice", "PUT /source/home:alice/_config", "Prefer: fig\n")
		site.WantAll(t, alice.Run("meta", "prjconf", "home:alice"), "Prefer: fig")
		site.WantAll(t, alice.Run("meta", "prjconf", "home:alice", "-r", "1"), "Prefer: plum")

		alice.Input(`<package name="fig"><title>Fig</title><description/></package>`).Run("meta", "pkg", "home:alice", "fig", "-F", "-")
		site.WantAll(t, alice.Run("meta", "pkg", "home:alice", "fig"), `<package name="fig" project="home:alice">`, "<title>Fig</title>")
		site.WantAll(t, alice.Run("log", "--meta", "home:alice", "fig"), "r1 | alice |")

		alice.Input(`<person><login>alice</login><realname>A. Packager</realname></person>`).Run("meta", "user", "alice", "-F", "-")
		site.WantAll(t, alice.Run("meta", "user", "alice"), "<realname>A. Packager</realname>")
	})
}

func TestOscDeletesAndLocks(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := site.New(t)
		s.Commit("alice", "home:alice/plum", "a.txt", "one\n")
		alice := s.Osc(v, "alice")
		alice.Run("lock", "home:alice", "plum", "-m", "frozen")
		site.WantAll(t, alice.Fail("rdelete", "-m", "gone", "home:alice", "plum"), "package home:alice/plum is locked")
		alice.Run("unlock", "home:alice", "plum", "-m", "thawed")
		alice.Run("rdelete", "-m", "gone", "home:alice", "plum")
		site.WantExactly(t, alice.Run("ls", "home:alice"), "")
		site.WantExactly(t, alice.Run("ls", "--deleted", "home:alice"), "plum\n")
		alice.Run("undelete", "-m", "back", "home:alice", "plum")
		alice.Run("rdelete", "-m", "all gone", "--recursive", "home:alice")
		site.WantAll(t, alice.Fail("ls", "home:alice"), "Project not found: home:alice")
		alice.Run("undelete", "-m", "all back", "home:alice")
		site.WantExactly(t, s.Must("bob", "GET /source/home:alice/plum/a.txt", ""), "one\n")
	})
}
