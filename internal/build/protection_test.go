package build_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// protect sets up a project that builds on others, with a flag disabled unless it is empty.
func (w *world) protect(name string, flag obsxml.FlagName, more string, paths ...string) {
	w.t.Helper()
	if flag != "" {
		more += fmt.Sprintf("<%s><disable/></%[1]s>", flag)
	}
	more += `<repository name="r" linkedbuild="all">`
	for _, path := range append(paths, base) {
		more += fmt.Sprintf(`<path project=%q repository="r"/>`, path)
	}
	w.meta(name, more+`<arch>x86_64</arch></repository>`)
}

const maintainedByAlice = `<person userid="alice" role="maintainer"/>`

func TestProtectedReads(t *testing.T) {
	w, s := siteWorld(t)
	w.config(orchard, "Prefer: shell\n")
	w.commit("plum", "BuildRequires: cc")
	w.take("w:1", "plum").yieldAll("1.1")
	const target, plum = "/build/farm:orchard/r/x86_64", "/build/farm:orchard/r/x86_64/plum"
	// Each answer shows something if, and only if, the caller has the rights that are needed.
	reads := []struct{ needs, request, body, shows string }{
		{"", "GET /build/farm:orchard/_result", "", "succeeded"},
		{"", "GET " + plum + "/_history", "", "bcnt"},
		{"", "GET " + target + "/_jobhistory", "", "plum"},
		{"", "GET /build/farm:orchard/r/_buildconfig", "", "shell"},
		{"", "GET /build/farm:base/r/_buildconfig?path=farm:orchard/r", "", "### from farm:orchard"},
		{"", "GET /source/farm:orchard/_keyinfo", "", "pubkey"},
		{"", "GET /build/_dispatchprios", "", "farm:orchard"},
		{"", "GET /worker/_status", "", "farm:orchard"},
		{"binaries", "GET /build/farm:orchard/_result?view=binarylist", "", "plum-doc"},
		{"binaries", "GET " + plum, "", "plum-doc"},
		{"binaries", "GET " + plum + "?view=cpio", "", "plum-doc"},
		{"binaries", "GET " + plum + "/_buildenv", "", "bdep"},
		{"binaries", "GET " + plum + "/plum-1-1.1.noarch.rpm", "", "/usr/share"},
		{"binaries", "GET " + target + "/_repository", "", "plum-doc"},
		{"binaries", "GET " + target + "/_repository/plum", "", "/usr/share"},
		{"binaries", "GET " + target + "/_repository?view=cpio&binary=plum", "", "/usr/share"},
		{"sources", "GET " + plum + "/_buildinfo", "", "bdep"},
		{"sources", "POST " + plum + "/_buildinfo", spec("plum"), "bdep"},
		{"sources", "GET " + plum + "/_reason", "", "new build"},
		{"sources", "GET " + target + "/_builddepinfo", "", "<pkgdep>cc"},
		{"sources", "GET /packhouse/v1/why/farm:orchard/plum?binary=cc", "", "requires cc"},
		{"sources", "POST /packhouse/v1/impact/farm:orchard/plum", "{}", `"plum"`},
		{"sources", "POST /worker?cmd=checkconstraints&project=farm:orchard&repository=r&arch=x86_64&package=plum", "", "w:1"},
		{"sources binaries", "GET " + plum + "/_log?view=entry", "", "_log"},
		{"sources binaries", "GET " + plum, "", "src.rpm|debugsource|check.log"},
		{"sources binaries", "GET " + plum + "?view=cpio", "", "debugsource|check.log"},
		{"sources binaries", "GET /build/farm:orchard/_result?view=binarylist", "", "src.rpm|debugsource"},
		{"sources binaries", "GET " + plum + "/plum-1-1.1.src.rpm", "", "/usr/share"},
		{"sources binaries", "GET " + target + "/_repository/plum-debugsource", "", "/usr/share"},
	}
	w.check(w.Builds.SetPriorities(w.ctx, system, []build.Priority{{Project: orchard, Adjust: 1}}))
	w.commit("fig")
	w.take("w:1", "fig")
	for _, test := range []struct {
		flag       obsxml.FlagName
		pkg, lacks string
	}{
		{obsxml.SourceAccess, "", "sources"}, {obsxml.BinaryDownload, "", "binaries"}, {obsxml.Access, "", ""},
		{obsxml.SourceAccess, "plum", "sources"}, {obsxml.BinaryDownload, "plum", "binaries"},
	} {
		w.protect(orchard, "", maintainedByAlice)
		w.flag(test.pkg, test.flag, "disable")
		w.planned(orchard)
		for _, read := range reads {
			for login, want := range map[string]bool{"alice": true, "bob": !strings.Contains(read.needs, test.lacks)} {
				a, shown := s.Try(login, read.request, read.body), false
				for part := range strings.SplitSeq(read.shows, "|") {
					shown = shown || a.Status == 200 && strings.Contains(a.Body, part)
				}
				if shown != want || a.Status == 500 {
					t.Errorf("with %s disabled on %q, %s got for %s: %d %.300q", test.flag, test.pkg, login, read.request, a.Status, a.Body)
				}
			}
		}
		w.flag(test.pkg, test.flag, "enable")
	}
}

