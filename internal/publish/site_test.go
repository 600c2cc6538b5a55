package publish_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// orchard is a project of alice's on a whole server, whose worker the test plays.
type orchard struct {
	*site.Site
	t       *testing.T
	project string
}

func TestSite(t *testing.T) {
	s := site.New(t)
	s.Distro()
	for name, test := range map[string]func(*testing.T, *orchard){
		"api": testAPI, "pages": testPages, "lines": testLines, "flags": testFlags, "archsync": testArchSync, "protection": testPastIsProtected,
	} {
		t.Run(name, func(t *testing.T) {
			o := &orchard{s.For(t), t, "home:alice:" + name}
			o.Project("alice", o.project, site.Repository)
			test(t, o)
		})
	}
}

func (o *orchard) configure(text string) { o.Must("alice", "PUT /source/"+o.project+"/_config", text) }

func (o *orchard) commit(pkg, content string) {
	o.Commit("alice", o.project+"/"+pkg, pkg+".spec", site.Spec(pkg, "# "+o.project+content))
}

func (o *orchard) build(pkg, content string) {
	o.commit(pkg, content)
	o.Take("slot").Succeed(content)
	o.Await(o.project, pkg+"=succeeded", "published")
}

func (o *orchard) listed() string {
	return o.Try("alice", "GET /published/"+o.project+"/standard/noarch", "").Body
}

// primary returns that index of the publication at an address.
func (o *orchard) primary(at string) string {
	location := regexp.MustCompile(`repodata/\w+-primary[.a-z]*`).FindString(o.Get("", at+"repodata/repomd.xml"))
	return string(pt.Must(io.ReadAll(pt.Must(compress.NewReader(strings.NewReader(o.Get("", at+location)))))))
}

func testAPI(t *testing.T, o *orchard) {
	api := "/packhouse/v1/publications/" + o.project + "/standard"
	site.WantAll(t, o.Get("bob", api), `"state":"unpublished"`, `"publications":[]`)
	o.build("plum", "good")
	o.build("plum", "bad")
	c := o.Osc(osc.V1, "alice")
	site.WantAll(t, c.Run("api", "-X", "PUT", api+"/1/pin?comment=Shipped"), `"pin":{"user":"alice","comment":"Shipped"}`, `/standard/_history/1/"`)
	site.WantAll(t, o.Get("bob", api+"/2/diff"), `"from":1`, `"change":"upgraded","name":"plum"`, `"went":["1.0-1.1"],"came":["1.0-2.1"]`)
	site.WantAll(t, o.Get("bob", api+"/1/diff?from=2"), `"downgraded"`)
	site.WantAll(t, o.Get("bob", api+"/2/diff?offset=1"), `"total":1,"changes":[]`)
	site.WantAll(t, c.Run("api", "-X", "POST", api+"/1/rollback?comment=Sour"), `"state":"published"`, `"current":3`, `"rollback":{"to":1,"user":"alice","comment":"Sour"}`)
	site.WantAll(t, o.Get("bob", "/build/"+o.project+"/_result"), "alice has rolled it back to publication 1")
	site.WantAll(t, o.Get("bob", api+"?offset=1&limit=1"), `"total":3,"publications":[{"serial":2,`, `"expires":"`)
	o.build("fig", "")
	site.WantNone(t, o.listed(), "fig", "2.1")
	site.WantAll(t, o.Must("alice", "POST "+api+"/resume", ""), `"current":4`)
	site.WantAll(t, o.listed(), "fig", "plum-1.0-2.1")

	o.Refused("alice", "POST "+api+"/resume", "", http.StatusConflict, "not rolled back")
	o.Refused("alice", "POST "+api+"/9/rollback", "", http.StatusNotFound, "no publication 9")
	o.Refused("alice", "GET "+api+"/first", "", http.StatusBadRequest, "has a number")
	o.Refused("alice", "GET "+api+"?limit=0", "", http.StatusBadRequest, "limit")
	o.Refused("alice", "GET "+api+"/1/diff?from=-1", "", http.StatusNotFound, "no publication -1")
	o.Refused("alice", "GET "+api+"x", "", http.StatusNotFound, "standardx")
	if a := o.Try("alice", "PUT "+api+"/1/pin?comment="+strings.Repeat("x", publish.MaxComment+1), ""); a.Status < 400 || !strings.Contains(a.Body, "comment") {
		t.Errorf("a long comment gets %d %s", a.Status, a.Body)
	}

	// A package that is unpublished leaves the pinned publication too.
	past := publish.HistoryPath(o.project, "standard", 1)
	o.Get("", past+"noarch/plum-1.0-1.1.noarch.rpm")
	c.Run("unpublish", "--all", o.project, "plum")
	o.Await(o.project, "published")
	site.WantNone(t, o.primary(past), "plum")
	o.Refused("", "GET "+past+"noarch/plum-1.0-1.1.noarch.rpm", "", http.StatusNotFound)
	o.Get("", publish.HistoryPath(o.project, "standard", 4)+"noarch/fig-1.0-1.1.noarch.rpm")
	// So does one that has been deleted.
	fourth := publish.HistoryPath(o.project, "standard", 4)
	o.Must("alice", "DELETE /source/"+o.project+"/fig", "")
	o.Await(o.project, "published")
	site.WantAll(t, o.primary(fourth), "fig")
	o.Refused("bob", "POST /build/"+o.project+"?cmd=unpublish&package=fig", "", http.StatusForbidden)
	o.Refused("alice", "POST /build/"+o.project+"?cmd=unpublish&package=figs", "", http.StatusNotFound)
	c.Run("unpublish", "--all", o.project, "fig")
	o.Refused("", "GET "+fourth+"noarch/fig-1.0-1.1.noarch.rpm", "", http.StatusNotFound)
	site.WantNone(t, o.primary(fourth), "fig")
	c.Run("unpublish", "--all", o.project)
	o.Refused("alice", "GET "+api+"/1", "", http.StatusNotFound, "expired or was withdrawn")
}

