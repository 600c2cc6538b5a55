package e2e

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
)

// testMaintenance takes a security update from osc mbranch to systems that have the flaw.
func (s *scene) testMaintenance(t *testing.T) {
	const ga, update, team, incident = "shop:1", "shop:1:update", "shop:care", "shop:care:1"
	const branch, cve = "home:fixer:branches:OBS_Maintained:welcome", "CVE-2026-31415"
	fixer, coordinator := s.account(t, osc.V1, "fixer"), s.account(t, osc.V1, "coordinator")
	const role = `<person userid="coordinator" role="maintainer"/>`
	s.project(t, ga, rpmBase)
	s.commit(t, ga, "welcome", s.rpmWelcome().sources)
	s.do(t, "PUT", "/source/"+update+"/_meta", `<project name="`+update+`" kind="maintenance_release"><link project="`+ga+`"/>`+role+`
		<build><disable/></build><repository name="main"><path project="`+ga+`" repository="main"/><arch>x86_64</arch></repository></project>`)
	s.do(t, "PUT", "/source/"+team+"/_meta", `<project name="`+team+`" kind="maintenance">`+role+`<maintenance><maintains project="`+update+`"/></maintenance></project>`)
	for project, attribute := range map[string]string{ga: `"UpdateProject"><value>` + update + `</value>`, update: `"Maintained">`, team: `"MaintenanceProject">`} {
		s.do(t, "POST", "/source/"+project+"/_attribute", `<attributes><attribute namespace="OBS" name=`+attribute+`</attribute></attributes>`)
	}
	s.settle(t, ga)
	s.do(t, "POST", "/source/"+ga+"?cmd=set_flag&flag=lock&status=enable", "")
	repoFile := func(project string) string { return s.url + s.repository(project) + project + ".repo" }
	systems := map[rpmdistro.Client]*rpmdistro.Root{}
	for _, client := range rpmdistro.Clients() {
		systems[client] = s.rpms.Install(t, client, repoFile(ga), "welcome")
		wantAll(t, systems[client].Run("/usr/share/welcome/welcome"), "Hello, stranger.")
	}

	fixer.Run("mbranch", "--checkout", "welcome")
	work := fixer.In(branch + "/welcome.shop_1_update")
	work.WriteFile("welcome.spec", strings.Replace(work.ReadFile("welcome.spec"), "stranger", "friend", 1))
	work.WriteFile("welcome.changes", strings.Repeat("-", 67)+"\nMon Jan  5 10:00:00 UTC 2026 - packager@packhouse.invalid\n\n- Let no strangers in ("+cve+")\n")
	work.Run("add", "welcome.changes")
	work.Run("commit", "-m", "Let no strangers in")
	s.settle(t, branch)
	accept := func(output string) {
		words := strings.Fields(output)
		coordinator.Run("request", "accept", "-m", "Good", words[len(words)-1])
	}
	accept(fixer.In(branch).Run("maintenancerequest", "-m", "Security update for welcome"))
	s.settle(t, incident)
	release := func() {
		accept(coordinator.Run("releaserequest", "-m", "Tested", incident))
		s.settle(t, update, "welcome disabled", "welcome.1 disabled", "patchinfo.1 disabled")
	}
	release()
	wantAll(t, s.get(t, "/build/"+update+"/main/x86_64/_jobhistory"), `workerid="released"`)

	zypper, dnf := systems[rpmdistro.Zypper], systems[rpmdistro.DNF]
	zypper.Add(repoFile(update))
	zypper.Manage("modifyrepo", "--gpgcheck-strict", "--all")
	zypper.Manage("refresh")
	wantAll(t, zypper.Manage("list-patches", "--cve="+cve), cve, "security", "needed", "Security update for welcome")
	zypper.Manage("patch", "--category", "security")
	dnf.Add(repoFile(update))
	wantAll(t, dnf.Manage("updateinfo", "info", "--cve", cve), "CVEs: "+cve, "Type: security", "Security update for welcome")
	dnf.Manage("upgrade", "--cve", cve)
	for _, system := range systems {
		wantAll(t, system.Run("/usr/share/welcome/welcome"), "Hello, friend.")
	}

	coordinator.Run("unlock", "-m", "It does harm", incident)
	patchinfo := "/source/" + incident + "/patchinfo/_patchinfo"
	s.do(t, "PUT", patchinfo, strings.Replace(s.get(t, patchinfo), "<category>", "<retracted/><category>", 1))
	s.settle(t, incident)
	release()
	zypper.Manage("refresh", "--force")
	wantAll(t, zypper.Manage("patches"), "retracted")
}
