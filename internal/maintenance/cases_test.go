package maintenance_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

func TestCases(t *testing.T) {
	blobs := t.TempDir()
	s := newScene(t, site.Open(t, server.Options{Storage: server.Storage{Blobs: "file://" + blobs}}))
	t.Run("refusals", func(t *testing.T) { s.with(t).testRefusals() })
	t.Run("hidden", func(t *testing.T) { s.with(t).testHidden() })
	t.Run("reviewers", func(t *testing.T) { s.with(t).testHiddenReviewers() })
	t.Run("merge", func(t *testing.T) { s.with(t).testMerge() })
	t.Run("older", func(t *testing.T) { s.with(t).testOlderVersion() })
	t.Run("channels", func(t *testing.T) { s.with(t).testChannels() })
	t.Run("wide", func(t *testing.T) { s.with(t).testTwoDistributions() })
	t.Run("outage", func(t *testing.T) { s.with(t).testOutage(blobs) })
	t.Run("plain", func(t *testing.T) { s.with(t).testPlainProject() })
}

func (s scene) testRefusals() {
	s.Commit("bob", "home:bob/own", "own.spec", site.Spec("own"))
	one := func(target string) string {
		return document(`<action type="maintenance_incident"><source project="home:bob" package="own"/>` + target + `</action>`)
	}
	s.Refused("bob", create, one(""), 400, "no_maintenance_release_target", "name the release project")
	s.Refused("bob", create, one(`<target project="grove:care" releaseproject="Base"/>`), 400, "not of kind")
	s.Refused("bob", create, one(`<target project="grove:care" package="own"/>`), 400, "takes no target package")
	s.Refused("bob", create+"&enforce_branching=1", one(""), 400, "enforce_branching is refused")
	s.Refused("bob", create, document(`<action type="submit"><source project="home:bob" package="own"/><target project="grove:1:update"/></action>`), 400, "submit_request_rejected")
	s.Refused("bob", "POST /source/grove:care?cmd=createmaintenanceincident", "", 403)
	s.Refused("bob", "POST /source?cmd=branch&package=kiwi", "", 404, "no packages found")
	s.Refused("bob", "POST /source?cmd=branch&package=plum&attribute=OBS:Loved", "", 404, "Loved")
	s.Refused("bob", "POST /source/home:bob?cmd=createpatchinfo&name=own", "", 400, "is no patchinfo")
	s.Refused("bob", "POST /source/home:bob?cmd=addchannels&mode=all", "", 400, "enable_all")
	s.Refused(admin, "POST /source/grove:care/_attribute",
		`<attributes><attribute namespace="OBS" name="MaintenanceIdTemplate"><value>%Q</value></attribute></attributes>`, 400, "template")

	// Nobody takes another's distribution into their care, or gets in its team's way.
	rogue := `<project name="home:bob:care" kind="maintenance"><maintenance><maintains project="grove:1:update"/></maintenance></project>`
	s.Refused("bob", "PUT /source/home:bob:care/_meta", rogue, 403, "not a maintainer of project grove:1:update")
	s.Must("bob", "PUT /source/home:bob:care/_meta", `<project name="home:bob:care" kind="maintenance"/>`)
	s.Must("bob", "POST /source/home:bob:care?cmd=createmaintenanceincident", "Mine")
	s.fix("home:bob:care:1", "fig", "CVE-2026-1", "")
	s.Work("home:bob:care:1")
	s.Refused("bob", create, releaseRequest("home:bob:care:1"), 403, "not_maintained")
}

