package staging_test

import (
	"fmt"
	"net/http"
	"regexp"
	"sync"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/staging"
)

func (*scene) review(id int64, command string) string {
	return fmt.Sprintf("POST /request/%d?cmd=%s", id, command)
}

func excluding(id int64, reason string) string {
	return fmt.Sprintf(`<excluded_requests><request id="%d" description=%q/></excluded_requests>`, id, reason)
}

func testDocuments(c *scene) {
	site.WantExactly(c.t, c.shows("$W/staging_projects"), c.fill("<staging_projects>\n  <staging_project name=\"$A\"/>\n  <staging_project name=\"$B\"/>\n</staging_projects>\n"))
	plum, fig, lime, pear := c.submit("plum"), c.submit("fig"), c.submit("lime"), c.submit("pear")
	c.wantRequest(plum, "review, group managers")
	c.stage("A", plum, fig)
	c.wantRequest(plum, "review, project $A")
	c.must(owner, c.review(plum, "addreview&by_user=Admin"), "")
	c.decide(author, fig, fmt.Sprint("superseded&superseded_by=", lime))
	c.must(author, c.review(lime, "addreview&by_project=$A"), "")
	c.must(manager, "POST $W/excluded_requests", excluding(pear, "Too hard"))

	brief := func(id int64, state, pkg, by string) string {
		return fmt.Sprintf(`<request id="%d" type="submit" creator="bob" state=%q package=%q superseded_by=%q updated="T"/>`, id, state, pkg, by)
	}
	timeless := func(path string) string {
		return regexp.MustCompile(`\d{4}-\S+Z`).ReplaceAllString(c.shows(path), "T")
	}
	site.WantExactly(c.t, timeless("$W/A?requests=1&status=1&history=1"), c.fill(fmt.Sprintf(`<staging_project name="$A" state="unacceptable">
  <staged_requests count="2">
    %s
    %s
  </staged_requests>
  <untracked_requests count="1">
    %s
  </untracked_requests>
  <obsolete_requests count="1">
    %[2]s
  </obsolete_requests>
  <missing_reviews count="1">
    <review request="%[4]d" state="new" package="plum" creator="bob" by_user="Admin"/>
  </missing_reviews>
  <building_repositories count="0"/>
  <broken_packages count="0"/>
  <checks count="0"/>
  <missing_checks count="0"/>
  <history count="2">
    <entry event_type="Staged request" request="%[4]d" package="plum" author="carol"/>
    <entry event_type="Staged request" request="%[5]d" package="fig" author="carol"/>
  </history>
</staging_project>
`, brief(plum, "review", "plum", ""), brief(fig, "superseded", "fig", fmt.Sprint(lime)), brief(lime, "review", "lime", ""), plum, fig)))
	site.WantExactly(c.t, timeless("$W/backlog"), "<backlog>\n  "+brief(lime, "review", "lime", "")+"\n</backlog>\n")
	site.WantExactly(c.t, timeless("$W/backlog?offset=1"), "<backlog/>\n")
	site.WantAll(c.t, timeless("$W/A/staged_requests"), "<staged_requests>\n  "+brief(plum, "review", "plum", ""))
	c.shows("$W/excluded_requests", fmt.Sprintf(`<request id="%d" package="pear" description="Too hard"/>`, pear))
	c.shows("/source/$A/plum/_link", `<link project="home:bob"`)

	c.unstage(fig)
	c.stage("A", lime)
	c.wantState(c.a, staging.InReview, "waits for the review of user Admin")
	c.must(admin, c.review(plum, "changereviewstate&newstate=accepted&by_user=Admin"), "")
	c.wantState(c.a, staging.Acceptable)
	c.must(owner, "POST $W/A/accept", "")
	c.shows("$W/A?history=1&status=1", `state="empty"`, `"Unstaged request"`, fmt.Sprintf(`event_type="Accepted request" request="%d" package="lime" author="alice"`, lime))
	c.shows("/source/$T", "plum", "lime")
}

