package browser_test

import (
	"fmt"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// TestStagingDashboard follows a request from the backlog to its acceptance.
func TestStagingDashboard(t *testing.T) {
	const target, flow = "home:alice", "/staging/home:alice"
	s := site.New(t)
	s.Distro()
	s.Must("Admin", "PUT /group/managers", "<group><title>managers</title></group>")
	s.Project("alice", target, `<person userid="alice" role="maintainer"/>`+site.Repository)
	b := browser.Start(t, s.URL)
	b.LogIn("alice", site.Password("alice"))
	b.Open("/project/staging/" + target)
	b.Fill("managers", "managers")
	b.Click("Create staging projects")
	b.Await("No request waits")

	for _, name := range []string{"plum", "fig", "lime"} {
		s.Commit("bob", "home:bob/"+name, name+".spec", site.Spec(name))
		s.Must("bob", "POST /request?cmd=create",
			fmt.Sprintf(`<request><action type="submit"><source project="home:bob" package=%q/><target project=%q/></action></request>`, name, target))
	}
	b.Await("lime #3")

	// The tick stays with fig when the row above it goes.
	b.Eval(`document.querySelector("[name=request][value='2']").click()`, nil)
	s.Must("alice", "POST "+flow+"/excluded_requests", `<excluded_requests><request id="1" description="Unripe"/></excluded_requests>`)
	b.Await("1 excluded")
	b.Click("Stage")
	b.Await("standard/x86_64 has 1 of 1 left to build")
	site.WantAll(t, s.Get("alice", flow+"/staging_projects/home:alice:Staging:A/staged_requests"), `package="fig"`)

	// From here the page is not loaded again.
	s.Take("w:1").Fail("no sun")
	b.Await("fig has failed in standard/x86_64: no sun")
	b.Audit()
	s.Commit("bob", "home:bob/fig", "sun", "Bright.")
	s.Take("w:1").Succeed("")
	b.Await("Nothing stands in the way")

	b.Click("A")
	b.Press("Accept it")
	b.Click("Accept 1 request")
	b.Await("It has no requests")
	s.Await(target, "fig=succeeded", "published")
}
