package builds_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func why(pkg string) string { return "/package/why/home:alice/" + pkg + "/standard/x86_64" }

func TestBuilds(t *testing.T) {
	t.Parallel()
	site.Each(t, testBuilds)
}

// The steps follow a project through its builds, each from where the last has left it.
func testBuilds(t *testing.T, s *site.Site) {
	s.Distro()
	const (
		meta     = `<person userid="alice" role="maintainer"/>` + site.Repository
		history  = "/package/history/home:alice/plum"
		binaries = "/package/binaries/home:alice/plum/standard"
	)
	v, alice, bob := webtest.Visit(t, s, ""), webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob")
	s.Commit("alice", "home:alice/plum", "plum.spec", site.Spec("plum", "BuildRequires: gcc"))
	v.Open(history).Want("until the project has a repository")
	s.Project("alice", "home:alice", meta)

	// Waiting.
	s.Commit("alice", "home:alice/jam", "jam.spec", site.Spec("jam", "BuildRequires: sugar"))
	s.Await("home:alice", "plum=scheduled", "jam=unresolvable")
	v.Open("/package/show/home:alice/jam").Want("nothing provides sugar").Click("Why?").Want("Why it is unresolvable", "The recipe requires sugar")
	v.Open(why("jam") + "?binary=shell").Want("no build root while it is unresolvable")
	scheduled := v.Open(why("plum")).Want("waits for a worker", "place 1 of 1", "A build is due: new build")
	scheduled.Form("Explain").Set("binary", "gcc").Send().Want("Why gcc is in the build root")
	scheduled.Form("Explain").Set("binary", "<perl>").Send().Want("<perl> is not in the build root")
	v.Open(binaries).Want("no binaries until a build succeeds")

	// A success, seen live.
	live := v.Listen("/package/show/home:alice/plum")
	j := s.Take("w1")
	live.Await("building on w1")
	plum := rpmtest.Package{Name: "plum", Deps: map[rpm.DepKind][]string{rpm.Requires: {"shell >= 1"}, rpm.Provides: {"sugar"}}}
	for n := range 250 {
		plum.Files = append(plum.Files, rpmtest.File{Path: fmt.Sprintf("/usr/share/plum/%03d", n)})
	}
	j.Usage = job.Usage{RootMillis: 5000, ScriptMillis: 60_000, PeakMemoryBytes: 300 << 20}
	j.Yield(plum)
	live.Await("succeeded")
	s.Take("w1").Fail("<no> jam")
	s.Await("home:alice", "plum=succeeded", "jam=failed")
	v.Open(why("jam")).Want("<no> jam", "The last build: new build").Click("Read the log")
	past := v.Open(history).Want("succeeded", "w1", "300 MiB", "Peak memory").WantNone("Rebuild")
	site.WantAll(t, past.HTML, "In all: between 1 min 5 s")
	past.Click(fmt.Sprint("Build ", j.ID))
	past.Click("1.0-1").Want("plum.spec")
	v.Try(history + "?arch=aarch64").WantStatus(http.StatusNotFound)

	// Binaries.
	const file = "plum-1.0-1.1.noarch.rpm"
	listed := v.Open(binaries).Want("gcc 1-1")
	download := listed.Click("Download " + file)
	site.WantExactly(t, download.HTML, s.Get("alice", "/build/home:alice/standard/x86_64/plum/"+file))
	site.WantAll(t, download.Header.Get("Content-Disposition"), "attachment")
	binary := listed.Click(file).Want("shell >= 1", "sugar", "/usr/share/plum/199").WantNone("rpmlib(", "/usr/share/plum/200")
	binary.Click("Next →").Want("/usr/share/plum/249").WantNone("/usr/share/plum/199")
	binary.Form("Filter").Set("path", "m/24").Send().Want("/usr/share/plum/240").WantNone("/usr/share/plum/239")
	v.Try("/package/binary/home:alice/plum/standard/x86_64/none.rpm").WantStatus(http.StatusNotFound)

	// A choice, and the line that settles it.
	for _, name := range []string{"cane", "beet"} {
		sweet := rpmtest.Package{Name: name, Deps: map[rpm.DepKind][]string{rpm.Provides: {"sweet"}}}
		s.Must("Admin", "PUT /build/Base/standard/x86_64/_repository/"+name+".rpm", string(sweet.Bytes(t)))
	}
	s.Commit("alice", "home:alice/tea", "tea.spec", site.Spec("tea", "BuildRequires: sweet"))
	s.Await("home:alice", "tea=unresolvable")
	v.Open(why("tea")).Want("have choice", "Add to the project config", "Prefer: ")

	// Commands.
	for _, command := range []string{"rebuild", "abort", "wipe"} {
		bob.Post("/package/" + command + "/home:alice/plum").WantStatus(http.StatusForbidden)
	}
	alice.Open(history).Form("Rebuild").Send().Want("A rebuild is asked for")
	s.Await("home:alice", "plum=scheduled")
	s.Take("w2")
	s.Commit("alice", "home:alice/jam", "note", "again")
	s.Await("home:alice", "jam=blocked")
	v.Open(why("jam")).Want("It waits for plum, which is building")
	alice.Open(history).Form("Abort the build").Send().Want("aborted by alice")
	s.Await("home:alice", "plum=failed")
	v.Open("/package/compare_builds/home:alice/plum/standard/x86_64").Want("The sources are the same")
	v.Open(binaries).Want(file)
	alice.Open(binaries).Form("Wipe the binaries").Send().Want("The binaries are wiped").WantNone(file)

	// Protection.
	s.Project("Admin", "home:alice", `<sourceaccess><disable/></sourceaccess><binarydownload><disable/></binarydownload>`+meta)
	bob.Open(why("tea")).Want("protected").WantNone("sweet")
	bob.Open("/package/history/home:alice/jam").Want("failed").WantNone("<no> jam")
	bob.Try(binaries).WantStatus(http.StatusForbidden)
	s.Project("Admin", "home:alice", `<access><disable/></access>`+meta)
	for _, address := range []string{history, binaries, why("plum"), download.URL.Path, binary.URL.Path} {
		bob.Try(address).WantStatus(http.StatusNotFound)
	}
}