func testRefusals(c *scene) {
	plum, rival, fig := c.submit("plum"), c.submit("plum"), c.submit("fig")
	elsewhere := c.create(`<action type="delete"><target project="home:alice"/></action>`)
	c.stage("A", plum)
	c.must(manager, "POST $W/excluded_requests", excluding(fig, "Too soft"))
	c.Package(manager, c.b+"/plum", "")
	for _, r := range []struct {
		login, line, body string
		status            int
		part              string
	}{
		{owner, "POST $W/workflow", `<workflow managers="managers"/>`, 400, "staging_workflow_exists"},
		{owner, "POST /staging/$A/workflow", `<workflow managers="managers"/>`, 400, "is a staging project"},
		{owner, "PUT $W/workflow", `<workflow managers="nobody"/>`, 404, "nobody"},
		{owner, "PUT $W/workflow", `<workflow/>`, 400, "needs a group"},
		{manager, "PUT $W/workflow", `<workflow managers="managers"/>`, 403, "not a maintainer"},
		{manager, "POST $W/A/accept", "", 403, "not a maintainer"},
		{author, "POST $W/A/staged_requests", named(rival), 403, "neither a staging manager"},
		{owner, "GET /staging/home:alice/backlog", "", 404, "project_has_no_staging_workflow"},
		{owner, "GET $W/staging_projects/home:alice", "", 404, "no staging project of"},
		{owner, "POST $W/B/accept", "", 400, "in the state empty"},
		{manager, "POST $W/staging_projects", `<workflow><staging_project>home:alice</staging_project></workflow>`, 403, "not a maintainer"},
		{manager, "POST $W/staging_projects", `<workflow><staging_project>$T:Other</staging_project></workflow>`, 403, "may not create"},
		{owner, "POST $W/staging_projects", `<workflow><staging_project>$T</staging_project></workflow>`, 400, "workflow of its own"},
		{owner, "POST $W/A/copy/$B", "", 400, "exists already"},
		{manager, "POST $W/A/staged_requests", named(), 400, "at least one"},
		{manager, "POST $W/A/staged_requests", named(99999), 400, "request 99999 does not exist"},
		{manager, "POST $W/A/staged_requests", `<requests><request id="x"/></requests>`, 400, "is a number"},
		{manager, "POST $W/A/staged_requests", `<workflow/>`, 400, "expected &lt;requests&gt;"},
		{manager, "POST $W/A/staged_requests", named(elsewhere), 400, "is not one to $T"},
		{manager, "POST $W/A/staged_requests", named(rival), 400, fmt.Sprintf("has request %d for plum already", plum)},
		{manager, "POST $W/A/staged_requests", named(fig), 400, "is excluded: Too soft"},
		{manager, "POST $W/B/staged_requests", named(plum), 400, "a package plum of its own"},
		{manager, "DELETE $W/B/staged_requests", named(plum), 400, "is not staged in $B"},
		{manager, "DELETE $W/staged_requests", named(plum, rival), 400, "is not staged"},
		{manager, "POST $W/excluded_requests", excluding(plum, "No"), 400, "unstage it first"},
		{manager, "POST $W/excluded_requests", excluding(rival, " "), 400, "takes a description"},
		{manager, "DELETE $W/excluded_requests", named(rival), 400, "is not excluded"},
	} {
		c.refused(r.login, r.line, r.body, r.status, r.part)
	}
	c.wantRequest(plum, "review, project $A")
	c.wantState(c.a, staging.Acceptable)
	c.must(manager, "POST $W/A/staged_requests?remove_exclusion=1", named(fig))
	site.WantExactly(c.t, c.shows("$W/excluded_requests"), "<excluded_requests/>\n")
}

