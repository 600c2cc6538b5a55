package branch_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const repositories = `<repository name="main"><arch>x86_64</arch><arch>i586</arch></repository><repository name="images"><arch>x86_64</arch></repository>`

func setAttribute(s *site.Site, owner, name, value string) {
	if value != "" {
		value = "<value>" + value + "</value>"
	}
	s.Must("Admin", "POST /source/"+owner+"/_attribute", `<attributes><attribute namespace="OBS" name="`+name+`">`+value+`</attribute></attributes>`)
}

// branched returns the four names of a branch's answer.
func branched(s *site.Site, login, path string) string {
	var names []string
	for _, m := range regexp.MustCompile(`>([^<]+)</data>`).FindAllStringSubmatch(s.Must(login, "POST /source/"+path, ""), -1) {
		names = append(names, m[1])
	}
	return strings.Join(names, " ")
}

func TestBranchMakesAProject(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Must("Admin", "PUT /configuration", `<configuration><cleanup_after_days>30</cleanup_after_days></configuration>`)
		s.Project("Admin", "Base", `<build><disable/></build><debuginfo><enable/></debuginfo>`+repositories)
		setAttribute(s, "Base", "BranchSkipRepositories", "images")
		s.Package("Admin", "Base/plum", `<title>Plum</title><person userid="alice" role="maintainer"/>`)
		s.Commit("Admin", "Base/plum", "a", "a")
		s.Commit("Admin", "Base/plum-doc", "_link", `<link package="plum" cicount="copy"/>`)

		const branch = "home:bob:branches:Base"
		site.WantExactly(t, branched(s, "bob", "Base/plum?cmd=branch&add_repositories_block=local&target_package=fig"), branch+" fig Base plum")
		site.WantExactly(t, s.Get("bob", "/source/"+branch+"/_meta"), `<project name="home:bob:branches:Base">
  <title>Branch project for package plum</title>
  <description/>
  <person userid="bob" role="maintainer"/>
  <publish>
    <disable/>
  </publish>
  <debuginfo>
    <enable/>
  </debuginfo>
  <repository name="main" block="local">
    <path project="Base" repository="main"/>
    <arch>x86_64</arch>
    <arch>i586</arch>
  </repository>
</project>
`)
		site.WantAll(t, s.Get("bob", "/source/"+branch+"/_attribute"), "AutoCleanup")
		meta := s.Get("bob", "/source/"+branch+"/fig/_meta")
		site.WantAll(t, meta, "<title>Plum</title>")
		site.WantNone(t, meta, "alice")
		site.WantExactly(t, s.Get("bob", "/source/"+branch+"/plum-doc/_link"), "<link package=\"fig\" cicount=\"copy\"/>\n")

		s.Must("bob", "PUT /source/"+branch+"/fig/a?keeplink=1", "mine")
		s.Refused("bob", "POST /source/Base/plum?cmd=branch&target_package=fig", "", 400, "branch target package already exists: "+branch+"/fig")
		site.WantExactly(t, s.Get("bob", "/source/"+branch+"/plum-doc/a?expand=1"), "mine")
		branched(s, "bob", "Base/plum?cmd=branch&target_package=fig&force=1")
		site.WantExactly(t, s.Get("bob", "/source/"+branch+"/fig/a?expand=1"), "a")

		s.Refused("bob", "POST /source/Base/plum?cmd=branch&target_project=home:alice", "", 403)
		s.Refused("bob", "POST /source/Base/plum?cmd=branch&target_project=home:bob:x&add_repositories_block=sometimes", "", 400, "block must be")
		s.Refused("Admin", "POST /source/Base/plum?cmd=branch&target_project=Base&force=1", "", 400, "branch of itself")
		site.WantExactly(t, branched(s, "bob", "Base/plum?cmd=branch&target_project=home:bob:x&extend_package_names=1"), "home:bob:x plum.Base Base plum")
		site.WantAll(t, s.Get("bob", "/source/home:bob:x/plum.Base/_meta"), "<releasename>plum</releasename>", `<enable repository="Base_main"/>`)
		site.WantNone(t, s.Get("bob", "/source/home:bob:x/_attribute"), "AutoCleanup")

		setAttribute(s, "Base/plum", "RejectBranch", "It is generated.")
		s.Refused("alice", "POST /source/Base/plum?cmd=branch", "", 403, "It is generated.")
	})
}

