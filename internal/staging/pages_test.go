package staging_test

import (
	"fmt"
	"net/http"

	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func testPages(c *scene) {
	alice, carol, bob := webtest.Visit(c.t, c.Site, owner), webtest.Visit(c.t, c.Site, manager), webtest.Visit(c.t, c.Site, author)
	tab, flow := "/project/staging/"+c.target, "/staging_workflows/"+c.target
	ending := alice.Open(flow+"/edit").Form("Delete workflow").Set("along", c.a, c.b).Send().Want("has no staging workflow")
	bob.Open(tab).Want("A maintainer of the project can set one up")
	ending.Form("Create staging projects").Set("managers", "nobody").Refused("nobody").
		Form("Create staging projects").Set("managers", "managers").Send().Want("Nothing is staged", "Empty: A B")

	setup := carol.Open(tab).Click("Setup").WantNone("Delete workflow")
	setup.Form("Add staging project").Set("name", "C D").Refused("C D")
	setup.Form("Add staging project").Set("name", "C").Set("template", c.a).Send().Want(c.target + ":Staging:C is a staging project").
		Form("Delete C").Send().Want("is deleted")
	bob.Open(flow + "/edit").Want("Only the managers")
	alice.Open(flow+"/edit").Form("Set managers").Set("managers", "nobody").Refused("nobody")

	live := bob.Listen(flow)
	live.Await("No request waits")
	plum, fig, lime := fmt.Sprint(c.submit("plum")), fmt.Sprint(c.submit("fig")), c.submit("lime")
	live.Await("lime")
	bob.Post(flow+"/requests", "do", "stage", "into", c.a, "request", plum).WantStatus(http.StatusForbidden)
	carol.Open(tab).Form("Stage").Refused("Tick at least one")
	if kept := carol.Open(tab).Form("Exclude").Set("request", fig).Refused("takes a description").Form("Exclude").Value("request"); kept != fig {
		c.t.Errorf("the refused form has %q ticked", kept)
	}
	carol.Open(tab).Form("Exclude").Set("request", fig).Set("reason", "Too <b>soft").Send().Click("1 excluded").Want("Too <b>soft").
		Form("Return to the backlog").Set("request", fig).Send().Want("None is excluded")
	page := carol.Open(tab).Form("Stage").Set("request", plum, fig).Send().Want("2 requests are staged", "acceptable").Click("A")
	live.Await("Nothing stands in the way")
	page.Want("A maintainer of").Form("Move").Set("request", fig).Send().Want("Moved to " + c.b)
	carol.Open("/project/staging/"+c.b).Form("Unstage").Set("request", fig).Send().Want("It has no requests").Click("All of it").Want("Moved from " + c.a)

	checks := alice.Open(tab).Click("Checks")
	checks.Form("Require check").Set("name", "a\tb").Refused("one line")
	checks.Form("Require check").Set("name", "licence").Send().Want("The check is required")
	address := fmt.Sprint("/request/show/", lime)
	carol.Open(address).Want("It is in the backlog", "licence required expected").Form("Stage").Set("into", c.b).Send().Want("In "+c.b, "testing").
		Form("Unstage").Send().Want("It is in the backlog")
	c.must(manager, c.review(lime, "changereviewstate&newstate=accepted&by_group=managers"), "")
	alice.Open(address).WantNone("Accept request").Want("Accept without waiting for the checks")
	c.must(manager, fmt.Sprintf("POST /status_reports/requests/%d/reports", lime), result("licence", check.Success))
	alice.Open(address).Want("licence required success", "Accept request")

	alice.Open("/project/staging/"+c.a).Want("The check licence has not reported", "Accept by force")
	alice.Open(tab).Click("Checks").Form("Remove licence").Send().Want("None is required")
	alice.Open("/project/staging/"+c.a).Form("Accept 1 request").Send().Want("are accepted", "Accepted request "+plum)
}