func testSetup(c *scene) {
	c.shows("/source/$T/_meta", `<group groupid="managers" role="reviewer"/>`)
	c.Project(manager, c.a, c.fill(`<link project="$T"/><person userid="bob" role="bugowner"/><group groupid="managers" role="maintainer"/>
		<repository name="r"><arch>x86_64</arch></repository><repository name="images"><path project="$A" repository="r"/></repository>`))
	c.must(manager, "PUT /source/$A/_config", "Prefer: plum\n")
	c.must(manager, "POST /status_reports/repositories/$A/r/required_checks", "<required_checks><name>boot</name></required_checks>")
	staged, waiting := c.submit("plum"), c.submit("fig")
	c.stage("A", staged)
	c.must(manager, "POST $W/A/copy/$A_copy", "")
	c.shows("/source/$A_copy/_meta", `<path project="$A_copy" repository="r"/>`, `userid="bob"`)
	c.shows("/source/$A_copy/_config", "Prefer: plum")
	c.shows("/status_reports/repositories/$A_copy/r/required_checks", "<name>boot</name>")
	site.WantNone(c.t, c.shows("/source/$A_copy"), "plum")

	c.Project(owner, c.target+":Old", "")
	c.must(owner, "POST $W/staging_projects", "<workflow><staging_project>$T:Old</staging_project></workflow>")
	c.shows("/source/$T:Old/_meta", `<link project="$T"/>`, `<group groupid="managers" role="maintainer"/>`)

	c.must(admin, "PUT /group/successors", `<group><title>successors</title></group>`)
	c.must(owner, "PUT $W/workflow", `<workflow managers="successors"/>`)
	c.wantRequest(waiting, "review, group successors")
	site.WantNone(c.t, c.shows("/source/$A/_meta", "successors")+c.shows("/source/$T/_meta", "successors"), "managers")
	c.refused(manager, "DELETE $W/staged_requests", named(staged), http.StatusForbidden)

	// An approval was for a request that the managers would have seen.
	c.must(owner, c.review(waiting, "approve"), "")
	c.must(owner, "DELETE $W/workflow", "")
	c.wantRequest(staged, "new")
	c.wantRequest(waiting, "new")
	site.WantNone(c.t, c.shows("/source/$A")+c.shows("/source/$T/_meta"), "plum", "successors")

	c.must(owner, "POST $W/workflow", `<workflow managers="managers"/>`)
	c.wantRequest(waiting, "review, group managers")
	c.must(owner, "DELETE $W/workflow?with_staging_projects=1", "")
	c.refused(owner, "GET /source/$A", "", http.StatusNotFound)
}

func testNothingGetsStuck(c *scene) {
	// A package that was to review is deleted.
	c.add("judge")
	plum := c.submit("plum")
	c.must(owner, c.review(plum, "addreview&by_project=$T&by_package=judge"), "")
	c.stage("A", plum)
	c.wantState(c.a, staging.InReview)
	c.must(owner, "DELETE /source/$T/judge", "")
	c.wantState(c.a, staging.Acceptable)

	// The source is deleted.
	path, action := c.source("fig")
	fig := c.create(action)
	c.stage("A", fig)
	c.must(author, "DELETE /source/"+path, "")
	c.wantState(c.a, staging.Unacceptable, "is revoked: unstage it")
	c.unstage(fig)

	// Its package is deleted by hand, and a successor takes its place.
	old, next := c.submit("pear"), c.submit("pear")
	c.stage("B", old)
	c.must(manager, "DELETE /source/$B/pear", "")
	c.decide(owner, old, "declined")
	c.stage("B", next)
	c.wantState(c.b, staging.Acceptable)

	// It is declined in the staging project's name, unstaged, and reopened.
	c.must(manager, c.review(plum, "changereviewstate&newstate=declined&by_project=$A"), "")
	c.unstage(plum)
	c.decide(author, plum, "new")
	c.wantRequest(plum, "review, group managers")

	// It is accepted past its staging project.
	c.stage("A", plum)
	c.decide(owner, plum, "accepted&force=1")
	c.wantState(c.a, staging.Empty)
	site.WantNone(c.t, c.shows("/source/$A"), "plum")

	// The staging project is deleted, and then the target.
	lime := c.submit("lime")
	c.stage("B", lime)
	c.must(manager, "DELETE /source/$B", "")
	c.wantRequest(lime, "review, group managers")
	c.stage("A", lime)
	c.must(owner, "DELETE /source/$T?force=1", "")
	c.must(admin, "POST /source/$T?cmd=undelete", "")
	c.refused(owner, "GET $W/backlog", "", http.StatusNotFound, "project_has_no_staging_workflow")
	site.WantNone(c.t, c.shows("/source/$A"), "lime")
}

