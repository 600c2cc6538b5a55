package maintenance_test

import (
	"net/url"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

const first, second = site.Team + ":1", site.Team + ":2"

func TestLifeOfUpdates(t *testing.T) {
	site.Each(t, func(t *testing.T, at *site.Site) {
		s := newScene(t, at)
		for _, step := range []struct {
			name string
			run  func(scene)
		}{
			{"incident", scene.testIncident}, {"freeze", scene.testFreeze}, {"release", scene.testRelease},
			{"next", scene.testNextUpdate}, {"reopen", scene.testReopen}, {"retract", scene.testRetract},
		} {
			if !t.Run(step.name, func(t *testing.T) { step.run(s.with(t)) }) {
				return
			}
		}
	})
}

func (s scene) testIncident() {
	const branch = "home:bob:branches:OBS_Maintained:plum"
	s.Must("bob", "POST /source?cmd=branch&package=plum", "")
	site.WantAll(s.t, s.Get("bob", "/source/"+branch+"/_meta"), `<releasetarget project="grove:1:update" repository="standard"/>`)
	s.Refused("bob", create, document(incidentAction(branch, "")), 400, "missing_action")
	s.put("bob", branch+"/plum"+suffix+"/plum.changes", site.Changes("Keep stones out (CVE-2026-1111, boo#42)")+firstCrop)
	s.Attribute("bob", branch, "EmbargoDate", "2099-01-01")
	s.Work(branch)
	id := s.ask("bob", document(incidentAction(branch, "<options><sourceupdate>cleanup</sourceupdate></options>")))
	site.WantAll(s.t, s.Must("alice", "POST /request/"+id+"?cmd=diff", ""), "+- Keep stones out")
	s.Refused("bob", move(id, "accepted"), "", 403)
	s.Must("alice", move(id, "accepted"), "")
	site.WantAll(s.t, s.Get("bob", "/request/"+id), `<target project="grove:care:1" package="plum.grove_1_update" releaseproject="grove:1:update"/>`)
	site.WantAll(s.t, s.Must("alice", "POST /request/"+id+"?cmd=diff", ""), "+- Keep stones out")
	s.Refused("bob", "GET /source/"+branch, "", 404)
	s.Work(first)
	site.WantAll(s.t, s.Get("bob", "/source/"+first+"/_attribute"), "2099-01-02")
	site.WantAll(s.t, s.Get("bob", "/source/"+first+"/_meta"), `kind="maintenance_incident"`, `trigger="maintenance"`, `<person userid="bob" role="bugowner"/>`)
	patchinfo := s.Get("bob", "/source/"+first+"/patchinfo/_patchinfo")
	site.WantAll(s.t, patchinfo, `incident="1"`, `<issue tracker="cve" id="2026-1111"/>`, `<issue tracker="bnc" id="42"/>`,
		"<category>security</category>", "<summary>Stones could get in</summary>", "<packager>bob</packager>")
	site.WantNone(s.t, patchinfo, "2020-1")
	site.WantAll(s.t, s.Get("bob", "/published/"+first+"/grove_1_update/noarch"), `"plum-1.0-`, `"plum-doc-1.0-`)
	for _, match := range []string{"repository/releasetarget/@trigger='maintenance'", "@kind='maintenance_incident'"} {
		site.WantAll(s.t, s.Get("bob", "/search/project/id?match="+url.QueryEscape(match)), `matches="1"`, first)
	}
	site.WantAll(s.t, s.Get("bob", "/search/package/id?match="+url.QueryEscape("kind='patchinfo'")), `matches="1"`)
}

func (s scene) testFreeze() {
	edit, unlock := "PUT /source/"+first+"/plum"+suffix+"/note?keeplink=1", "POST /source/"+first+"?cmd=unlock&comment=why"
	s.Refused("bob", create, releaseRequest(first), 403, "lacking_maintainership")
	id := s.ask("alice", releaseRequest(first))
	s.Refused("alice", edit, "text", 403, "locked")
	s.Refused("alice", unlock, "", 403, "open_release_request")
	s.Refused("alice", create, releaseRequest(first), 400, "open_release_requests")
	s.Must("alice", move(id, "declined"), "")
	s.Refused("alice", edit, "text", 403, "locked")
	s.Must("alice", move(id, "revoked")+"&keep_packages_locked=1", "")
	s.Refused("alice", edit, "text", 403, "locked")
	s.Must("alice", move(id, "new"), "")
	s.Must("alice", move(id, "revoked"), "")
	s.Must("alice", edit, "text")
	s.Refused("alice", create, releaseRequest(first), 400, "build_not_finished")
	s.Take("press:1").Fail("no luck")
	s.Work(first)
	site.WantAll(s.t, s.Get("alice", "/build/"+first+"/grove_1_update/x86_64/patchinfo/_status"), `code="broken"`, "which is failed")
	s.Refused("alice", create, releaseRequest(first), 400, "build_not_finished")
	s.Must("alice", "POST /source/"+first+"?cmd=set_flag&flag=lock&status=enable", "")
	s.Work(first)
	s.Refused("alice", create, releaseRequest(first), 400, "build_not_finished")
	s.Must("alice", unlock, "")
	s.Work(first)
	s.Must("alice", "POST /build/"+first+"?cmd=rebuild&code=failed", "")
	s.Work(first)
	s.Refused("alice", move(id, "new"), "", 400, "source_changed")
}

func (s scene) testRelease() {
	// Another fix begins while the first is on its way, and so has that too, once it is no secret.
	site.WantNone(s.t, s.Must("bob", "POST /source?cmd=branch&package=plum&dryrun=1", ""), first)
	s.Attribute("alice", first, "EmbargoDate", "2020-01-01")
	s.fix("home:bob:next", "plum", "CVE-2026-2222", "")
	site.WantAll(s.t, s.Get("bob", "/source/home:bob:next/plum"+suffix+"/plum.changes"), "CVE-2026-1111")
	s.Work("home:bob:next")
	s.take("home:bob:next", "")

	s.Attribute("alice", first, "EmbargoDate", "2099-01-01")
	s.Refused("alice", create, document(`<action type="maintenance_release"><source project="`+first+`" package="patchinfo"/></action>`), 400, "does not release")
	id := s.ask("alice", releaseRequest(first))
	s.Refused("alice", create, releaseRequest(second), 400, "open_release_requests", "request "+id)
	s.Refused("alice", move(id, "accepted"), "", 400, "under_embargo", "2099-01-02 00:00:00")
	s.Refused("alice", "GET "+update+"/plum.1", "", 404)
	s.Attribute("alice", first, "EmbargoDate", "2020-01-01")
	site.WantAll(s.t, s.Must("alice", "POST /request/"+id+"?cmd=diff", ""), "+- Keep stones out")
	s.Must("alice", move(id, "accepted"), "")
	if jobs := s.Work(site.Update); jobs != 0 {
		s.t.Errorf("the release took %d builds", jobs)
	}
	site.WantAll(s.t, s.Must("alice", "POST /request/"+id+"?cmd=diff", ""), "+- Keep stones out")
	site.WantAll(s.t, s.Get("bob", update+"/plum/_link"), `package="plum.1"`)
	site.WantAll(s.t, s.Get("bob", update+"/plum-doc.1/_link"), `package="plum.1"`)
	site.WantAll(s.t, s.Get("bob", update+"/plum/plum.changes?expand=1"), "CVE-2026-1111")
	site.WantAll(s.t, s.updateinfo(site.Update, "patchinfo.1"), `from="bob" status="stable" type="security" version="1"`, "<id>"+updateID("1")+"</id>",
		"<severity>low</severity>", `id="CVE-2026-1111"`, `type="bugzilla"`, `<package name="plum" epoch="0" version="1.0"`, `<package name="plum-doc"`)
	site.WantAll(s.t, s.Get("bob", "/repositories/"+site.Update+"/standard/repodata/repomd.xml"), `type="updateinfo"`)
	meta := s.Get("bob", "/source/"+first+"/_meta")
	site.WantAll(s.t, meta, "<lock>")
	site.WantNone(s.t, meta, "trigger")
	s.Refused("alice", create, releaseRequest(first), 400, "unlock it if it has been released")
	site.WantAll(s.t, s.tracked("bob", "@name='plum' and updateinfo/@id='"+updateID("1")+"' and not(obsolete/@time)", `matches="1"`),
		`<binary project="grove:1:update" repository="standard" name="plum" version="1.0"`, `<publish package="patchinfo.1" time="20`,
		"<maintainer>bob</maintainer>", "<disturl>obs://test/grove:care:1/plum.grove_1_update</disturl>")
}

func (s scene) testNextUpdate() {
	s.release(second)
	site.WantAll(s.t, s.Get("bob", update+"/plum?expand=1"), "CVE-2026-2222.patch", `"note"`)
	site.WantAll(s.t, s.updateinfo(site.Update, "patchinfo.2"), "<id>"+updateID("2")+"</id>", "CVE-2026-2222")
	s.tracked("bob", "@name='plum'", `matches="2"`)
	// The first incident stays what was released.
	site.WantNone(s.t, s.Get("bob", "/source/"+first+"/plum"+suffix+"?expand=1"), "CVE-2026-2222")

	s.Must("bob", "POST /source/"+site.GA+"/plum?cmd=branch&maintenance=1&target_project=home:bob:third", "")
	site.WantAll(s.t, s.Get("bob", "/source/home:bob:third/plum-doc"+suffix+"/_link"), `package="plum.grove_1_update"`)
	site.WantAll(s.t, s.Get("bob", "/source/home:bob:third/plum-doc"+suffix+"/_meta"), "<releasename>plum-doc</releasename>")
	s.Must("bob", "DELETE /source/home:bob:third", "")
}

func (s scene) testReopen() {
	s.Must("alice", "POST /source/"+first+"?cmd=unlock&comment=Harmful", "")
	s.put("alice", first+"/patchinfo/_patchinfo", `<patchinfo><category>security</category><rating>critical</rating><summary>Do not take it</summary><retracted/></patchinfo>`)
	id := s.release(first)
	site.WantAll(s.t, s.Get("bob", "/request/"+id), "<priority>critical</priority>")
	site.WantAll(s.t, s.updateinfo(site.Update, "patchinfo.1"), `status="retracted" type="security" version="2"`, "<id>"+updateID("1")+"</id>")
	site.WantAll(s.t, s.Get("bob", update+"/plum/_link"), `package="plum.2"`)

	s.Must("alice", "POST /source/"+second+"?cmd=unlock&comment=More", "")
	s.put("alice", second+"/plum"+suffix+"/more", "text")
	s.release(second)
	site.WantAll(s.t, s.Get("bob", update+"/plum?expand=1"), `"more"`)
	site.WantAll(s.t, s.updateinfo(site.Update, "patchinfo.2"), `version="2"`, "<id>"+updateID("2")+"</id>")
	s.tracked("bob", "@name='plum' and obsolete/@time", `matches="1"`)
}

func (s scene) testRetract() {
	retract := "POST /source/" + second + "?cmd=retract"
	release := s.find(`name="plum" epoch="0" version="1.0" release="([\d.]+)"`, s.updateinfo(site.Update, "patchinfo.2"))
	s.Refused("bob", retract, "", 403)
	s.Must("alice", retract, "")
	s.Refused("alice", retract, "", 400, "not_released")
	s.Work(site.Update)
	site.WantNone(s.t, s.published(site.Update), "plum-1.0-"+release+".")
	site.WantAll(s.t, s.Get("bob", update+"/plum/_link"), `package="plum.1"`)
	s.tracked("bob", "@name='plum' and obsolete/@time", `matches="2"`)

	// By hand, as OBS's guide has it.
	s.Must("alice", "DELETE "+update+"/plum.1", "")
	site.WantAll(s.t, s.Get("bob", update+"/plum/_meta"), `project="grove:1"`)

	// Whoever has the retracted build still gets the next.
	s.fix("home:bob:again", "plum", "CVE-2026-3333", "")
	s.Work("home:bob:again")
	s.release(s.take("home:bob:again", ""))
	next := s.find(`name="plum" epoch="0" version="1.0" release="([\d.]+)"`, s.updateinfo(site.Update, "patchinfo.3"))
	if rpm.CompareVersions(next, release) <= 0 {
		s.t.Errorf("release %s follows %s", next, release)
	}
}