func TestBranchFindsWhereTheWorkIsDone(t *testing.T) {
	s := site.New(t)
	for _, name := range []string{"Devel", "GA", "Old", "Old:Update"} {
		s.Project("Admin", name, "")
	}
	for _, name := range []string{"GA:Update", "View", "Fork"} {
		s.Project("Admin", name, `<link project="GA"/>`)
	}
	for _, path := range []string{"Devel/fig-dev", "GA/plum", "GA/fig", "GA/pear", "GA:Update/pear", "Old/plum"} {
		s.Commit("Admin", path, "from", path)
	}
	s.Package("Admin", "GA/fig", `<devel project="Devel" package="fig-dev"/>`)
	setAttribute(s, "GA", "UpdateProject", "GA:Update")
	setAttribute(s, "Old", "UpdateProject", "Old:Update")
	setAttribute(s, "Fork", "BranchTarget", "")
	for path, want := range map[string]string{
		"GA/plum?":                "GA:Update plum GA/plum",
		"GA/pear?":                "GA:Update pear GA:Update/pear",
		"GA/pear?rev=1&":          "GA pear GA/pear",
		"GA/fig?":                 "Devel fig-dev Devel/fig-dev",
		"View/fig?ignoredevel=1&": "GA fig GA/fig",
		"View/fig?newinstance=1&": "View fig Devel/fig-dev",
		"Fork/pear?":              "Fork pear GA:Update/pear",
		"Old/plum?":               "Old:Update plum Old/plum",
		"GA/new?missingok=1&":     "GA new ",
	} {
		names := strings.Fields(branched(s, "bob", path+"cmd=branch&force=1"))
		content := s.Try("bob", "GET /source/"+names[0]+"/"+names[1]+"/from?expand=1", "")
		if content.Code == "unknown_file" {
			content.Body = ""
		}
		if got := names[2] + " " + names[3] + " " + content.Body; got != want || names[0] != "home:bob:branches:"+names[2] {
			t.Errorf("%s: got %s in %s, want %s", path, got, names[0], want)
		}
	}
	if a := s.Try("bob", "POST /source/View/plum?cmd=branch&missingok=1", ""); a.Code != "not_missing" {
		t.Errorf("%+v", a)
	}
}

func TestBranchKeepsProtection(t *testing.T) {
	s := site.New(t)
	const bobReads = `<person userid="bob" role="reader"/>`
	s.Project("Admin", "Secret", bobReads+`<access><disable/></access>`)
	s.Project("Admin", "Closed", bobReads+`<sourceaccess><disable/></sourceaccess>`)
	for _, name := range []string{"Secret", "Closed"} {
		s.Commit("Admin", name+"/plum", "a", "precious")
		branched(s, "bob", name+"/plum?cmd=branch")
		site.WantExactly(t, s.Get("bob", "/source/home:bob:branches:"+name+"/plum/a?expand=1"), "precious")
	}
	s.Refused("alice", "POST /source/Secret/plum?cmd=branch", "", 404)
	s.Refused("alice", "POST /source/Closed/plum?cmd=branch", "", 403)
	s.Refused("alice", "GET /source/home:bob:branches:Secret/_meta", "", 404)
	s.Refused("alice", "GET /source/home:bob:branches:Closed/plum/a", "", 403)
	s.Refused("bob", "POST /source/Secret/plum?cmd=branch&target_project=home:bob", "", 403, "has to be hidden")
	branched(s, "bob", "Closed/plum?cmd=branch&target_project=home:bob")
	s.Refused("alice", "GET /source/home:bob/plum/a", "", 403)

	// A branch project that was cleaned up can be made again, whatever it then holds.
	s.Must("bob", "DELETE /source/home:bob:branches:Closed", "")
	s.Project("Admin", "Closed", "")
	branched(s, "bob", "Closed/plum?cmd=branch")
}

func TestOscClonesARequest(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		t.Parallel()
		s := site.New(t)
		s.Commit("alice", "home:alice/plum", "a", "a")
		s.Must("alice", "POST /request?cmd=create", `<request><action type="submit"><source project="home:alice" package="plum"/>
			<target project="home:bob" package="plum"/></action></request>`)
		site.WantAll(t, s.Osc(v, "bob").Run("request", "clone", "1", "-m", "Mine now"), "home:bob:branches:REQUEST_1")
		site.WantExactly(t, s.Get("bob", "/source/home:bob:branches:REQUEST_1/plum.home_alice/a?expand=1"), "a")
		site.WantAll(t, s.Get("bob", "/source/home:bob:branches:REQUEST_1/_attribute/OBS:RequestCloned"), "<value>1</value>")
	})
}
