package maintenance_test

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestPages(t *testing.T) {
	s := newScene(t, site.New(t))
	alice, bob, nobody := webtest.Visit(t, s.Site, "alice"), webtest.Visit(t, s.Site, "bob"), webtest.Visit(t, s.Site, "")
	const incidents, incident, branch = "/project/incidents/" + site.Team, "/project/update/" + first, "home:bob:branches:OBS_Maintained:fig"
	nobody.Open(incidents).Want("There is no open incident").WantNone("Start an update")
	nobody.Try("/project/incidents/" + site.GA).WantStatus(404)

	maintained := alice.Open("/project/maintained/" + site.Team)
	maintained.Form("Add project").Set("name", "Base").Refused("not a maintainer of project Base")
	maintained.Form("Add project").Set("name", "grove").Send().Form("Remove").Send().Want("grove").WantNone(site.Update)
	maintained.Form("Add project").Set("name", site.Update).Send().Want(site.Update)

	alice.Open(incidents).Form("Open incident").Set("description", "Secret figs").Set("hidden", "on").Send().Want("Incident 1", "no packages yet")
	bob.Open(incidents).WantNone("Secret figs")
	bob.Try(incident).WantStatus(404)
	bob.Post(incidents).WantStatus(403)

	bob.Open(incidents).Form("Branch").Set("package", "kiwi").Refused("packages found by")
	page := bob.Open(incidents).Form("Branch").Set("package", "fig").Send().Want("fig" + suffix)
	page.Form("Request incident").Set("description", "Nothing yet").Refused("do not differ")
	s.put("bob", branch+"/fig"+suffix+"/CVE-2026-1111.patch", "text")
	s.Work(branch)
	page.Form("Request incident").Set("description", "Figs burst").Send().Want("Take", "as an update for "+site.Update)
	bob.Open("/request/show/1/changes").Want("CVE-2026-1111.patch")
	alice.Open(incidents).Form("Merge into it").Set("incident", "7").Refused("grove:care:7")
	alice.Open(incidents).Form("Merge into it").Set("incident", "1").Refused("hidden from bob")
	s.Must("alice", "PUT /source/"+first+"/_meta", strings.Replace(s.Get("alice", "/source/"+first+"/_meta"), "<build>", `<person userid="bob" role="reader"/><build>`, 1))
	alice.Open(incidents).Form("Merge into it").Set("incident", "1").Send().Want("for " + first)
	s.Must("alice", move("1", "accepted"), "")
	s.Work(first)

	editor := alice.Open(incident).Want("Ready for release").Click("Figs burst").Want("CVE-2026-1111", "security").Click("Edit patchinfo")
	stale := editor.Form("Save patchinfo")
	kept := editor.Form("Save patchinfo").Set("summary", "<b>Figs</b>").Set("issues", "hearsay 1").Refused("hearsay").Form("Save patchinfo")
	site.WantExactly(t, kept.Value("summary"), "<b>Figs</b>")
	kept.Set("issues", "cve-2026-9 Bursts\nbnc 12").Set("reboot", "on").Set("stopped", "Not yet").Send().Want("<b>Figs</b>", "CVE-2026-9 Bursts", "boo#12", "a reboot")
	stale.Refused("another commit has changed")
	s.Work(first)
	alice.Open(incident).Want("Not ready for release", "Not yet").Form("Request release").Set("description", "Now").Refused("stopped")
	alice.Open("/package/patchinfo/"+first+"/patchinfo/edit").Form("Save patchinfo").Set("stopped", "").Send().
		Form("Add those of the changelogs").Send().Want("CVE-2026-1111", "CVE-2026-9")
	s.Work(first)

	alice.Open(incident).Form("Set embargo").Set("until", "soon").Refused("not a date")
	alice.Open(incident).Form("Set embargo").Set("until", "2099-01-01 10:00").Send().Want("embargo until 2099-01-01 10:00").
		Form("Request release").Send().Want("Release", site.Update+" / fig.1")
	alice.Open(incident).Want("frozen", "request 2").WantNone("Request release", "Reopen").Form("Set embargo").Send().WantNone("embargo until")
	s.Must("alice", move("2", "accepted"), "")
	s.Work(site.Update)
	s.tracked("bob", "@name='fig'", `matches="1"`)
	site.WantAll(t, s.updateinfo(site.Update, "patchinfo.1"), "&lt;b&gt;Figs", "<reboot_suggested>True<")
	nobody.Open(incidents).WantNone("Incident 1").Click("Released ones too").Click("Incident 1").Want("released").WantNone("Retract").
		Click("binaries of " + updateID("1")).Want("fig-extra")
	nobody.Open("/project/released/" + site.Update + "?name=plum").Want("No released binary matches")

	bob.Post(incident + "/retract").WantStatus(403)
	alice.Open(incident).Form("Retract").Send().Want("retracted").Form("Reopen").Send().Want("Request release")
	s.release(first)
	site.WantAll(t, s.Get("bob", update+"/fig/_link"), `package="fig.1"`)
}
