package api_test

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

const (
	// hiddenName is in the name of every hidden project, and precious in sources and logs.
	hiddenName = "cellar"
	precious   = "precious"

	plumSpec = "Name: plum\nVersion: 1\nRelease: 0\nSummary: A fruit\nLicense: MIT\n%description\n" + precious + "\n%files\n"
)

// scene is one project, with all that the table's lines need around it.
type scene struct {
	project, flags string
	id, request    string
	rpm            string
}

func (s scene) fill(text string) string {
	return strings.NewReplacer(
		"$SPEC", plumSpec,
		"$RPM", s.rpm,
		"$META", fmt.Sprintf(`<project name=%q><person userid="alice" role="maintainer"/><person userid="carol" role="reader"/>%s
			<repository name="r"><releasetarget project="%[1]s:out" repository="r" trigger="manual"/>
			<path project="farm:base" repository="r"/><arch>x86_64</arch></repository></project>`, s.project, s.flags),
		"$MESSAGE", "<status_message><message>Harvest</message></status_message>",
		"$ATTRIBUTES", `<attributes><attribute namespace="Farm" name="Ripe"/></attributes>`,
		"$DISTRIBUTION", `<distribution vendor="Farm" version="1"><name>Farm</name><project>farm:base</project>
			<reponame>Farm</reponame><repository>r</repository></distribution>`,
		"$TRACKER", `<issue-tracker><name>new`+s.id+`</name><kind>other</kind><url>https://example.org/</url>
			<show-url>https://example.org/@@@</show-url><regex>farm#(\d+)</regex><label>farm#@@@</label></issue-tracker>`,
		"$B", "/build/"+s.project+"/r/x86_64", "$K", "/source/"+s.project+"/plum", "$S", "/source/"+s.project,
		"$P", s.project, "$R", s.request, "$I", s.id, "$N", "new"+s.id,
	).Replace(text)
}

func (s scene) try(at *site.Site, login string, r row) site.Answer {
	return at.Try(login, s.fill(r.line), s.fill(r.body))
}

// farm is the site of all scenes. They are below one project, and so share its key.
type farm struct {
	*site.Site
	t          *testing.T
	priorities []build.Priority
}

func newFarm(t *testing.T) *farm {
	f := &farm{Site: site.New(t), t: t}
	f.AddUsers(reader)
	f.Must(admin, "PUT /group/team", "<group><title>team</title></group>")
	f.Must(admin, "PUT /attribute/Farm/_meta", `<namespace name="Farm"/>`)
	f.Must(admin, "PUT /attribute/Farm/Ripe/_meta", `<definition namespace="Farm" name="Ripe"><modifiable_by role="maintainer"/></definition>`)
	f.Project(admin, "farm", "")
	f.Project(admin, "farm:base", `<build><disable/></build><repository name="r"><arch>x86_64</arch></repository>`)
	f.Must(admin, "PUT /source/farm:base/_config", "Type: spec\nBinaryType: rpm\nRepotype: rpm-md\n")
	f.Commit(admin, "farm:base/open", "readme", "Pick them.")
	return f
}

// plant sets a scene. The worker is played for the first, whose results the others adopt.
func (f *farm) plant(name, flags string) scene {
	id := strconv.Itoa(len(f.priorities) + 1)
	s := scene{"farm:" + name + id + "x", flags, id, id, string(rpmtest.Package{Name: "fig"}.Bytes(f.t))}
	f.Project(admin, s.project+":out", flags+`<person userid="alice" role="maintainer"/><build><disable/></build><repository name="r"><arch>x86_64</arch></repository>`)
	f.Must(admin, s.fill("PUT $S/_meta"), s.fill("$META"))
	f.Commit(maintainer, s.project+"/plum", "plum.spec", plumSpec)
	f.Package(maintainer, s.project+"/link", "<build><disable/></build>")
	f.Package(maintainer, s.project+"/spare", "<build><disable/></build>")
	for _, r := range []row{
		{line: "PUT $S/link/_link", body: `<link project="farm:base" package="open"/>`},
		{line: "PUT $S/_pattern/fruit", body: "<pattern/>"},
		{line: "POST /comments/project/$P", body: "Sour."},
		{line: "POST /person/alice/token?operation=rebuild"},
		{line: "POST /packhouse/v1/users/alice/tokens", body: `{"scope":"read"}`},
		{line: "POST /request?cmd=create", body: `<request><action type="submit"><source project="$P" package="plum"/>
			<target project="$P" package="spare"/></action><review by_user="alice" state="new"/></request>`},
		{line: "POST /request/$R?cmd=approve"},
	} {
		f.Must(maintainer, s.fill(r.line), s.fill(r.body))
	}
	for _, r := range []row{
		{line: "POST /distributions", body: "$DISTRIBUTION"},
		{line: "POST /status/messages", body: "$MESSAGE"},
		{line: "PUT /group/old$I", body: "<group><title>old$I</title></group>"},
		{line: "PUT /attribute/Farm/old$I/_meta", body: `<definition namespace="Farm" name="old$I"/>`},
		{line: "PUT /attribute/Farm/older$I/_meta", body: `<definition namespace="Farm" name="older$I"/>`},
	} {
		f.Must(admin, s.fill(r.line), s.fill(r.body))
	}
	f.priorities = append(f.priorities, build.Priority{Project: s.project, Adjust: 1})
	f.Check(f.Builds.SetPriorities(f.t.Context(), account.System, f.priorities))
	if id == "1" {
		f.build()
	}
	f.awaitPublication(s.project)
	for _, r := range readGiven(f.t) {
		f.Must(r.who, s.fill(r.line), s.fill(r.body))
	}
	return s
}

func (f *farm) build() {
	ctx := f.t.Context()
	j, err := f.Builds.Claim(ctx, job.Claim{Worker: "w:1", Machine: job.Machine{Arch: "x86_64", Sandbox: "namespace", Processors: 1, DiskBytes: 10 << 30}})
	if f.Check(err); j == nil {
		f.t.Fatal("no job came")
	}
	lease := build.Lease{Build: j.ID, Secret: j.Lease}
	plum := rpmtest.Package{Name: "plum", EVR: "1-1.1", Files: []rpmtest.File{{Path: "/" + precious}}}
	f.Check(f.Builds.AppendLog(ctx, lease, 0, []byte(precious)))
	f.Check(f.Builds.PutResult(ctx, lease, "plum-1-1.1.noarch.rpm", bytes.NewReader(plum.Bytes(f.t))))
	f.Check(f.Builds.Finish(ctx, lease, job.Report{Outcome: job.Succeeded}))
}

func (f *farm) awaitPublication(project string) {
	for timeout := time.After(2 * time.Minute); ; {
		results, changed, err := f.Builds.Results(f.t.Context(), account.System, project, build.Query{})
		if f.Check(err); !results[0].Dirty && results[0].Code == "published" {
			return
		}
		select {
		case <-changed:
		case <-timeout:
			f.t.Fatalf("%s stays at %+v", project, results)
		}
	}
}
