package settings_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// scene is a project of alice's with the package plum.
type scene struct {
	*site.Site
	project    string
	alice, bob *webtest.Visitor
}

func (s scene) at(page string) string   { return "/project/" + page + "/" + s.project }
func (s scene) plum(page string) string { return "/package/" + page + "/" + s.project + "/plum" }
func (s scene) meta() string            { return s.Get("alice", "/source/"+s.project+"/_meta") }
func (s scene) plumMeta() string        { return s.Get("alice", "/source/"+s.project+"/plum/_meta") }

func TestPages(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	s.Distro()
	for name, test := range map[string]func(*testing.T, scene){
		"people": testPeople, "repositories": testRepositories, "mirrors": testMirrors, "flags": testFlags,
		"meta": testMeta, "config": testConfig, "attributes": testAttributes, "strangers": testStrangers,
	} {
		t.Run(name, func(t *testing.T) {
			s, project := s.For(t), "home:alice:"+name
			s.Project("alice", project, site.Repository)
			s.Package("alice", project+"/plum", "")
			test(t, scene{s, project, webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob")})
		})
	}
}

func testPeople(t *testing.T, s scene) {
	s.Must("Admin", "PUT /group/pickers", "<group><title>pickers</title></group>")
	page := s.alice.Open(s.at("users")).Want("maintainer from home:alice")
	site.WantExactly(t, page.Form("Add").Set("name", "nemo").Refused("nemo").Form("Add").Value("name"), "nemo")
	page.Form("Add").Set("name", "pickers").Set("kind", "group").Set("role", "reviewer").Send()
	page = page.Form("Add").Set("name", "bob").Set("role", "bugowner").Send()
	site.WantAll(t, s.meta(), `<person userid="bob" role="bugowner"/>`, `<group groupid="pickers" role="reviewer"/>`)

	page.Form("Save the roles of bob").Set("role", "reader", "downloader").Send().Want("downloader, reader")
	page.Form("Save the roles of bob").Set("role").Refused("changed while you were editing").Form("Save the roles of bob").Send()
	site.WantNone(t, s.meta(), "bob")

	s.alice.Open(s.plum("users")).Want("reviewer from "+s.project).Form("Add").Set("name", "bob").Send()
	s.bob.Open(s.plum("users")).Form("Save the roles of bob").Set("role", "maintainer", "reader").Send()
	site.WantAll(t, s.plumMeta(), `userid="bob" role="reader"`)
}

func testRepositories(t *testing.T, s scene) {
	s.Must("Admin", "POST /distributions", `<distribution vendor="Base" version="1"><name>Base 1</name><project>Base</project><reponame>Base_1</reponame><repository>standard</repository></distribution>`)
	s.Project("alice", s.project, "")
	page := s.alice.Open(s.at("repositories"))
	s.Project("alice", s.project, "<title>Meanwhile</title>")
	list := page.Form("Add Base 1").Send().Want("now builds for Base 1", "added")
	site.WantAll(t, s.meta(), "Meanwhile", `<repository name="Base_1">`, "<arch>x86_64</arch>")
	page.Form("Add Base 1").Refused("has a repository Base_1 already")

	form := list.Click("Expert mode").Form("Save repository").Set("name", "next").Set("arch", "x86_64", "sh4").Set("block", "never")
	form = form.Set("paths", "Base/standard\nBase").Refused("Line 2 of the paths").Form("Save repository")
	site.WantExactly(t, form.Value("arch")+" "+form.Value("block"), "x86_64 sh4 never")
	edit := form.Set("paths", s.project+"/Base_1\n\n Base / standard").Send().Click("Edit or remove next")
	site.WantAll(t, s.meta(), `<repository name="next" block="never">`, "<arch>sh4</arch>")
	edit.Form("Save repository").Set("rebuild", "local").Set("arch", "i586", "sh4").Send()
	site.WantAll(t, s.meta(), `rebuild="local" block="never"`, "<arch>sh4</arch>\n    <arch>i586</arch>")
	edit.Form("Save repository").Refused("changed while you were editing", `rebuild="local"`)

	s.Must("alice", "POST /source/"+s.project+"?cmd=set_flag&flag=build&status=disable&repository=next", "")
	s.Project("bob", "home:bob:user", `<repository name="r"><path project="`+s.project+`" repository="next"/></repository>`)
	edit.Form("Remove repository").Refused("home:bob:user/r").Form("Remove repository").Set("force", "on").Send()
	site.WantNone(t, s.meta(), "next")
}

func testMirrors(t *testing.T, s scene) {
	form := s.alice.Open(s.at("repositories")).Click("Download on demand").Form("Save mirror").
		Set("repository", "far").Set("repotype", "rpmmd").Set("url", s.URL+"/one")
	form = form.Set("pubkey", "no key").Refused("public key cannot be read").Form("Save mirror")
	edit := form.Set("pubkey", "").Send().Want("signature not checked").Click("Edit or remove far").Click("Mirror for x86_64")
	site.WantAll(t, s.meta(), `<download arch="x86_64" url="`+s.URL+`/one" repotype="rpmmd"/>`)
	s.alice.Open(s.at("keys")).Want("Fingerprint", "Create key")
	edit.Form("Save mirror").Set("url", s.URL+"/two").Set("archfilter", "i686").Send()
	site.WantAll(t, s.meta(), "/two", "<archfilter>i686</archfilter>")
	edit.Form("Save mirror").Refused("changed while you were editing", "/two")
	edit.Form("Remove mirror").Send()
	site.WantNone(t, s.meta(), "<download")
}

// choose picks the option with that text in the cell of a grid that has that label.
func choose(t *testing.T, page *webtest.Page, label, text string) string {
	t.Helper()
	for _, cell := range webtest.Elements(page.Root, "select") {
		for _, option := range webtest.Elements(cell, "option") {
			if have, _ := webtest.Attribute(cell, "aria-label"); have == label && webtest.Text(option) == text {
				value, _ := webtest.Attribute(option, "value")
				return value
			}
		}
	}
	t.Fatalf("%s has no option %q", label, text)
	return ""
}

func testFlags(t *testing.T, s scene) {
	const all, cell = "Build: all repositories, all architectures", "Build: standard, x86_64"
	page := s.alice.Open(s.at("repositories"))
	page.Form("Save the build flag").Set("set", choose(t, page, all, "off")).Send()
	// The same form again leaves alone what its user has not touched.
	page.Form("Save the build flag").Send()
	page.Form("Save protection").Set("sourceaccess", "on").Send().Want("sources protected")
	page.Form("Save protection").Set("binarydownload", "on").Send().Want("sources protected", "binaries protected")
	s.bob.Open(s.at("repositories")).Want("All off (off) standard (off) (off)", "All (on) (on) standard (on) (on)")

	page = s.alice.Open(s.plum("repositories")).Want("in force for the whole project").WantNone("Hide the project")
	site.WantExactly(t, choose(t, page, cell, "(off)"), "")
	page = page.Form("Save the build flag").Set("set", choose(t, page, cell, "on")).Send()
	site.WantAll(t, s.plumMeta(), `<enable arch="x86_64" repository="standard"/>`)
	page.Form("Save the build flag").Set("set", choose(t, page, cell, "(off)")).Send()
	site.WantNone(t, s.plumMeta(), "<build>")
	refused := page.Form("Save the publish flag").Set("set", "standard//disable", "/vax/enable").Refused("vax")
	site.WantAll(t, refused.Form("Save the publish flag").Value("set"), "standard//disable")

	page.Form("Save protection").Set("lock", "on").Send().Want("This package is locked").Form("Unlock").Send()
	s.alice.Open(s.at("repositories")).Form("Save protection").Set("sourceaccess").Send()
	site.WantNone(t, s.meta()+s.plumMeta(), "sourceaccess", "<lock>")
}

func testMeta(t *testing.T, s scene) {
	page, text := s.alice.Open(s.at("meta")), s.meta()
	for _, c := range []struct{ old, typed, want string }{
		{"<description/>", "<colour/>", "Line 3"},
		{"<title/>", "<title>a & b</title>", "Line 2"},
		{"x86_64", "amd64", "Probably line 6"},
		{`project="Base"`, `project="Bass"`, "Probably line 5"},
		{"<description/>", `<person userid="nemo" role="reader"/>`, "Probably line 3"},
		{s.project, "home:alice:other", "Probably line 1"},
	} {
		typed := strings.Replace(text, c.old, c.typed, 1)
		site.WantExactly(t, page.Form("Save").Set("text", typed).Refused(c.want).Form("Save").Value("text"), typed)
	}
	site.WantExactly(t, s.meta(), text)

	mine := strings.Replace(text, "<title/>", "<title>Mine</title>", 1)
	wrong := page.Form("Save").Set("text", mine+"<").Refused()
	s.Project("Admin", s.project, "<title>Theirs</title>"+site.Repository)
	wrong = wrong.Form("Save").Refused("XML syntax error")
	stale := wrong.Form("Save").Set("text", mine).Refused("nothing was saved", "Admin saved revision 2", "+ <title>Theirs</title>")
	site.WantAll(t, s.meta(), "Theirs")
	page = stale.Form("Save").Set("comment", "it is mine").Send().Want("it is mine")
	site.WantExactly(t, s.meta(), mine)
	page.Click("Revision 1").Want("Save it to go back").Form("Save").Send()
	site.WantExactly(t, s.meta(), text)

	page = s.alice.Open(s.plum("meta"))
	page.Form("Save").Set("text", `<package name="pear"/>`).Refused("its name cannot change")
	page.Form("Save").Set("text", `<?xml version="1.0" encoding="ISO-8859-1"?><package name="plum"><title>Blé</title></package>`).Send()
	page.Form("Save").Refused("nothing was saved")
	s.bob.Open(s.plum("meta")).Want("<title>Blé</title>").WantNone("<textarea")
}

func testConfig(t *testing.T, s scene) {
	s.bob.Open(s.at("prjconf")).Want("no config of its own")
	page := s.alice.Open(s.at("prjconf"))
	page.Form("Save").Set("text", "Prefer: a\n%if 1\nPrefer: b\n").Refused("Line 2", "%if without %endif")
	const text = "\nPrefre: a\n%if \"%_repository\" == \"standard\"\nIgnor: b\n%endif\n"
	saved := page.Form("Save").Set("text", text).Send().Want(`Line 2: "Prefre" has no effect`, `Line 4: "Ignor" has no effect`)
	site.WantExactly(t, s.Get("alice", "/source/"+s.project+"/_config"), text)
	site.WantExactly(t, saved.Form("Save").Value("text"), text)
	page.Form("Save").Set("text", "Prefer: c\n").Refused("nothing was saved", "+Prefre: a")
	s.Project("alice", s.project, "")
	s.bob.Open(s.at("prjconf")).Want(`Line 2: "Prefre" has no effect`)
	s.Must("alice", "PUT /source/"+s.project+"/_config", "# bl\xe9\n")
	s.alice.Open(s.at("prjconf")).Want("not UTF-8")
}

func testAttributes(t *testing.T, s scene) {
	choose := func(address, name string) *webtest.Form {
		return s.alice.Open(address).Form("Continue").Set("edit", name)
	}
	s.alice.Open(s.at("attributes")).WantNone("OBS:Maintained")
	s.alice.Try(s.at("attributes") + "?edit=OBS:Maintained").WantStatus(http.StatusForbidden)
	choose(s.at("attributes"), "OBS:QualityCategory").Send().Form("Save attribute").Send().Want("How fit for use", "Development")
	refused := choose(s.at("attributes"), "OBS:AutoCleanup").Send().Form("Save attribute").Set("value", "soon").Refused("soon")
	site.WantExactly(t, refused.Form("Save attribute").Value("value"), "soon")

	page := choose(s.plum("attributes"), "OBS:BranchSkipRepositories").Set("binary", "plum-doc").Send().
		Form("Save attribute").Set("value", "one\nline", "", "two").Send().Want("binary plum-doc")
	edit := page.Click("Edit or delete OBS:BranchSkipRepositories")
	edit.Form("Save attribute").Send()
	site.WantAll(t, s.Get("alice", "/source/"+s.project+"/plum/_attribute"), `binary="plum-doc"`, "<value>one\nline</value>\n    <value>two</value>")
	edit.Form("Delete attribute").Send().Want("no attributes to show")
}

func testStrangers(t *testing.T, s scene) {
	before := s.meta() + s.plumMeta()
	targets := []string{
		s.at("prjconf"), s.at("repository"), s.at("repository") + "/remove?name=standard", s.at("mirror"), s.at("mirror") + "/remove",
		s.plum("protection") + "/unlock",
	}
	pages := []string{s.at("prjconf"), s.at("repository"), s.at("mirror")}
	for _, at := range []func(string) string{s.at, s.plum} {
		targets = append(targets, at("users"), at("roles")+"?name=bob", at("flags")+"?flag=build", at("protection"), at("meta"),
			at("attributes")+"?edit=OBS:BranchTarget", at("attributes")+"/delete?name=OBS:BranchTarget")
		pages = append(pages, at("users"), at("repositories"), at("attributes"), at("meta"))
	}
	for _, target := range targets {
		s.bob.Post(target, "kind", "user", "name", "bob", "role", "maintainer", "base", "1").WantStatus(http.StatusForbidden)
	}
	site.WantExactly(t, s.meta()+s.plumMeta(), before)
	for _, page := range pages {
		s.bob.Open(page).WantNone("Save", "Give a role", "Expert mode")
	}
	s.Project("alice", s.project, "<access><disable/></access>")
	for _, page := range pages {
		s.bob.Try(page).WantStatus(http.StatusNotFound)
	}
}
