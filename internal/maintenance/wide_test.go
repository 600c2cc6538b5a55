package maintenance_test

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// distribution sets up ga with the package quince, its update project, and the base that they build on.
func (s scene) distribution(ga, config, archs string, files ...string) {
	s.t.Helper()
	repository := func(on string) string {
		return `<repository name="standard"><path project="` + on + `" repository="standard"/>` + archs + `</repository>`
	}
	s.Project(admin, ga+":base", `<publish><disable/></publish><repository name="standard">`+archs+`</repository>`)
	s.Must(admin, "PUT /source/"+ga+":base/_config", config)
	s.Project(admin, ga, repository(ga+":base"))
	s.Commit(admin, ga+"/quince", files...)
	s.Must(admin, "PUT /source/"+ga+":update/_meta", `<project name="`+ga+`:update" kind="maintenance_release"><link project="`+ga+`"/>
		<build><disable/></build>`+repository(ga)+`</project>`)
	s.Attribute(admin, ga, "UpdateProject", ga+":update")
	s.Attribute(admin, ga+":update", "Maintained")
}

func (s scene) team(name string, maintained ...string) {
	s.t.Helper()
	s.Must(admin, "PUT /source/"+name+"/_meta", `<project name="`+name+`" kind="maintenance"><maintenance><maintains project="`+
		strings.Join(maintained, `"/><maintains project="`)+`"/></maintenance></project>`)
	s.Attribute(admin, name, "MaintenanceProject")
}

// yield is a worker's results for a job, by name.
type yield func(j *site.Job, name, version, release string) map[string][]byte

// finish ends a job with what a yield makes.
func (s scene) finish(j *site.Job, results yield) {
	s.t.Helper()
	ctx, lease := s.t.Context(), build.Lease{Build: j.ID, Secret: j.Lease}
	info, err := s.Builds.Info(ctx, account.System, build.Ref{Project: j.Project, Repository: j.Repository, Arch: j.Arch, Unit: j.Package}, build.Draft{})
	s.Check(err)
	name, _, _ := strings.Cut(j.Package, ".")
	for file, content := range results(j, name, info.Version, info.Release) {
		s.Check(s.Builds.PutResult(ctx, lease, file, bytes.NewReader(content)))
	}
	s.Check(s.Builds.Finish(ctx, lease, job.Report{Outcome: job.Succeeded}))
}

// play is Work with a yield.
func (s scene) play(project string, results yield) {
	s.t.Helper()
	for timeout := time.After(3 * time.Minute); ; {
		all, changed, err := s.Builds.Results(s.t.Context(), account.System, project, build.Query{})
		s.Check(err)
		var busy, due bool
		for _, r := range all {
			busy = busy || r.Dirty || r.Code == "publishing" || slices.ContainsFunc(r.Statuses, func(u build.Status) bool { return u.Code.Pending() })
			due = due || !r.Dirty && slices.ContainsFunc(r.Statuses, func(u build.Status) bool { return u.Code == plan.Scheduled })
		}
		if !busy {
			return
		} else if due {
			s.finish(s.Take("press:1"), results)
			continue
		}
		select {
		case <-changed:
		case <-timeout:
			s.t.Fatalf("%s stays at %+v", project, all)
		}
	}
}

// open has alice accept bob's request for an incident, and returns that unbuilt.
func (s scene) open(branch string) string {
	s.t.Helper()
	id := s.ask("bob", document(incidentAction(branch, "")))
	s.Must("alice", move(id, "accepted"), "")
	return s.find(`<target project="([^"]+)"`, s.Get("alice", "/request/"+id))
}