// A flavor has no sources of its own, and an inherited package is in another project.
func TestFlavorsAndInheritedPackages(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	s.Distro()
	const heir, maintained = "home:alice:heir", `<person userid="alice" role="maintainer"/>`
	s.Commit("alice", "home:alice/plum", "plum.spec", site.Spec("plum"), "_multibuild", "<multibuild><flavor>dry</flavor></multibuild>")
	s.Project("alice", heir, maintained+`<link project="home:alice"/>`+strings.Replace(site.Repository, "<repository ", `<repository linkedbuild="all" `, 1))
	s.Await(heir, "plum=scheduled", "plum:dry=scheduled")
	for range 2 {
		j := s.Take("w1")
		j.Log("Stoned " + j.Package + ".\n").Succeed("")
	}
	s.Await(heir, "published")

	alice := webtest.Visit(t, s, "alice")
	for _, unit := range []string{"plum", "plum:dry"} {
		at := heir + "/" + unit
		alice.Open("/package/live_build_log/" + at + "/standard/x86_64").Want("Stoned " + unit + ".")
		alice.Open("/package/why/" + at + "/standard/x86_64").Want("new build")
		alice.Open("/package/history/" + at).Want("succeeded").Click("1.0-1").Want("plum.spec")
		alice.Open("/package/binaries/" + at + "/standard").Click(strings.ReplaceAll(unit, ":", "-") + "-1.0-1.1.noarch.rpm").Want("Provides")
	}
	for _, address := range []string{"/package/show/" + heir + "/plum", "/project/monitor/" + heir, "/package/history/" + heir + "/plum:dry"} {
		page := alice.Open(address).Want("dry")
		for _, a := range webtest.Elements(page.Root, "a") {
			if link, _ := webtest.Attribute(a, "href"); strings.HasPrefix(link, "/package/") {
				alice.Open(link)
			}
		}
	}
	alice.Try("/package/history/" + heir + "/plum:wet").WantStatus(http.StatusNotFound)
}