func (s scene) testHidden() {
	s.AddUsers("carol")
	s.fix("home:bob:secret", "fig", "CVE-2026-4444", "&noaccess=1")
	s.Work("home:bob:secret")
	open := s.find(`targetproject">([^<]+)`, s.Must("alice", "POST /source/grove:care?cmd=createmaintenanceincident", ""))
	id := s.ask("bob", document(incidentAction("home:bob:secret", `<target project="`+open+`"/>`)))
	s.Refused("alice", move(id, "accepted"), "", 403, "incident_not_hidden")
	// The team reads the branch for as long as it is asked to take it.
	other := s.ask("bob", document(incidentAction("home:bob:secret", "")))
	s.Must("bob", move(id, "revoked"), "")
	s.Get("alice", "/source/home:bob:secret")
	s.Must("bob", move(other, "revoked"), "")
	s.Refused("alice", "GET /source/home:bob:secret", "", 404)
	s.Must("bob", move(id, "new"), "")
	s.Get("alice", "/source/home:bob:secret")
	s.Must("bob", move(id, "revoked"), "")

	incident := s.take("home:bob:secret", "")
	s.Get("bob", "/source/"+incident+"/patchinfo/_patchinfo")
	// What it has accepted stays in its sight.
	s.Must("bob", move(id, "new"), "")
	s.Must("bob", move(id, "revoked"), "")
	s.Get("alice", "/source/home:bob:secret")
	for _, path := range []string{"/source/" + incident, "/request/" + id, "/published/" + incident} {
		s.Refused("carol", "GET "+path, "", 404)
	}
	site.WantNone(s.t, s.Must(admin, "POST /source?cmd=branch&package=fig&dryrun=1", ""), incident)
	if names, err := s.Maintenance.Incidents(s.t.Context(), s.User("carol"), site.Team, true); err != nil || strings.Join(names, " ") != open {
		s.t.Errorf("a stranger is shown %q, %v", names, err)
	}
	s.release(incident)
	site.WantAll(s.t, s.Get("carol", "/source/"+incident+"/patchinfo/_patchinfo"), "2026-4444")
	site.WantAll(s.t, s.Get("carol", update+"/fig?expand=1"), "CVE-2026-4444.patch")

	// What was taken out of an incident may be a secret still.
	s.fix("home:bob:deeper", "fig", "CVE-2026-4445", "&noaccess=1")
	s.Work("home:bob:deeper")
	incident = s.take("home:bob:deeper", "")
	s.Package("alice", incident+"/postponed", "")
	s.Must("alice", "DELETE /source/"+incident+"/postponed", "")
	s.release(incident)
	s.Refused("carol", "GET /source/"+incident, "", 404)

	s.tracked("carol", "@name='fig'", `matches="2"`)
	s.Must("alice", "POST "+update+"?cmd=set_flag&flag=binarydownload&status=disable", "")
	s.tracked("carol", "@name='fig'", `matches="0"`)
	s.Must("alice", "POST "+update+"?cmd=remove_flag&flag=binarydownload", "")
	s.Work(site.Update)
}

// testHiddenReviewers has the update project ask those who have no role in the incident.
func (s scene) testHiddenReviewers() {
	s.AddUsers("dave", "erin")
	s.Must(admin, "PUT /group/tasters", `<group><title>tasters</title><person><person userid="erin"/></person></group>`)
	amend := func(path, roles string) (undo func()) {
		meta := s.Get("alice", path+"/_meta")
		s.Must("alice", "PUT "+path+"/_meta", strings.Replace(meta, "<build>", roles+"<build>", 1))
		return func() { s.Must("alice", "PUT "+path+"/_meta", meta) }
	}
	defer amend(update, `<person userid="dave" role="reviewer"/><group groupid="tasters" role="reviewer"/>`)()
	s.fix("home:bob:unseen", "plum", "CVE-2026-4446", "&noaccess=1")
	s.Work("home:bob:unseen")
	incident := s.take("home:bob:unseen", "")
	s.Refused("alice", create, releaseRequest(incident), 400, "reviewer_cannot_see", "user dave", incident)
	amend("/source/"+incident, `<person userid="dave" role="reader"/>`)
	s.Work(incident)
	s.Refused("alice", create, releaseRequest(incident), 400, "reviewer_cannot_see", "group tasters")
	amend("/source/"+incident, `<group groupid="tasters" role="reader"/>`)
	s.Work(incident)
	id := s.ask("alice", releaseRequest(incident))
	s.Must("dave", "POST /request/"+id+"?cmd=changereviewstate&newstate=accepted&by_user=dave", "")
	s.Must("erin", "POST /request/"+id+"?cmd=changereviewstate&newstate=accepted&by_group=tasters", "")
	s.Must("alice", move(id, "revoked"), "")
	s.Must("alice", "DELETE /source/"+incident, "")
}