func testPages(t *testing.T, o *orchard) {
	history := "/project/publications/" + o.project + "/standard"
	alice, bob := webtest.Visit(t, o.Site, "alice"), webtest.Visit(t, o.Site, "bob")
	alice.Open(history).Want("Nothing is published here")
	o.configure("Repotype: rpm-md ymp\n")
	o.build("plum", "good")
	o.build("plum", "bad")
	second := alice.Open("/project/repositories/" + o.project).Click("Publications of standard").Want("Repotype ymp is refused").Click("No. 2")
	second.Want("upgraded", "1.0-1.1", "1.0-2.1").Click("All packages").Want("What it has").WantNone("1.0-1.1")
	alice.Open(history + "/2?q=fig").Want("No name here has that in it")
	alice.Try(history + "/2?from=7").WantStatus(http.StatusNotFound)

	long := strings.Repeat("x", publish.MaxComment+1)
	for _, button := range []string{"Pin publication 1", "Roll back to publication 1"} {
		if alice.Open(history+"/1").Form(button).Set("comment", long).Refused("comment").Form(button).Value("comment") != long {
			t.Errorf("%q does not keep what was typed", button)
		}
	}
	alice.Open(history+"/1").Form("Pin publication 1").Set("comment", "<i>Shipped").Send().Want("Pinned by", "<i>Shipped").
		Form("Roll back to publication 1").Set("comment", "Sour").Send().Want("alice has rolled this repository back", "Sour")
	o.Await(o.project, "published")
	bob.Open(history).Want("back to 1", "pinned").WantNone("Resume publishing").Click("No. 1").WantNone("Unpin")
	for _, action := range []string{"/resume", "/1/pin", "/1/unpin", "/2/rollback"} {
		bob.Post(history + action).WantStatus(http.StatusForbidden)
	}
	alice.Open(history).Form("Resume publishing").Send().WantNone("has rolled this repository back")
	alice.Open(history + "/1").Form("Unpin publication 1").Send().Want("no longer pinned").WantNone("Shipped")

	o.Project("Admin", o.project, `<person userid="alice" role="maintainer"/><binarydownload><disable/></binarydownload>`+site.Repository)
	bob.Try(history).WantStatus(http.StatusForbidden)
	bob.Try(history + "/1").WantStatus(http.StatusForbidden)
	o.Refused("bob", "GET "+publish.HistoryPath(o.project, "standard", 1)+"repodata/repomd.xml", "", http.StatusForbidden)
	alice.Open(history + "/1").Want("This repository takes a login")
	o.Await(o.project, "published")
	o.Project("Admin", o.project, site.Repository)
	bob.Open(history).Want("No. 4").WantNone("No. 2")
}

