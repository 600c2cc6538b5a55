package staging_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/staging"
)

func testClash(c *scene) {
	c.add("plum")
	c.add("fig")
	c.add("lime")
	c.add("jam", "BuildRequires: plum fig", "# fails with: plum=red fig=dry")
	c.work("T/plum", "T/fig", "T/lime", "T/jam")
	c.wantUnits(c.a, "")

	plum, fig := c.submit("plum", "# content: red"), c.submit("fig", "# content: dry")
	c.stage("A", plum)
	c.stage("B", fig)
	c.wantState(c.a, staging.Building)
	c.work("A/plum", "A/jam", "B/fig", "B/jam")
	c.wantUnits(c.a, "jam=succeeded plum=succeeded")
	c.wantState(c.a, staging.Acceptable)
	c.wantState(c.b, staging.Acceptable)

	// What B has built moves along with the request.
	c.stage("A", fig)
	c.work("A/jam")
	c.wantUnits(c.b, "")
	c.wantState(c.b, staging.Empty)
	c.wantState(c.a, staging.Failed, "jam has failed in standard/x86_64: they clash")
	c.shows("$W/A?status=1", `state="failed"`, `<package package="jam" project="$A" state="failed" repository="standard" arch="x86_64"/>`)
	c.refused(owner, "POST $W/A/accept", "", http.StatusBadRequest, "staging_project_not_in_acceptable_state", "jam has failed", "force accepts it")

	c.unstage(fig)
	c.work("A/jam")
	c.wantState(c.a, staging.Acceptable)
	c.must(owner, "POST $W/A/accept", "")
	c.work()
	c.wantRequest(plum, "accepted")
	c.wantRequest(fig, "review, group managers")
	c.wantState(c.a, staging.Empty)
	c.wantUnits(c.a, "")
	c.wantUnits(c.target, "fig=succeeded jam=succeeded lime=succeeded plum=succeeded")
	c.shows("/published/$T/standard/noarch", "plum-1.0-2.1.noarch.rpm")

	// The next round starts from what the target has now.
	c.stage("B", fig)
	c.work("B/fig", "B/jam")
	c.wantState(c.b, staging.Failed)
}

func testReach(c *scene) {
	c.add("plum")
	c.add("jam", "BuildRequires: plum")
	c.add("tart", "BuildRequires: jam")
	c.add("sour", "BuildRequires: plum", "# fails with: sour=")
	c.add("wish", "BuildRequires: mango")
	c.add("dream", "BuildRequires: unicorn")
	c.work("T/plum", "T/jam", "T/tart", "T/sour")

	// A change that leaves the binaries as they are affects nothing.
	c.stage("B", c.submit("plum"))
	c.work("B/plum")
	c.wantUnits(c.b, "jam=excluded plum=succeeded sour=excluded tart=excluded")

	// jam comes out the same, so tart is spared. sour fails in the target too, and does not count.
	c.stage("A", c.submit("plum", "# content: red"), c.submit("mango"))
	c.work("A/plum", "A/mango", "A/jam", "A/sour", "A/wish")
	c.wantUnits(c.a, "jam=succeeded mango=succeeded plum=succeeded sour=failed tart=excluded wish=succeeded")
	c.wantState(c.a, staging.Acceptable)

	// A change in the target is tried along with what is staged.
	c.add("jam", "BuildRequires: plum", "# content: thick")
	c.work("T/jam", "T/tart", "A/jam")
	c.must(owner, "POST $W/A/accept", "")
	c.work("T/sour", "B/jam", "B/sour")
}