func testAllOrNothing(c *scene) {
	c.add("fig")
	plum, fig := c.submit("plum"), c.create(`<action type="delete"><target project="$T" package="fig"/></action>`)
	c.stage("A", plum, fig)
	// This is refused only once plum has been committed.
	c.Package(author, "home:bob/stone", c.fill(`<devel project="$T" package="fig"/>`))
	before := c.shows("$W/A?requests=1&status=1&history=1", `state="acceptable"`)
	c.refused(owner, "POST $W/A/accept", "", http.StatusBadRequest, fmt.Sprint("request ", fig, ": "), "home:bob/stone")
	site.WantExactly(c.t, c.shows("$W/A?requests=1&status=1&history=1"), before)
	c.refused(owner, "GET /source/$T/plum", "", http.StatusNotFound)
	c.shows("/source/$A", "plum")
}

func testSupersededWhileAccepting(c *scene) {
	for round := range 6 {
		ids := []int64{c.submit("plum"), c.submit("fig"), c.submit("lime")}
		c.stage("A", ids...)
		var accepted, superseded bool
		var race sync.WaitGroup
		race.Go(func() { accepted = c.Try(owner, c.fill("POST $W/A/accept"), "").Status == http.StatusOK })
		for range round {
			c.shows("$W/A?status=1") // Each round comes a little later.
		}
		superseded = c.Try(author, c.review(ids[1], fmt.Sprint("changestate&newstate=superseded&superseded_by=", ids[0])), "").Status == http.StatusOK
		if race.Wait(); accepted == superseded {
			c.t.Fatalf("accepted: %t, superseded: %t", accepted, superseded)
		}
		if superseded {
			c.wantRequest(ids[0], "review, project $A")
			c.wantState(c.a, staging.Unacceptable, "is superseded by request")
			c.unstage(ids[1])
			c.must(owner, "POST $W/A/accept", "")
		}
		c.wantRequest(ids[0], "accepted")
		c.wantRequest(ids[2], "accepted")
		c.wantState(c.a, staging.Empty)
	}
}

func testHidden(c *scene) {
	c.Project(admin, "farm:cellar", `<access><disable/></access><person userid="bob" role="maintainer"/>`)
	const secret = `<action type="add_role"><target project="farm:cellar"/><person name="bob" role="bugowner"/></action>`
	_, action := c.source("truffle")
	staged, waiting := c.create(action+secret), c.create(`<action type="add_role"><target project="$T"/><person name="bob" role="bugowner"/></action>`+secret)
	c.must(author, c.review(waiting, "addreview&by_project=$B"), "")
	c.must(admin, "POST $W/A/staged_requests", named(staged))
	c.must(admin, c.review(staged, "addreview&by_user=Admin"), "")

	site.WantNone(c.t, c.shows("$W/staging_projects?requests=1&status=1&history=1", `state="review"`)+c.shows("$W/backlog"), "truffle", "<request ", "Admin")
	c.refused(owner, "POST $W/A/accept", "", http.StatusForbidden, "hidden from you")
	c.refused(manager, "POST $W/B/staged_requests", named(waiting), http.StatusBadRequest, "does not exist")
	// Nobody who could accept B is able to close that review.
	c.stage("B", c.submit("plum"))
	c.must(owner, "POST $W/B/accept", "")

	c.Project(admin, c.b, `<access><disable/></access>`)
	site.WantNone(c.t, c.Get(author, c.fill("$W/staging_projects")), c.b)
	c.refused(admin, "POST $W/B/staged_requests", named(waiting), http.StatusBadRequest, "hidden from some")
}
