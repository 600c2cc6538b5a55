package maintenance_test

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestOsc(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := newScene(t, site.New(t))
		alice, bob := s.Osc(v, "alice"), s.Osc(v, "bob")
		const branch = "home:bob:branches:OBS_Maintained:fig"
		site.WantAll(t, bob.Run("maintained", "fig"), "grove:1:update/fig\n")
		site.WantAll(t, bob.Run("mbranch", "--checkout", "fig"), branch)
		s.put("bob", branch+"/fig"+suffix+"/CVE-2026-1111.patch", "text")
		bob.Program("false", "exit 0") // the editor
		site.WantAll(t, bob.In(branch).Run("patchinfo"), "Creating new patchinfo")
		site.WantAll(t, bob.ReadFile(branch+"/patchinfo/_patchinfo"), `id="2026-1111"`)
		s.put("bob", branch+"/patchinfo/_patchinfo", "<patchinfo><category>security</category><rating>low</rating><summary>Figs</summary></patchinfo>")
		site.WantAll(t, bob.In(branch+"/patchinfo").Run("patchinfo"), "Update existing")
		s.Work(branch)
		bob.In(branch).Run("maintenancerequest", "-m", "Please")
		site.WantAll(t, alice.Run("request", "show", "--diff", "1"), "maintenance_incident", "CVE-2026-1111.patch")
		alice.Run("request", "accept", "-m", "Thanks", "1")
		site.WantAll(t, bob.Run("maintained", "fig"), "using sources from grove:care:1/fig"+suffix)

		// An ordinary submission to the update project becomes a request for an incident.
		bob.Run("branch", site.GA, "plum")
		s.put("bob", "home:bob:branches:grove:1:update/plum/CVE-2026-2222.patch", "text")
		site.WantAll(t, bob.Run("submitrequest", "--yes", "-m", "Plums too", "home:bob:branches:grove:1:update", "plum", site.Update), "maintenance incident request")
		alice.Run("request", "setincident", "-m", "Together", "2", "1")
		alice.Run("request", "accept", "-m", "Thanks", "2")
		s.Work(first)
		id := strings.TrimSpace(alice.Run("releaserequest", "-m", "Tested", first))
		alice.Run("request", "accept", "-m", "Go", id)
		site.WantAll(t, alice.Run("request", "show", id), "maintenance_release", "grove:1:update/plum.1")
		s.Work(site.Update)
		site.WantAll(t, s.updateinfo(site.Update, "patchinfo.1"), "CVE-2026-1111", "CVE-2026-2222", `name="fig"`, `name="plum-doc"`)

		site.WantAll(t, alice.Run("createincident", "--noaccess", "-m", "Soon"), second)
		alice.Run("branch", "--maintenance", site.GA, "fig", second)
		site.WantAll(t, s.Get("alice", "/source/"+second+"/_meta"), "<access>", "<title>Soon</title>", `trigger="maintenance"`)
		alice.Run("addchannels", second)
		alice.Run("enablechannels", second)
	})
}
