package maintenance_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const (
	admin  = "Admin"
	update = "/source/" + site.Update
	// suffix is what a package's name has after it in a branch or an incident.
	suffix = ".grove_1_update"
)

var firstCrop = site.Changes("First crop (CVE-2020-1)")

// scene has plum, its local link plum-doc, and fig in a maintained distribution.
type scene struct {
	*site.Site
	t *testing.T
}

func newScene(t *testing.T, at *site.Site) scene {
	s := scene{at, t}
	s.Distro()
	s.Maintain(map[string][]string{
		"plum": {"plum.spec", site.Spec("plum"), "plum-doc.spec", site.Spec("plum-doc"), "plum.changes", firstCrop},
		"fig":  {"fig.spec", site.Spec("fig")},
	})
	s.Commit(admin, site.GA+"/plum-doc", "_link", `<link package="plum" cicount="copy"/>`)
	s.Work(site.GA)
	s.Must("alice", "POST /source/"+site.GA+"?cmd=set_flag&flag=lock&status=enable", "")
	return s
}

func (s scene) with(t *testing.T) scene { return scene{s.For(t), t} }

// put commits a file of a branch.
func (s scene) put(login, path, content string) {
	s.t.Helper()
	s.Must(login, "PUT /source/"+path+"?keeplink=1", content)
}

// fix has bob branch a package into a project, and add a file that is named after an issue.
func (s scene) fix(project, name, issue, options string) {
	s.t.Helper()
	s.Must("bob", "POST /source?cmd=branch&package="+name+"&target_project="+project+options, "")
	s.put("bob", project+"/"+name+suffix+"/"+issue+".patch", issue)
}

func document(actions string) string {
	return `<request>` + actions + `<description>Stones could get in&#10;&#10;Now they cannot.</description></request>`
}

func incidentAction(project, inner string) string {
	return `<action type="maintenance_incident"><source project="` + project + `"/>` + inner + `</action>`
}

func releaseRequest(incident string) string {
	return document(`<action type="maintenance_release"><source project="` + incident + `"/></action>`)
}

const create = "POST /request?cmd=create&addrevision=1"

func (s scene) find(pattern, text string) string {
	s.t.Helper()
	m := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if m == nil {
		s.t.Fatalf("no %s in:\n%s", pattern, text)
	}
	return m[1]
}

func (s scene) ask(login, body string) string {
	s.t.Helper()
	return s.find(`<request id="(\d+)"`, s.Must(login, create, body))
}

func move(id, state string) string {
	return "POST /request/" + id + "?cmd=changestate&newstate=" + state
}

// take has alice accept bob's request for an incident, and returns the incident once it is built.
func (s scene) take(project, inner string) string {
	s.t.Helper()
	id := s.ask("bob", document(incidentAction(project, inner)))
	s.Must("alice", move(id, "accepted"), "")
	incident := s.find(`<target project="([^"]+)"`, s.Get("alice", "/request/"+id))
	s.Work(incident)
	return incident
}

func (s scene) release(incident string) (id string) {
	s.t.Helper()
	s.Work(incident)
	id = s.ask("alice", releaseRequest(incident))
	s.Must("alice", move(id, "accepted"), "")
	if jobs := s.Work(site.Update); jobs != 0 {
		s.t.Errorf("the release took %d builds", jobs)
	}
	return id
}

func (s scene) updateinfo(project, patchinfo string) string {
	s.t.Helper()
	return s.Get("alice", "/build/"+project+"/standard/x86_64/"+patchinfo+"/updateinfo.xml")
}

func (s scene) published(project string) string {
	s.t.Helper()
	return s.Get("alice", "/published/"+project+"/standard/noarch")
}

// tracked returns what a search of released binaries finds, once that has part in it.
func (s scene) tracked(login, match, part string) string {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		found := s.Get(login, "/search/released/binary?match="+url.QueryEscape(match))
		if strings.Contains(found, part) {
			return found
		} else if time.Now().After(deadline) {
			s.t.Fatalf("no %s in:\n%s", part, found)
		}
	}
}

func updateID(n string) string { return time.Now().UTC().Format("2006") + "-" + n }
