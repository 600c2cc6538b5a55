package osc

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func importSourcePackage(t *testing.T, s scene) {
	s.osc.WriteFile("plum.spec", spec)
	rpmbuild := exec.Command("rpmbuild", "-bs", "--define", "_topdir "+t.TempDir(), "--define", "_srcrpmdir .", "plum.spec")
	rpmbuild.Dir = s.osc.Dir
	if out, err := rpmbuild.CombinedOutput(); err != nil {
		t.Fatalf("rpmbuild: %v\n%s", err, out)
	}
	s.osc.Run("checkout", s.home)
	s.osc.In(s.home).Run("importsrcpkg", "--commit", "--name", "damson", filepath.Join(s.osc.Dir, "plum-1-1.src.rpm"))
	site.WantExactly(t, s.source("damson/plum.spec"), spec)

	s.osc.In(s.home + "/plum").Input("y\n").Run("updatepacmetafromspec")
	site.WantAll(t, s.source("plum/_meta"), "<title>A stone fruit</title>", "Sweet &amp; blue.", "<url>https://example.org/plum</url>")
}

func changeLog(t *testing.T, s scene) {
	s.introduce()
	plum := s.checkout(s.home)
	plum.Run("vc", "-m", "Pick it")
	site.WantAll(t, plum.ReadFile("plum.changes"), "Test Ümlaut <changes@example.org>", "- Pick it")
	site.WantExactly(t, s.osc.Run("whois"), `changes: "Test Ümlaut" <changes@example.org>`+"\n")
}

func repairWorkingCopy(t *testing.T, s scene) {
	plum := s.checkout(s.home)
	pristine := ".osc/notes"
	if plum.Version == osc.V1 {
		pristine = ".osc/sources/notes"
	}
	s.Check(os.Remove(filepath.Join(plum.Dir, pristine)))
	// The file must come from the working copy's revision, not from the latest.
	s.Commit(s.login, s.home+"/plum", "notes", "rotten\n")
	plum.Run("repairwc", ".")
	site.WantExactly(t, plum.ReadFile(pristine), "ripe\n")
}

func remoteFiles(t *testing.T, s scene) {
	s.Commit(s.login, s.home+"/plum", "notes", "ripe\nsweet\n")
	site.WantAll(t, s.osc.Run("blame", s.home, "plum", "notes"), "1 (remote ", " 1) ripe\n", "2 (remote ", " 2) sweet\n")
	s.osc.Run("rremove", "--force", s.home, "plum", "notes")
	site.WantAll(t, s.osc.Run("rdiff", "-c", "3", s.home, "plum"), "-ripe\n-sweet\n")

	s.osc.Run("rdelete", "-m", "Eaten", s.home, "plum")
	s.osc.Run("checkout", "--deleted", "--output-dir", "rescued", s.home, "plum")
	site.WantExactly(t, s.osc.ReadFile("rescued/plum.spec"), spec)
}

func copyThroughTheClient(t *testing.T, s scene) {
	s.osc.Run("copypac", "--client-side-copy", s.home, "plum", s.home, "damson")
	site.WantExactly(t, s.source("damson/notes"), "ripe\n")
	site.WantExactly(t, s.source("damson/plum.spec"), spec)
}

func metaHistory(t *testing.T, s scene) {
	s.Must(s.login, "PUT /source/"+s.home+"/_config", "Prefer: plum\n")
	s.Must("Admin", "PUT /source/"+s.home+"/_config", "Prefer: plum\nPrefer: fig\n")
	site.WantAll(t, s.osc.Run("meta", "prjconf", "--blame", s.home), "1 (history ", "2 (Admin ", "Prefer: fig")

	s.Package("Admin", s.home+"/plum", "<title>Blue</title>")
	site.WantAll(t, s.osc.Run("meta", "pkg", "--blame", s.home, "plum"), "2 (Admin ", "<title>Blue</title>")
	site.WantAll(t, s.osc.Run("rdiff", "--meta", "-c", "2", s.home, "plum"), "+  <title>Blue</title>")
	site.WantAll(t, s.osc.Run("meta", "prj", "--blame", s.home), `1 (history `, `<project name="home:history">`)
}

func compareWithTheOrigin(t *testing.T, s scene) {
	branch := s.home + ":branches:" + s.home
	s.Commit(s.login, s.home+"/fig", "notes", "green\n")
	s.Must(s.login, "POST /source/"+s.home+"/fig?cmd=branch", "")
	s.osc.Run("getpac", s.home, "plum")
	plum := s.osc.In(branch + "/plum")
	plum.WriteFile("notes", "dried\n")
	plum.Run("commit", "-m", "Dry it")
	site.WantAll(t, plum.Run("linkdiff"), "-ripe\n+dried\n")
	site.WantAll(t, plum.Run("pdiff"), "-ripe\n+dried\n")
	site.WantAll(t, s.osc.Run("prdiff", "--unified", s.home, branch), "identical: fig", "differs:   plum", "-ripe\n+dried\n")
}
