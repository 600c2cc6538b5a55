package browser_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestIncidentBecomesReadyAndIsReleased(t *testing.T) {
	const incident = site.Team + ":1"
	s := site.New(t)
	s.Distro()
	s.Maintain(map[string][]string{"fig": {"fig.spec", site.Spec("fig")}})
	s.Work(site.GA)
	b := browser.Start(t, s.URL)
	b.LogIn("alice", site.Password("alice"))
	b.Open("/project/incidents/" + site.Team)
	b.Press("Open an empty incident")
	b.Fill("description", "Figs burst")
	b.Click("Open incident")

	b.Await("There are no packages yet")
	s.Must("alice", "POST /source?cmd=branch&package=fig&target_project="+incident, "")
	s.Must("alice", "PUT /source/"+incident+"/fig.grove_1_update/CVE-2026-1111.patch?keeplink=1", "text")
	b.Await("fig.grove_1_update")
	b.Click("Create patchinfo")
	b.Fill("summary", "Security update for fig")
	b.Audit()
	b.Click("Save patchinfo")
	b.Await("CVE-2026-1111")

	b.Open("/project/update/" + incident)
	b.Await("Not ready for release")
	b.Fill("description", "Typed while it built")
	s.Work(incident)
	b.Await("Ready for release")
	b.Look(390, true)
	b.Audit()
	b.Click("Request release")
	b.Await("Typed while it built")
	b.Click("Accept request")
	b.Open("/project/update/" + incident)
	b.Await("grove:1:update / fig.1")
}