// testMerge sends a package that is new, and no branch, into an incident that exists.
func (s scene) testMerge() {
	s.fix("home:bob:merge", "fig", "CVE-2026-5555", "")
	s.Work("home:bob:merge")
	incident := s.take("home:bob:merge", "")
	number := strings.TrimPrefix(incident, site.Team+":")
	s.Commit("bob", "home:bob/sloe", "sloe.spec", site.Spec("sloe"), "sloe.changes", site.Changes("New (boo#77)"))
	id := s.ask("bob", document(`<action type="maintenance_incident"><source project="home:bob" package="sloe"/><target project="grove:care" releaseproject="grove:1"/></action>`))
	s.Refused("bob", "POST /request/"+id+"?cmd=setincident&incident="+number, "", 403)
	s.Refused("alice", "POST /request/"+id+"?cmd=setincident&incident=99", "", 404)
	s.Must("alice", "POST /request/"+id+"?cmd=setincident&incident="+number, "")
	s.Must("alice", move(id, "accepted"), "")
	site.WantAll(s.t, s.Get("bob", "/source/"+incident+"/patchinfo/_patchinfo"), "2026-5555", `id="77"`)

	s.put("alice", incident+"/patchinfo/_patchinfo", `<patchinfo><category>feature</category><binary>sloe</binary><binary>fig</binary></patchinfo>`)
	s.Work(incident)
	s.Refused("alice", create, releaseRequest(incident), 400, "incomplete_patchinfo")
	s.Must("alice", "DELETE /source/"+incident+"/patchinfo", "")
	s.Work(incident)
	s.Refused("alice", create, releaseRequest(incident), 400, "missing_patchinfo")
	s.Must("alice", "POST /source/"+incident+"?cmd=createpatchinfo", "")
	s.Refused("alice", "POST /source/"+incident+"?cmd=createpatchinfo", "", 400, "patchinfo_file_exists")
	s.put("alice", incident+"/patchinfo/_patchinfo", `<patchinfo><category>feature</category><rating>low</rating><summary>Sloes</summary>
		<binary>sloe</binary><binary>fig</binary></patchinfo>`)
	s.release(incident)
	site.WantAll(s.t, s.published(site.Update), `"sloe-1.0-`)
	site.WantNone(s.t, s.published(site.Update), "sloe-extra")
	s.Get("bob", "/source/"+incident+"/sloe"+suffix+"?expand=1")
}

func (s scene) testOlderVersion() {
	s.fix("home:bob:older", "fig", "CVE-2026-6666", "")
	s.put("bob", "home:bob:older/fig"+suffix+"/fig.spec", strings.Replace(site.Spec("fig"), "1.0", "0.9", 1))
	s.Work("home:bob:older")
	incident := s.take("home:bob:older", "")
	s.Refused("alice", create, releaseRequest(incident), 400, "release_not_newer", "fig 0.9-")
	s.Must("alice", "DELETE /source/"+incident, "")
}

func (s scene) testChannels() {
	for _, name := range []string{"grove:server", "grove:desktop"} {
		s.Project("alice", name, `<repository name="standard"><path project="grove:1" repository="standard"/><arch>x86_64</arch></repository>`)
	}
	s.Project("alice", "grove:channels", "")
	channel := func(target string) string {
		return `<channel>` + target + `<binaries project="grove:1:update" repository="standard" arch="x86_64">
			<binary name="plum" package="plum" supportstatus="l3"/></binaries></channel>`
	}
	server := channel(`<target project="grove:server" repository="standard" id_template="Server-%i-%C" requires_issue="true"/>`)
	s.Commit("alice", "grove:channels/server", "_channel", server)
	s.Commit("alice", "grove:channels/desktop", "_channel", channel(`<target project="grove:desktop" repository="standard"><disabled/></target>`))
	s.Refused("alice", "PUT /source/grove:channels/server/_channel", "<channel><binary/></channel>", 400, "unknown element")
	s.Commit("bob", "home:bob/stray", "_channel", server)
	s.Must("alice", "PUT /source/grove:care/_meta", strings.Replace(s.Get("alice", "/source/grove:care/_meta"), "<maintenance>", `<maintenance><maintains project="grove:channels"/>`, 1))

	s.fix("home:bob:channels", "plum", "no-issue", "")
	s.Work("home:bob:channels")
	incident := s.take("home:bob:channels", "")
	number := strings.TrimPrefix(incident, site.Team+":")
	packages := s.Get("bob", "/source/"+incident)
	site.WantAll(s.t, packages, "server.grove_channels", "desktop.grove_channels")
	site.WantNone(s.t, packages+s.Get("bob", "/source/"+incident+"/_meta"), "stray", "grove:desktop")
	s.Refused("alice", create, releaseRequest(incident), 400, "no issue referenced")

	s.put("alice", incident+"/plum"+suffix+"/CVE-2026-7777.patch", "text")
	s.Must("alice", "POST /source/"+incident+"/patchinfo?cmd=updatepatchinfo", "")
	s.Must("alice", "POST /source/"+incident+"/desktop.grove_channels?cmd=enablechannel", "")
	s.put("alice", incident+"/server.grove_channels/_channel", strings.Replace(server, "<binary ", `<binary name="plum-doc"/><binary `, 1))
	s.release(incident)
	s.Work("grove:server")
	s.Work("grove:desktop")
	site.WantAll(s.t, s.updateinfo("grove:server", "patchinfo."+number), "<id>Server-"+number+"-1</id>", `supportstatus="l3"`, `name="plum-doc"`, "CVE-2026-7777")
	site.WantAll(s.t, s.published("grove:desktop"), `"plum-1.0-`)
	site.WantNone(s.t, s.published("grove:desktop")+s.published("grove:server"), "-extra")
	site.WantAll(s.t, s.published(site.Update), "plum-extra")
	site.WantAll(s.t, s.Get("bob", "/source/grove:channels/server/_channel"), "plum-doc")
	s.tracked("bob", "supportstatus='l3' and repository/@project='grove:server'", `matches="1"`)
}

