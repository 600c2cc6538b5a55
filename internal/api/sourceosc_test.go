package api

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
)

func (s *sourceServer) osc(v osc.Version, login string) *osc.Client {
	return v.Login(s.t, s.URL, login, login+testSecret)
}

func TestOscCommitsAndUpdates(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := newSourceServer(t, account.Deny)
		alice, bob := s.osc(v, "alice"), s.osc(v, "bob")
		alice.Run("co", "home:alice")
		home := alice.In("home:alice")
		home.Run("mkpac", "plum")
		plum := home.In("plum")
		plum.WriteFile("plum.spec", "Name: plum\nVersion: 1\n")
		plum.WriteFile("c++ é.tar", "\x00\xff binary")
		plum.WriteFile("empty", "")
		plum.Run("add", "plum.spec", "c++ é.tar", "empty")
		plum.Run("ci", "-m", `first & "best" <one>`)

		wantExactly(t, bob.Run("ls", "home:alice", "plum"), "c++ é.tar\nempty\nplum.spec\n")
		bob.Run("co", "home:alice")
		theirs := bob.In("home:alice/plum")
		wantExactly(t, theirs.ReadFile("c++ é.tar"), "\x00\xff binary")

		plum.WriteFile("plum.spec", "Name: plum\nVersion: 2\n")
		plum.Run("rm", "empty")
		wantExactly(t, plum.Run("status"), "D    empty\nM    plum.spec\n")
		wantAll(t, plum.Run("diff"), "-Version: 1\n+Version: 2\n")
		wantAll(t, plum.Run("ci", "-m", "second"), "Committed revision 2")
		wantAll(t, plum.Run("diff", "-c", "2"), "-Version: 1\n+Version: 2\n")
		wantAll(t, plum.Run("log"), "r1 | alice |", `first & "best" <one>`, "r2 | alice |", "second")
		wantExactly(t, bob.Run("cat", "-r", "1", "home:alice", "plum", "plum.spec"), "Name: plum\nVersion: 1\n")

		bob.In("home:alice").Run("up")
		wantExactly(t, theirs.ReadFile("plum.spec"), "Name: plum\nVersion: 2\n")
		theirs.WriteFile("plum.spec", "mine now\n")
		wantAll(t, theirs.Fail("ci", "-m", "no"), "bob is not a maintainer of package home:alice/plum")

		// Content that the server has, but not in the latest revision, takes another handshake.
		plum.WriteFile("plum.spec", "Name: plum\nVersion: 1\n")
		wantAll(t, plum.Run("ci", "-m", "back"), "Committed revision 3")
		bob.Run("copypac", "home:alice", "plum", "home:bob", "fig")
		wantExactly(t, s.must("bob", "GET /source/home:bob/fig/plum.spec", ""), "Name: plum\nVersion: 1\n")
	})
}

func TestOscEditsMeta(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := newSourceServer(t, account.Deny)
		alice := s.osc(v, "alice")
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
		wantAll(t, alice.Run("meta", "prj", "home:alice:c_c++"), meta)
		wantAll(t, alice.Run("repos", "home:alice:c_c++"), "Plum-15-SP6")
		wantExactly(t, alice.Run("ls", "/"), "home:alice\nhome:alice:c_c++\nhome:bob\n")
		synced := `<project name="home:alice"><title/><description/><scmsync>https://git.example/plum</scmsync></project>`
		wantAll(t, alice.Input(synced).Fail("meta", "prj", "home:alice", "-F", "-"), "scmsync")
		alice.Input(`<project name="home:alice:link"><title/><description/><link project="home:alice"/></project>`).Run("meta", "prj", "home:alice:link", "-F", "-")
		alice.Input(`<package name="linked"><title/><description/></package>`).Run("meta", "pkg", "home:alice", "linked", "-F", "-")
		wantAll(t, alice.Run("ls", "-e", "home:alice:link"), "linked")
		wantAll(t, alice.Run("meta", "pkg", "home:alice:link", "linked"), `project="home:alice"`)

		alice.Input("Prefer: plum\n").Run("meta", "prjconf", "home:alice", "-F", "-")
		s.must("alice", "PUT /source/home:alice/_config", "Prefer: fig\n")
		wantAll(t, alice.Run("meta", "prjconf", "home:alice"), "Prefer: fig")
		wantAll(t, alice.Run("meta", "prjconf", "home:alice", "-r", "1"), "Prefer: plum")

		alice.Input(`<package name="fig"><title>Fig</title><description/></package>`).Run("meta", "pkg", "home:alice", "fig", "-F", "-")
		wantAll(t, alice.Run("meta", "pkg", "home:alice", "fig"), `<package name="fig" project="home:alice">`, "<title>Fig</title>")
		wantAll(t, alice.Run("log", "--meta", "home:alice", "fig"), "r1 | alice |")

		alice.Input(`<person><login>alice</login><realname>A. Packager</realname></person>`).Run("meta", "user", "alice", "-F", "-")
		wantAll(t, alice.Run("meta", "user", "alice"), "<realname>A. Packager</realname>")
	})
}

func TestOscDeletesAndLocks(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := newSourceServer(t, account.Deny).plum()
		alice := s.osc(v, "alice")
		alice.Run("lock", "home:alice", "plum", "-m", "frozen")
		wantAll(t, alice.Fail("rdelete", "-m", "gone", "home:alice", "plum"), "package home:alice/plum is locked")
		alice.Run("unlock", "home:alice", "plum", "-m", "thawed")
		alice.Run("rdelete", "-m", "gone", "home:alice", "plum")
		wantExactly(t, alice.Run("ls", "home:alice"), "")
		wantExactly(t, alice.Run("ls", "--deleted", "home:alice"), "plum\n")
		alice.Run("undelete", "-m", "back", "home:alice", "plum")
		alice.Run("rdelete", "-m", "all gone", "--recursive", "home:alice")
		wantAll(t, alice.Fail("ls", "home:alice"), "Project not found: home:alice")
		alice.Run("undelete", "-m", "all back", "home:alice")
		wantExactly(t, s.must("bob", "GET /source/home:alice/plum/a.txt", ""), "one\n")
	})
}

// osc 0.169 has no command to register.
func TestOscRegisters(t *testing.T) {
	t.Parallel()
	register := strings.Fields("person register --login carol --realname Carol --email carol@example.org --password carol" + testSecret)
	open := newSourceServer(t, account.Allow)
	carol := open.osc(osc.V1, "carol")
	carol.Run(register...)
	wantAll(t, carol.Run("meta", "prj", "home:carol"), `<person userid="carol" role="maintainer"/>`)

	closed := newSourceServer(t, account.Deny)
	wantAll(t, closed.osc(osc.V1, "bob").Fail(register...), "only an administrator may create accounts")
	closed.osc(osc.V1, "Admin").Run(register...)
	closed.must("carol", "GET /source/home:carol", "")
}