func testLosses(c *scene) {
	c.add("plum", "# yields: plum stone")
	c.add("fig")
	c.add("oil", "BuildRequires: stone")
	c.add("jam", "BuildRequires: fig")
	c.work("T/plum", "T/fig", "T/oil", "T/jam")

	stoneless, deletion := c.submit("plum"), c.create(`<action type="delete"><target project="$T" package="fig"/></action>`)
	c.stage("A", stoneless)
	c.stage("B", deletion)
	c.work("A/plum")
	c.wantState(c.a, staging.Failed, "oil is unresolvable in standard/x86_64: nothing provides stone")
	c.wantState(c.b, staging.Failed, "jam is unresolvable in standard/x86_64: nothing provides fig")

	c.unstage(stoneless)
	c.stage("A", c.submit("fig", "ExclusiveArch: s390x"))
	c.stage("B", c.submit("jam"))
	c.work("B/jam")
	c.wantState(c.a, staging.Failed, "nothing provides fig")
	c.wantState(c.b, staging.Acceptable)
	c.must(owner, "POST $W/B/accept", "")
	c.work()
	c.wantUnits(c.target, "jam=succeeded oil=succeeded plum=succeeded")
}

func testLinks(c *scene) {
	c.add("plum")
	c.Package(owner, c.target+"/plum-doc", "<useforbuild><disable/></useforbuild><debuginfo><enable/></debuginfo>")
	c.must(owner, "PUT /source/$T/plum-doc/_link", `<link package="plum" cicount="copy"/>`)
	c.work("T/plum", "T/plum-doc")

	path, action := c.source("plum", "# content: red")
	id := c.create(action)
	c.stage("A", id)
	c.work("A/plum", "A/plum-doc")

	// The request takes later commits, and so does the staging project.
	c.Commit(author, path, "plum.spec", site.Spec("plum", "# content: blue"))
	c.wantState(c.a, staging.Building)
	c.work("A/plum", "A/plum-doc")

	c.must(manager, "PUT /source/$A/plum/README?keeplink=1", "Mine.")
	c.wantState(c.a, staging.Unacceptable, "plum has been changed here")
	c.refused(owner, "POST $W/A/accept?force=1", "", http.StatusBadRequest, "stage that again")
	c.stage("A", id)
	site.WantNone(c.t, c.shows("/source/$A/plum?expand=1", "plum.spec"), "README")
	c.work()
	c.must(owner, "POST $W/A/accept", "")
	c.work()
	site.WantNone(c.t, c.shows("/source/$A"), "plum")
	c.shows("/source/$T/plum-doc/plum.spec?expand=1", "blue")

	// A deletion breaks the link, unless that goes too.
	c.stage("A", c.create(`<action type="delete"><target project="$T" package="plum"/></action>`))
	c.work()
	c.wantState(c.a, staging.Failed, "plum-doc is broken in standard/x86_64: it links to plum, which is deleted here")
	c.shows("$W/A?status=1", `<package package="plum-doc" project="$A" state="broken"`)
	c.stage("A", c.create(`<action type="delete"><target project="$T" package="plum-doc"/></action>`))
	c.work()
	c.must(owner, "POST $W/A/accept", "")
	c.work()
}

func testBranch(c *scene) {
	c.add("plum")
	c.add("jam", "BuildRequires: plum")
	c.work("T/plum", "T/jam")
	branch := "home:bob:branches:" + c.target
	c.must(author, "POST /source/$T/plum?cmd=branch", "")
	c.others = []string{branch}
	c.must(author, "PUT /source/"+branch+"/plum/plum.spec?keeplink=1", site.Spec("plum", "# content: red", "# Branched"))
	c.work("O/plum")
	revision := regexp.MustCompile(`srcmd5="(\w+)"`).FindStringSubmatch(c.shows("/source/" + branch + "/plum?expand=1"))[1]
	c.stage("A", c.create(`<action type="submit"><source project="`+branch+`" package="plum" rev="`+revision+`"/></action>`))
	c.work("A/jam")

	// What comes after the submitted revision is not staged.
	c.must(author, "PUT /source/"+branch+"/plum/README?keeplink=1", "Later.")
	c.work("O/plum")
	c.must(owner, "POST $W/A/accept", "")
	c.others = nil
	c.must(author, "DELETE /source/"+branch, "")
	c.work()
	site.WantNone(c.t, c.shows("/source/$T/plum", "plum.spec"), "README")
}