// testOutage has the store lack a patchinfo for a while, which must not count as there being none.
func (s scene) testOutage(blobs string) {
	const text, path = "<patchinfo><category>ptf</category><stopped>Not before harvest</stopped></patchinfo>", "/source/home:bob:outage/patchinfo/_patchinfo"
	s.Project("bob", "home:bob:outage", "")
	s.Commit("bob", "home:bob:outage/patchinfo", "_patchinfo", text)
	id := string(blob.Sum([]byte(text)))
	files, err := filepath.Glob(filepath.Join(blobs, "*", "*"+id[8:]))
	if err != nil || len(files) != 1 {
		s.t.Fatalf("the blob is at %q: %v", files, err)
	}
	s.Check(os.Rename(files[0], files[0]+".away"))
	s.Refused("bob", "POST /source/home:bob:outage?cmd=createpatchinfo", "", 500)
	s.Check(os.Rename(files[0]+".away", files[0]))
	site.WantExactly(s.t, s.Get("bob", path), text)
}

// testPlainProject has a patchinfo outside maintenance, and osc release.
func (s scene) testPlainProject() {
	const plain, out = "home:bob:plain", "home:bob:out"
	s.Project("bob", plain, site.Repository)
	s.Commit("bob", plain+"/nut", "nut.spec", site.Spec("nut"))
	s.Commit("bob", plain+"/patchinfo", "_patchinfo", "<patchinfo><category>optional</category><summary>Nuts</summary></patchinfo>")
	s.Work(plain)
	before := s.updateinfo(plain, "patchinfo")
	s.Commit("bob", plain+"/nut", "more", "text")
	s.Work(plain)
	site.WantExactly(s.t, s.updateinfo(plain, "patchinfo"), before)
	site.WantAll(s.t, s.published(plain), "nut-1.0-1.1.", "nut-1.0-2.1.")

	for text, want := range map[string]string{
		"<category>urgent</category>":                               "must be security or",
		"<category>ptf</category><stopped>Wait</stopped>":           "stopped: Wait",
		"<category>ptf</category><package>oak</package>":            "missing packages: oak",
		`<category>ptf</category><issue tracker="hearsay" id="1"/>`: "hearsay",
	} {
		s.Commit("bob", plain+"/patchinfo", "_patchinfo", "<patchinfo>"+text+"</patchinfo>")
		s.Work(plain)
		site.WantAll(s.t, s.Get("bob", "/build/"+plain+"/standard/x86_64/patchinfo/_status"), `code="broken"`, want)
	}

	s.Project("bob", out, site.Repository)
	release := "POST /source/" + plain + "/nut?cmd=release&repository=standard&target_repository=standard&target_project=" + out
	s.Attribute("bob", plain, "EmbargoDate", "2099-01-01 10:00")
	s.Refused("bob", release, "", 400, "under_embargo")
	s.Must("bob", "DELETE /source/"+plain+"/_attribute/OBS:EmbargoDate", "")
	s.Commit("bob", plain+"/patchinfo", "_patchinfo", "<patchinfo><category>ptf</category><embargo_date>2099-01-01</embargo_date></patchinfo>")
	s.Refused("bob", release, "", 400, "under_embargo")
	s.Must("bob", "DELETE /source/"+plain+"/patchinfo", "")
	s.Must("bob", release, "")
	site.WantAll(s.t, s.tracked("bob", "@name='nut'", `matches="1"`), `project="home:bob:out"`, `<publish package="nut"`)
}
