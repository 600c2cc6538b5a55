package source_test

import (
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestOscLinks(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := site.New(t)
		s.Commit("alice", "home:alice/plum", "text", lines("1|2|3|4|5|6|7|8|"))
		bob := s.Osc(v, "bob")
		bob.Run("linkpac", "home:alice", "plum", "home:bob")
		bob.Run("co", "home:bob", "plum")
		plum := bob.In("home:bob/plum")
		plum.WriteFile("text", lines("one|2|3|4|5|6|7|8|"))
		plum.Run("ci", "-m", "Spell it")
		s.Commit("alice", "home:alice/plum", "text", lines("1|2|3|4|5|6|7|eight|"))
		plum.Run("up")
		site.WantExactly(t, plum.ReadFile("text"), lines("one|2|3|4|5|6|7|eight|"))
		if v == osc.V1 {
			site.WantAll(t, bob.Run("showlinked", "home:alice", "plum"), "home:bob/plum")
		}

		bob.Run("setlinkrev", "home:bob", "plum")
		s.Commit("alice", "home:alice/plum", "later", "x")
		site.WantExactly(t, bob.Run("ls", "-e", "home:bob", "plum"), "text\n")
		bob.Run("setlinkrev", "--unset", "home:bob", "plum")
		bob.Run("linktobranch", "home:bob", "plum")
		bob.Run("copypac", "--expand", "home:bob", "plum", "home:bob", "copy")
		site.WantExactly(t, bob.Run("ls", "-u", "home:bob", "copy"), "later\ntext\n")
		s.Commit("bob", "home:bob/copy", "more", "x")
		bob.Run("copypac", "--keep-link", "home:bob", "copy", "home:bob", "plum")
		site.WantExactly(t, bob.Run("ls", "-u", "home:bob", "plum"), "_link\nlater\nmore\ntext\n")
		bob.Run("detachbranch", "home:bob", "plum")
		site.WantExactly(t, bob.Run("ls", "-u", "home:bob", "plum"), "later\nmore\ntext\n")

		if v == osc.V0 {
			return // It cannot detach from a target that is gone.
		}
		bob.Run("branch", "home:alice", "plum", "home:bob", "orphan")
		s.Must("alice", "DELETE /source/home:alice/plum", "")
		site.WantAll(t, bob.Run("detachbranch", "home:bob", "orphan"), "Link target got removed")
		site.WantNone(t, s.Get("bob", "/source/home:bob/orphan"), "link")
	})
}

// repairLink runs osc repairlink without the check that stops it on any server: it asks whether
// its working copy has all files before it has downloaded one.
func repairLink(t *testing.T, c *osc.Client, args ...string) string {
	t.Helper()
	const unchecked = `import runpy, sys, osc.core
osc.core.Package.wc_check = lambda self: []
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")`
	cmd := c.Command(append([]string{"repairlink"}, args...)...)
	cmd.Args = slices.Insert(cmd.Args, 1, "-c", unchecked)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("osc repairlink: %v\n%s", err, out)
	}
	return string(out)
}

func TestOscMendsConflicts(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := site.New(t)
		const branch = "home:bob:branches:home:alice"
		s.Commit("alice", "home:alice/plum", "text", "base\n", "other", "1\n")
		bob := s.Osc(v, "bob")
		bob.Run("branch", "--checkout", "home:alice", "plum")
		plum := bob.In(branch + "/plum")
		plum.WriteFile("text", "mine\n")
		plum.Run("ci", "-m", "Mine")

		s.Commit("alice", "home:alice/plum", "text", "theirs\n", "other", "2\n", "new", "n\n")
		site.WantAll(t, bob.Fail("cat", "-e", branch, "plum", "text"), "conflict in file text")
		plum.Run("up")
		site.WantAll(t, plum.Run("pull"), "C    text", "U    other", "A    new")
		plum.WriteFile("text", "both\n")
		plum.Run("resolved", "text")
		plum.Run("ci", "-m", "Merge")
		site.WantExactly(t, s.Get("bob", "/source/"+branch+"/plum/text?expand=1")+s.Get("bob", "/source/"+branch+"/plum/other?expand=1"), "both\n2\n")

		s.Commit("alice", "home:alice/plum", "text", "theirs again\n", "other", "3\n")
		site.WantAll(t, repairLink(t, bob, "--destdir", "repair", branch, "plum"), "C    text")
		repair := bob.In("repair")
		repair.WriteFile("text", "all three\n")
		repair.Run("resolved", "text")
		repair.Run("ci", "-m", "Repair")
		site.WantExactly(t, s.Get("bob", "/source/"+branch+"/plum/text?expand=1")+s.Get("bob", "/source/"+branch+"/plum/other?expand=1"), "all three\n3\n")
		site.WantAll(t, s.Get("bob", "/source/"+branch+"/plum/_link"), "<branch/>")
	})
}