func testClosedTarget(c *scene) {
	c.add("plum")
	c.add("jam", "BuildRequires: plum")
	c.work("T/plum", "T/jam")
	c.stage("A", c.submit("plum", "# content: red"))
	c.work("A/plum", "A/jam")
	c.AddUsers("dave")
	c.refused("dave", "GET /source/$A/jam", "", http.StatusNotFound)
	c.must(owner, "POST $W/A/accept", "")
	c.work()
}

func testForce(c *scene) {
	id := c.submit("plum")
	c.must(manager, "POST /source/$A?cmd=set_flag&flag=build&status=disable", "")
	c.stage("A", id)
	c.work()
	c.wantState(c.a, staging.Building, "building is disabled for standard/x86_64")
	c.must(owner, c.review(id, "addreview&by_user=Admin"), "")
	c.refused(owner, "POST $W/A/accept?force=1", "", http.StatusBadRequest, "waits for the review of user Admin")
	c.must(admin, c.review(id, "changereviewstate&newstate=accepted&by_user=Admin"), "")
	c.must(owner, "POST $W/A/accept?force=1", "")
	c.work("T/plum")
	c.shows(fmt.Sprint("/request/", id), "By force, while the project was building")
}

// testLayers has a repository that builds on another of the target's.
func testLayers(c *scene) {
	for name, repository := range map[string]string{"plum": "extra", "jam": "standard"} {
		c.Package(owner, c.target+"/"+name, `<build><disable repository="`+repository+`"/></build>`)
	}
	c.add("plum")
	c.add("jam", "BuildRequires: plum")
	c.work("T/plum", "T/jam")
	c.stage("A", c.submit("plum", "# content: red"))
	c.work("A/plum", "A/jam")
	c.wantUnits(c.a, "jam=succeeded plum=disabled")
	c.must(owner, "POST $W/A/accept", "")
	c.work()
}

func testFollowsTarget(c *scene) {
	retarget := func(inner string) {
		c.t.Helper()
		c.must(owner, "PUT /source/$T/_meta?force=1", `<project name="$T"><person userid="alice" role="maintainer"/>`+inner+`</project>`)
	}
	c.add("plum")
	c.stage("A", c.submit("plum", "# content: red"))
	c.must(manager, "POST /source/$B?cmd=set_flag&flag=debuginfo&status=disable", "")
	c.work("T/plum", "A/plum")

	// What is staged is tried in a new repository too, which here adopts the results of the other.
	const extra = `<repository name="extra"><path project="$T" repository="standard"/><arch>x86_64</arch></repository>`
	retarget(site.Repository + extra)
	c.work()
	c.shows("/build/$A/extra/x86_64/plum/_status", `code="succeeded"`)
	c.shows("/source/$A/_meta", `<repository name="extra" linkedbuild="localdep">`, `<path project="$A" repository="standard"/>`)
	c.must(owner, "POST /source/$T/plum?cmd=set_flag&flag=build&status=disable", "")
	c.shows("/source/$A/plum/_meta", "<build>")

	// A flag that was set by hand stays, and so does a protection.
	wide := strings.Replace(site.Repository, "</repository>", "<arch>i586</arch></repository>", 1)
	retarget(`<debuginfo><enable/></debuginfo><binarydownload><disable/></binarydownload>` + wide)
	site.WantNone(c.t, c.shows("/source/$A/_meta", "<debuginfo>\n    <enable/>", "<binarydownload>", "<arch>i586</arch>"), "extra")
	c.shows("/source/$B/_meta", "<debuginfo>\n    <disable/>", "<arch>i586</arch>")
	retarget(site.Repository)
	site.WantNone(c.t, c.shows("/source/$A/_meta", "<binarydownload>"), "debuginfo", "i586")
	c.work()
}