func TestProtectedRepositories(t *testing.T) {
	w, s := siteWorld(t)
	const top = "/repositories/farm:/orchard/r"
	const binary, sources, superseded = top + "/noarch/plum-1-2.1.noarch.rpm", top + "/src/plum-1-2.1.src.rpm", top + "/src/plum-1-1.1.src.rpm"
	const all, open = "plum-1-2.1 plum-debugsource-1-2.1 plum-doc-1-2.1", "plum-1-2.1 plum-doc-1-2.1"
	for _, release := range []string{"1.1", "2.1"} {
		w.commit("plum", "# "+release)
		w.take("w:1", "plum").yieldAll(release)
		w.wantPublished(orchard, strings.ReplaceAll(all, "2.1", release))
	}
	s.Get("", superseded)

	// Sources are withdrawn even while publishing is disabled.
	w.flag("", obsxml.Publish, "disable")
	w.flag("plum", obsxml.SourceAccess, "disable")
	w.wantPublished(orchard, open)
	s.Refused("", "GET "+sources, "", 404)
	s.Refused("", "GET "+superseded, "", 404)
	w.flag("plum", obsxml.BinaryDownload, "disable")
	w.wantPublished(orchard, "")
	s.Refused("", "GET "+binary, "", 404)
	s.Package("Admin", orchard+"/plum", "")
	w.protect(orchard, "", "")
	w.wantPublished(orchard, all)
	s.Get("", sources)

	for flag, stranger := range map[obsxml.FlagName]int{obsxml.Access: 404, obsxml.BinaryDownload: 403} {
		w.protect(orchard, flag, `<person userid="alice" role="downloader"/>`)
		for _, path := range []string{binary, top + "/absent", top + "/", "/repositories/farm:/orchard/", "/published/farm:orchard/r/noarch", "/published/farm:orchard/r?view=status"} {
			s.Refused("bob", "GET "+path, "", stranger)
			a, none := s.Try("", "GET "+path, ""), s.Try("", "GET "+strings.Replace(path, "orchard", "nowhere", 1), "")
			if a.Status != 401 || a.Body != none.Body || !strings.HasPrefix(a.Header.Get("WWW-Authenticate"), "Basic") {
				t.Errorf("with %s disabled, %s is %+v, and in no project %+v", flag, path, a, none)
			}
		}
		if a := s.Try("alice", "GET "+binary, ""); a.Status != 200 || !strings.HasPrefix(a.Header.Get("Cache-Control"), "private") {
			t.Errorf("with %s disabled, a downloader got %d %v", flag, a.Status, a.Header)
		}
		site.WantAll(t, s.Get("alice", "/repositories/farm:/")+s.Get("alice", "/published"), "./orchard/", orchard)
		site.WantNone(t, s.Get("", "/repositories/")+s.Get("bob", "/repositories/")+s.Get("bob", "/published"), "farm")
	}
}

func TestProtectedContentStaysBehind(t *testing.T) {
	eachWorld(t, func(w *world) {
		const onPath, linking, copied, gathering = "farm:path", "farm:link", "farm:copy", "farm:aggregate"
		w.commit("plum")
		w.take("w:1", "plum").yieldAll("1.1")
		w.protect(onPath, "", "", orchard)
		w.commitFiles(onPath, "jam", "jam.spec", spec("jam", "BuildRequires: plum"))
		w.commitFiles(onPath, "spy", "spy.spec", spec("spy", "BuildRequires: plum-debugsource"))
		w.protect(linking, "", `<link project="farm:orchard"/>`)
		w.protect(copied, "", "")
		w.protect(gathering, "", "")
		w.reach(onPath, "jam=scheduled spy=scheduled")
		w.reach(linking, "plum=succeeded")

		w.flag("plum", obsxml.SourceAccess, "disable")
		w.reach(onPath, "jam=scheduled spy=unresolvable")
		w.reachDetails(linking, "plum", "broken: the sources of farm:orchard/plum are protected")
		w.aggregate(gathering, "basket", orchard, "<package>plum</package>")
		w.reachFiles(gathering, "plum-1-1.1 plum-doc-1-1.1")
		w.commitFiles(copied, "plum", "plum.spec", spec("plum"))
		w.reach(copied, "plum=scheduled")
		// What protected a donor holds after its deletion.
		w.check(w.Projects.DeletePackage(w.ctx, system, orchard, "plum", project.Edit{}))
		w.commitFiles(copied, "prune", "plum.spec", spec("plum"))
		w.reach(copied, "plum=scheduled prune=scheduled")
		w.planned(orchard)
		w.check(w.Projects.UndeletePackage(w.ctx, system, orchard, "plum", ""))
		w.check(w.Projects.Delete(w.ctx, system, copied, project.Edit{}))
		w.planned(orchard)
		w.flag("plum", obsxml.BinaryDownload, "disable")
		w.reach(onPath, "jam=unresolvable spy=unresolvable")
		w.reachDetails(gathering, "basket", "broken: the binaries of farm:orchard/r/x86_64/plum are protected")

		w.protect(orchard, obsxml.BinaryDownload, "")
		w.reachDetails(onPath, "jam", "broken: the binaries of farm:orchard/r are protected")
		w.protect(orchard, obsxml.Access, "")
		w.reachDetails(onPath, "jam", "broken: the path of farm:path/r names farm:orchard/r, which does not exist")
		w.reachDetails(gathering, "basket", "broken: missing repositories")
		w.reach(linking, "")
	})
}

