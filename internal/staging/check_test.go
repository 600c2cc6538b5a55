package staging_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/staging"
)

func result(name string, state check.State) string {
	return fmt.Sprintf(`<check name=%q><state>%s</state></check>`, name, state)
}

func requiring(name string) string {
	return "<required_checks><name>" + name + "</name></required_checks>"
}

func (c *scene) buildID(path string) string {
	return regexp.MustCompile(`<buildid>(\w+)`).FindStringSubmatch(c.shows(path+"?view=status", "<buildid>"))[1]
}

func (c *scene) wantEvent(kind string, parts ...string) {
	c.t.Helper()
	payloads, err := db.Column[string](c.t.Context(), c.DB, `SELECT payload FROM events WHERE kind = $1`, kind)
	c.Check(err)
	for _, part := range parts {
		site.WantAll(c.t, strings.Join(payloads, "\n"), c.fill(part))
	}
}

func testRepositoryChecks(c *scene) {
	site.WantExactly(c.t, c.must(manager, "POST /status_reports/built_repositories/$A/standard/x86_64/required_checks", requiring("install")),
		c.fill("<required_checks project=\"$A\" repository=\"standard\" architecture=\"x86_64\">\n  <name>install</name>\n</required_checks>\n"))
	c.must(manager, "POST /status_reports/repositories/$A/standard/required_checks", requiring("boot"))
	reports := func() (built, published string) {
		return "/status_reports/built/$A/standard/x86_64/reports/" + c.buildID("/build/$A/standard/x86_64"),
			"/status_reports/published/$A/standard/reports/" + c.buildID("/published/$A/standard")
	}
	c.stage("A", c.submit("plum"))
	c.Await(c.a, "plum=scheduled")
	c.shows("/build/$A/standard/x86_64?view=status", `<status code="building"/>`)
	c.work("A/plum")
	c.wantState(c.a, staging.Testing, "the check install has not reported (built in standard/x86_64)")
	c.shows("$W/A?status=1", `<missing_checks count="2">`, `<check name="boot" state="pending" required="true"/>`)

	built, published := reports()
	c.wantEvent("repo.build_finished", `{"project":"$A","repo":"standard","arch":"x86_64","buildid":"`+c.buildID("/build/$A/standard/x86_64"))
	c.refused(manager, "POST "+published+"0", result("boot", check.Success), http.StatusNotFound, "unknown_build_id")
	site.WantExactly(c.t, c.must(manager, "POST "+built, `<check><name>install</name><state>success</state><url>https://example.org/1</url></check>`),
		"<check name=\"install\" required=\"true\">\n  <state>success</state>\n  <short_description/>\n  <url>https://example.org/1</url>\n</check>\n")
	c.must(manager, "POST "+published, result("boot", check.Failure))
	c.wantEvent("published.status_report", `"project":"$A","repo":"standard"`, `"name":"boot","state":"failure"`)
	c.wantState(c.a, staging.Failed, "the check boot has ended in failure")
	c.must(manager, "POST "+published, result("boot", check.Success))
	c.wantState(c.a, staging.Acceptable)

	// A success is worth nothing to the next build, whenever it comes.
	c.stage("A", c.submit("fig"))
	c.work("A/fig")
	c.must(manager, "POST "+built, result("install", check.Success))
	c.wantState(c.a, staging.Testing, "install has reported only on an earlier state", "boot has reported only")
	c.refused(owner, "POST $W/A/accept", "", http.StatusBadRequest, "in the state testing")
	c.shows(built, "<state>success</state>")
	built, _ = reports()
	c.shows(built, "<state>pending</state>")
	c.must(manager, "POST "+built, result("install", check.Success))
	c.must(manager, "DELETE /status_reports/repositories/$A/standard/required_checks/boot", "")
	c.wantState(c.a, staging.Acceptable)

	// As in OBS, one that is not required counts once it has been reported.
	c.must(manager, "POST "+built, result("extra", check.Pending))
	c.wantState(c.a, staging.Testing, "extra is pending")

	for n := range check.MaxReports {
		c.must(manager, fmt.Sprint("POST /status_reports/built/$A/standard/x86_64/reports/", n), result("install", check.Error))
	}
	site.WantNone(c.t, c.shows(built), "extra")
}

func testRequestChecks(c *scene) {
	c.must(owner, "POST /status_reports/projects/$T/required_checks", requiring("licence"))
	c.must(manager, "POST /status_reports/projects/$A/required_checks", requiring("style"))
	path, action := c.source("plum")
	id := c.create(action)
	reports := fmt.Sprintf("/status_reports/requests/%d/reports", id)
	for body, part := range map[string]string{
		result("licence", "fine"): "invalid_check",
		result("", check.Success): "one line of 1 to 255 bytes",
		`<check name="a"><state>error</state><url>javascript:1</url></check>`: "http or https",
	} {
		c.refused(manager, "POST "+reports, body, http.StatusBadRequest, part)
	}
	c.refused(author, "POST "+reports, result("licence", check.Success), http.StatusForbidden, "only a maintainer or a reviewer")
	c.refused(owner, "POST /status_reports/projects/$T/required_checks", "<required_checks/>", http.StatusBadRequest, "invalid_required_check")
	c.refused(owner, "DELETE /status_reports/projects/$T/required_checks/style", "", http.StatusNotFound)

	c.stage("A", id)
	c.must(manager, "POST "+reports, result("licence", check.Success))
	c.wantState(c.a, staging.Testing, fmt.Sprint("the check style has not reported (request ", id))
	c.unstage(id)
	c.must(manager, c.review(id, "changereviewstate&newstate=accepted&by_group=managers"), "")

	// The sources move on, so the success was of others.
	old := regexp.MustCompile(`uuid="(\w+)"`).FindStringSubmatch(c.shows(reports, "<state>success</state>"))[1]
	c.Commit(author, path, "COPYING", "Mine.")
	c.must(manager, "POST "+reports+"/"+old, result("licence", check.Success))
	c.refused(owner, c.review(id, "changestate&newstate=accepted"), "", http.StatusForbidden, request.HeldBack, "licence has reported only on an earlier state")

	// Consent waits for the check, as it does for a review.
	c.must(owner, c.review(id, "addreview&by_user=alice"), "")
	c.must(owner, c.review(id, "approve"), "")
	c.must(owner, c.review(id, "changereviewstate&newstate=accepted&by_user=alice"), "")
	c.wantRequest(id, "new")
	c.must(manager, "POST "+reports, result("licence", check.Success))
	for deadline := time.Now().Add(time.Minute); c.request(id).State == request.StateNew && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	c.wantRequest(id, "accepted")
	c.shows(reports, "<state>success</state>")
	c.wantEvent("request.status_report", fmt.Sprintf(`"number":%d`, id))

	forced := c.submit("fig")
	c.decide(owner, forced, "accepted&force=1")
}