// testTwoDistributions has one incident for two, of which the second has two architectures.
func (s scene) testTwoDistributions() {
	const config, one, both = "Type: spec\nBinaryType: rpm\nRepotype: rpm-md\n", "<arch>x86_64</arch>", "<arch>x86_64</arch><arch>i586</arch>"
	const branch, team = "home:bob:branches:OBS_Maintained:quince", "grove:wide"
	rpms := func(j *site.Job, name, version, release string) map[string][]byte {
		evr, results := version+"-"+release, map[string][]byte{}
		for _, p := range []rpmtest.Package{{Name: name, Arch: j.Arch}, {Name: name + "-doc", Arch: "noarch"}} {
			p.EVR, p.Files = evr, []rpmtest.File{{Path: "/usr/share/" + p.Name, Content: j.Repository + j.Arch + evr}}
			results[p.Name+"-"+evr+"."+p.Arch+".rpm"] = p.Bytes(s.t)
		}
		return results
	}
	for ga, archs := range map[string]string{"grove:2": one, "grove:3": both, "grove:other": one} {
		s.distribution(ga, config, archs, "quince.spec", site.Spec("quince", "# Of "+ga))
		s.play(ga, rpms)
	}
	s.team(team, "grove:2:update", "grove:3:update")

	// The team's page branches only what it maintains.
	webtest.Visit(s.t, s.Site, "bob").Open("/project/incidents/"+team).Form("Branch").Set("package", "quince").Send().
		Want("quince.grove_2_update", "quince.grove_3_update").WantNone("grove_other")
	for _, n := range []string{"2", "3"} {
		s.put("bob", branch+"/quince.grove_"+n+"_update/CVE-2026-8888.patch", "text")
	}
	s.play(branch, rpms)
	incident := s.open(branch)
	site.WantExactly(s.t, incident, team+":1")
	s.play(incident, rpms)

	// Locked by hand, an architecture that has no results is not overlooked.
	lock, unlock := "POST /source/"+incident+"?cmd=set_flag&flag=lock&status=enable", "POST /source/"+incident+"?cmd=unlock&comment=why"
	s.Must("alice", "POST /build/"+incident+"?cmd=wipe&arch=i586", "")
	s.Must("alice", lock, "")
	s.play(incident, rpms)
	s.Refused("alice", create, releaseRequest(incident), 400, "build_not_finished", "i586/quince.grove_3_update was locked before")
	s.Must("alice", unlock, "")
	s.play(incident, rpms)
	s.Must("alice", "POST /source/"+incident+"/patchinfo?cmd=set_flag&flag=build&status=disable&arch=i586", "")
	s.Must("alice", "POST /build/"+incident+"?cmd=wipe&arch=i586&package=patchinfo", "")
	s.play(incident, rpms)
	s.Refused("alice", create, releaseRequest(incident), 400, "no patchinfo has collected", "i586")
	s.Must("alice", "POST /source/"+incident+"/patchinfo?cmd=remove_flag&flag=build&arch=i586", "")
	s.play(incident, rpms)

	id := s.ask("alice", releaseRequest(incident))
	s.play(incident, rpms)
	s.Must("alice", move(id, "accepted"), "")
	for update, archs := range map[string][]string{"grove:2:update": {"x86_64"}, "grove:3:update": {"x86_64", "i586"}} {
		if jobs := s.Work(update); jobs != 0 {
			s.t.Errorf("the release into %s took %d builds", update, jobs)
		}
		described := s.index(update, "updateinfo")
		site.WantAll(s.t, described, "<id>"+updateID("1")+"</id>", "CVE-2026-8888")
		if strings.Count(described, "<update ") != 1 || strings.Count(described, "<package ") != 2*len(archs) {
			s.t.Errorf("%s has:\n%s", update, described)
		}
		for _, file := range regexp.MustCompile(`<filename>(.*\.(\w+)\.rpm)<`).FindAllStringSubmatch(described, -1) {
			site.WantAll(s.t, s.index(update, "primary"), `href="`+file[2]+"/"+file[1])
		}
		site.WantAll(s.t, s.Get("bob", "/source/"+update+"/quince/quince.spec?expand=1"), "# Of "+strings.TrimSuffix(update, ":update"))
	}
	s.tracked("bob", "@name='quince'", `matches="3"`)
}

// index returns one that a project has published.
func (s scene) index(project, part string) string {
	s.t.Helper()
	at := "/repositories/" + project + "/standard/"
	r, err := compress.NewReader(strings.NewReader(s.Get("bob", at+s.find(`(repodata/\w+-`+part+`[.a-z]*)`, s.Get("bob", at+"repodata/repomd.xml")))))
	s.Check(err)
	text, err := io.ReadAll(r)
	s.Check(err)
	return string(text)
}