func TestProtectedContentFlowsAmongTheSamePeople(t *testing.T) {
	w, s := siteWorld(t)
	const annex, copied = "farm:annex", "farm:copy"
	w.protect(orchard, obsxml.Access, maintainedByAlice)
	w.commit("plum")
	w.build("plum", "ripe")
	w.protect(annex, obsxml.Access, maintainedByAlice, orchard)
	w.aggregate(annex, "basket", orchard, "")
	w.commitFiles(annex, "prune", "plum.spec", spec("plum"))
	w.reachFiles(annex, "plum-1-1.1 plum-1-1.1")
	w.protect(annex, obsxml.Access, maintainedByAlice+`<person userid="bob" role="reader"/>`, orchard)
	w.reach(annex, "basket=broken prune=broken")

	// A donor that is hidden later is not named, and neither is one who builds on a package.
	w.protect(orchard, "", "")
	w.protect(copied, "", "")
	w.commitFiles(copied, "plum", "plum.spec", spec("plum"))
	w.reach(copied, "plum=succeeded")
	site.WantAll(t, s.Get("bob", "/packhouse/v1/why/farm:copy/plum"), orchard)
	w.protect(orchard, obsxml.Access, "", copied)
	w.commit("jam", "BuildRequires: fig")
	w.commitFiles(copied, "fig", "fig.spec", spec("fig"))
	w.build("fig", "ripe")
	w.planned(copied, orchard)
	const impact = "POST /packhouse/v1/impact/farm:copy/fig"
	site.WantAll(t, s.Must("Admin", impact, "{}"), orchard)
	site.WantNone(t, s.Get("bob", "/packhouse/v1/why/farm:copy/plum")+s.Must("bob", impact, "{}"), orchard, "unseen")
}

func TestSuccessorGetsNothingProtected(t *testing.T) {
	w, s := siteWorld(t)
	w.commit("plum")
	j := w.take("w:1", "plum")
	w.check(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte("precious")))
	j.yieldAll("1.1")
	w.flag("plum", obsxml.BinaryDownload, "disable")
	const plum = "/build/farm:orchard/r/x86_64/plum"
	log := fmt.Sprint(plum, "/_log?build=", j.ID)
	site.WantAll(t, s.Get("Admin", log)+s.Get("Admin", plum), "precious", ".rpm")

	// No plan comes between the two.
	w.check(w.DB.Update(w.ctx, func(tx *db.Tx) error {
		removal := w.Projects.RemovePackage(w.ctx, tx, system, orchard, "plum", project.Edit{})
		_, err := w.Projects.CreatePackage(w.ctx, tx, system, &obsxml.Package{Project: orchard, Name: "plum"}, "")
		return errors.Join(removal, err)
	}))
	site.WantNone(t, s.Get("bob", log)+s.Get("bob", plum)+s.Get("bob", "/build/farm:orchard/r/x86_64/_repository"), "precious", ".rpm")
	w.commitFiles(orchard, "sloe", "plum.spec", spec("plum"))
	w.reach(orchard, "plum=broken sloe=scheduled")
}

func TestSteppingOutOpensNothing(t *testing.T) {
	w, s := siteWorld(t)
	w.protect(orchard, obsxml.BinaryDownload, maintainedByAlice)
	w.commit("plum")
	w.build("plum", "ripe")
	w.meta("barn", `<person userid="bob" role="maintainer"/>`)
	for above, leave := range map[string]string{"barn": "DELETE /source/barn", "home:bob": "PUT /source/home:bob/_meta"} {
		// Only alice can read it now, but bob can come back.
		trap := above + ":trap"
		w.protect(trap, obsxml.BinaryDownload, maintainedByAlice)
		s.Must("bob", leave, `<project name="home:bob"/>`)
		w.aggregate(trap, "basket", orchard, "")
		w.reachDetails(trap, "basket", "broken: the binaries of farm:orchard are protected")
	}
}