// testLines takes a machine that has the latest version back, by what a publication's page says.
func testLines(t *testing.T, o *orchard) {
	o.configure("Repotype: debian rpm-md\n")
	for i, content := range []string{"good", "bad"} {
		o.commit("plum", content)
		j := o.Take("slot")
		for name, data := range pt.Deb(t, "plum", fmt.Sprint(i+1), content) {
			o.Check(o.Builds.PutResult(t.Context(), build.Lease{Build: j.ID, Secret: j.Lease}, name, bytes.NewReader(data)))
		}
		j.Succeed(content)
		o.Await(o.project, "plum=succeeded", "published")
	}
	lines := func(address string) map[string]string {
		found := map[string]string{}
		for _, part := range webtest.Elements(webtest.Visit(t, o.Site, "").Open(address).Root, "div") {
			if manager, ok := webtest.Attribute(part, "data-manager"); ok {
				for _, text := range webtest.Elements(part, "pre", "code") {
					found[manager] += webtest.RawText(text) + "\n"
				}
			}
		}
		return found
	}
	latest, past := lines("/package/download/"+o.project+"/plum"), lines("/project/publications/"+o.project+"/standard/1")
	for manager, file := range map[string]string{"apt": "usr/share/plum/content", "dnf": "usr/share/plum", "zypper": "usr/share/plum"} {
		m := newMachine(t)
		m.run(latest[manager])
		m.want(file, "bad")
		m.run(strings.NewReplacer("NAME", "plum", "apt-get install", "apt-get -y install").Replace(past[manager]))
		m.want(file, "good")
	}
}

func testFlags(t *testing.T, o *orchard) {
	o.Refused("alice", "PUT /source/"+o.project+"/_config", "\nPublishFlags: keepversions:many\n", http.StatusBadRequest, "line 2", "a number from 1 to 100")
	o.configure("PublishFlags: createempty nofailedpackages keepversions:2\n")
	o.Await(o.project, "published")
	o.Get("", publish.URLPath(o.project, "standard")+"repodata/repomd.xml")
	o.build("plum", "1")
	o.commit("fig", "1")
	o.Take("slot").Fail("It is not ripe")
	o.build("plum", "2")
	site.WantNone(t, o.listed(), "2.1")
	o.build("fig", "2")
	site.WantAll(t, o.listed(), "fig", "plum-1.0-1.1", "plum-1.0-2.1")
}

func testArchSync(t *testing.T, o *orchard) {
	o.Project("Admin", "Wide", `<repository name="standard"><arch>x86_64</arch><arch>i586</arch></repository>`)
	o.configure("Type: spec\nBinaryType: rpm\nPublishFlags: archsync\n")
	o.Project("alice", o.project, `<repository name="standard"><path project="Wide" repository="standard"/><arch>x86_64</arch><arch>i586</arch></repository>`)
	o.commit("plum", "")
	first, second := o.Take("slot1"), o.Take("slot2")
	if first.Arch != "x86_64" {
		first, second = second, first
	}
	first.Succeed("")
	o.Await(o.project, "plum=succeeded", "unpublished")
	second.Fail("It does not fit")
	o.Await(o.project, "published")
	site.WantAll(t, o.listed(), "plum-1.0-1.1")
}

// testPastIsProtected sets the flags when the packages have long stopped offering anything.
func testPastIsProtected(t *testing.T, o *orchard) {
	for _, pkg := range []string{"plum", "fig"} {
		o.commit(pkg, "")
		o.Take("slot").Yield(rpmtest.Package{Name: pkg}, rpmtest.Package{Name: pkg + "-debugsource"})
		o.Await(o.project, pkg+"=succeeded", "published")
	}
	o.Must("alice", "DELETE /source/"+o.project+"/plum", "")
	o.Package("alice", o.project+"/fig", "<build><disable/></build>")
	o.Must("alice", "POST /build/"+o.project+"?cmd=wipe&package=fig", "")
	o.Await(o.project, "fig=disabled", "published")
	o.Must("alice", "POST /packhouse/v1/publications/"+o.project+"/standard/2/rollback", "")
	want := func(names ...string) {
		t.Helper()
		for _, top := range []string{"", "_history/2/"} {
			listing := o.Get("alice", "/published/"+o.project+"/standard/"+top+"noarch")
			if site.WantAll(t, listing, names...); strings.Count(listing, "<entry") != len(names) {
				t.Errorf("%q has %s, want %q", top, listing, names)
			}
		}
	}
	want("plum-1", "plum-debug", "fig-1", "fig-debug")
	o.Package("Admin", o.project+"/fig", "<build><disable/></build><binarydownload><disable/></binarydownload>")
	want("plum-1", "plum-debug")
	o.Project("Admin", o.project, "<sourceaccess><disable/></sourceaccess>"+site.Repository)
	want("plum-1")
}
