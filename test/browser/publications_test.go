package browser_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestPinAndRollBack(t *testing.T) {
	const project = "home:alice"
	s := site.New(t)
	s.Distro()
	s.Project("alice", project, `<person userid="alice" role="maintainer"/>`+site.Repository)
	build := func(content string) {
		s.Commit("alice", project+"/plum", "plum.spec", site.Spec("plum", "# "+content))
		s.Take("slot").Succeed(content)
		s.Await(project, "plum=succeeded", "published")
	}
	build("good")
	b := browser.Start(t, s.URL)
	b.LogIn("alice", site.Password("alice"))
	b.Open("/project/repositories/" + project)
	b.Click("Publications of standard")
	build("bad")
	b.Await("No. 2")

	b.Click("No. 1")
	b.Click("From the current one")
	b.Await("downgraded")
	b.Fill("comment", "Shipped")
	b.Click("Pin publication 1")
	b.Press("Roll back to it")
	b.Audit()
	b.Fill("comment", "It has turned")
	b.Click("Roll back to publication 1")
	b.Await("No. 3")
	b.Await("It has turned")
	site.WantNone(t, s.Get("alice", "/published/"+project+"/standard/noarch"), "2.1")
	b.Look(390, true)
	b.Audit()

	b.Click("Resume publishing")
	b.Await("No. 4")
	site.WantAll(t, s.Get("alice", "/published/"+project+"/standard/noarch"), "plum-1.0-2.1")
}
