package build_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/fixture/keys"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
)

// The projects share a parent, and so one key.
const (
	base    = "farm:base"
	orchard = "farm:orchard"
)

var system = account.System

// world is a server whose worker the test plays. orchard builds on base, which has the
// uploaded packages "shell", which every root has, and "cc".
type world struct {
	*server.Server
	t       *testing.T
	ctx     context.Context
	options server.Options
}

func eachWorld(t *testing.T, test func(w *world), adjust ...func(*server.Options)) {
	t.Parallel()
	dbtest.EachLocation(t, func(t *testing.T, location string) {
		w := &world{t: t, ctx: t.Context()}
		w.options.Data, w.options.Log = t.TempDir(), slog.New(slog.NewTextHandler(t.Output(), nil))
		w.options.NewSecret = keys.Source()
		w.options.Outbound = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
		if strings.HasPrefix(location, "postgres:") {
			w.options.Database = location
		}
		for _, f := range adjust {
			f(&w.options)
		}
		w.open()
		t.Cleanup(func() { w.check(w.Close()) })
		w.plant()
		test(w)
	})
}

// siteWorld is a world on SQLite that can be reached over HTTP.
func siteWorld(t *testing.T) (*world, *site.Site) {
	t.Parallel()
	s := site.New(t)
	w := &world{Server: s.Server, t: t, ctx: t.Context()}
	w.plant()
	return w, s
}

func (w *world) plant() {
	w.meta("farm", "")
	w.meta(base, `<repository name="r"><arch>x86_64</arch></repository>`)
	w.config(base, "Type: spec\nBinaryType: rpm\nRepotype: rpm-md\nRequired: shell\n")
	w.upload("shell", "1")
	w.upload("cc", "1")
	w.project(orchard, "", base)
}

func (w *world) open() {
	var err error
	w.Server, err = server.Open(w.ctx, w.options)
	w.check(err)
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) refused(err error, kind fault.Kind, part string) {
	w.t.Helper()
	if fault.KindOf(err) != kind || !strings.Contains(err.Error(), part) {
		w.t.Fatalf("got %v (kind %d), want a refusal of kind %d with %q", err, fault.KindOf(err), kind, part)
	}
}

func (w *world) meta(name, body string) {
	w.t.Helper()
	meta, err := obsxml.ParseProject(fmt.Appendf(nil, `<project name=%q><title/><description/>%s</project>`, name, body))
	w.check(err)
	_, err = w.Projects.PutMeta(w.ctx, system, meta, project.Edit{Force: true})
	w.check(err)
}

// project sets up one with the repository "r", which has those attributes and paths.
func (w *world) project(name, attributes string, paths ...string) {
	w.t.Helper()
	body := `<repository name="r" ` + attributes + `>`
	for _, path := range paths {
		body += fmt.Sprintf(`<path project=%q repository="r"/>`, path)
	}
	w.meta(name, body+`<arch>x86_64</arch></repository>`)
}

func (w *world) config(name, text string) {
	w.t.Helper()
	w.check(w.Projects.PutConfig(w.ctx, system, name, text, ""))
}

func (w *world) flag(pkg string, flag obsxml.FlagName, status string) {
	w.t.Helper()
	w.check(w.Projects.SetFlag(w.ctx, system, orchard, pkg, project.FlagChange{Flag: flag, Status: status}))
}

func ref(project, unit string) build.Ref {
	return build.Ref{Project: project, Repository: "r", Arch: "x86_64", Unit: unit}
}

func only(units ...string) build.Filter { return build.Filter{Packages: units} }

func binary(name, evr, content string, requires ...string) rpmtest.Package {
	return rpmtest.Package{
		Name: name, EVR: evr, Deps: map[rpm.DepKind][]string{rpm.Requires: requires},
		Files: []rpmtest.File{{Path: "/usr/share/" + name, Content: content}},
	}
}

func (w *world) upload(name, content string) {
	w.t.Helper()
	w.check(w.Builds.Upload(w.ctx, system, ref(base, ""), name+".rpm", bytes.NewReader(binary(name, "1-1", content).Bytes(w.t))))
}

func spec(name string, lines ...string) string {
	return fmt.Sprintf("Name: %s\nVersion: 1\nRelease: 0\nSummary: A fruit\nLicense: MIT\n%s\n%%description\nA fruit.\n%%files\n", name, strings.Join(lines, "\n"))
}

// commit gives a package of orchard a spec with more lines in its preamble.
func (w *world) commit(name string, lines ...string) {
	w.t.Helper()
	w.commitFiles(orchard, name, name+".spec", spec(name, lines...))
}

func (w *world) commitFiles(project, name string, namesAndTexts ...string) {
	w.t.Helper()
	files := fstest.MapFS{}
	for pair := range slices.Chunk(namesAndTexts, 2) {
		files[pair[0]] = &fstest.MapFile{Data: []byte(pair[1])}
	}
	_, err := w.Sources.CommitFolder(w.ctx, system, source.Target{Project: project, Package: name}, files)
	w.check(err)
}

// await returns the result of a project's first target, once it is planned and as wanted.
func (w *world) await(project string, wanted func(build.Result) bool) build.Result {
	w.t.Helper()
	timeout := time.After(2 * time.Minute)
	for {
		results, changed, err := w.Builds.Results(w.ctx, system, project, build.Query{WithFiles: true})
		w.check(err)
		if !slices.ContainsFunc(results, func(r build.Result) bool { return r.Dirty }) && wanted(results[0]) {
			return results[0]
		}
		select {
		case <-changed:
		case <-timeout:
			w.t.Fatalf("%s stays at %+v", project, results)
		}
	}
}

// planned waits for the plans of base and of the projects, in that order.
func (w *world) planned(projects ...string) (last build.Result) {
	w.t.Helper()
	for _, name := range append([]string{base}, projects...) {
		last = w.await(name, func(build.Result) bool { return true })
	}
	return last
}

func states(r build.Result) string {
	var all []string
	for _, s := range r.Statuses {
		all = append(all, s.Unit+"="+string(s.Code))
	}
	return strings.Join(all, " ")
}

// want checks the states of orchard, and returns its result.
func (w *world) want(want string) build.Result {
	w.t.Helper()
	r := w.planned(orchard)
	if states(r) != want {
		w.t.Fatalf("the states are %q, want %q: %+v", states(r), want, r)
	}
	return r
}

func (w *world) wantDetails(unit, part string) {
	w.t.Helper()
	w.reachDetails(orchard, unit, part)
}

// reach waits until a project has these states.
func (w *world) reach(project, want string) build.Result {
	w.t.Helper()
	return w.await(project, func(r build.Result) bool { return states(r) == want })
}

// reachDetails waits until the state and details of a unit hold part.
func (w *world) reachDetails(project, unit, part string) {
	w.t.Helper()
	w.await(project, func(r build.Result) bool {
		return slices.ContainsFunc(r.Statuses, func(s build.Status) bool {
			return s.Unit == unit && strings.Contains(string(s.Code)+": "+s.Details, part)
		})
	})
}

// reachFiles waits until a project has these results, and returns them.
func (w *world) reachFiles(project, want string) (files []build.File) {
	w.t.Helper()
	w.await(project, func(r build.Result) bool {
		var names []string
		files = nil
		for _, s := range r.Statuses {
			for _, f := range s.Files {
				files, names = append(files, f), append(names, strings.TrimSuffix(strings.TrimSuffix(f.Name, ".rpm"), ".noarch"))
			}
		}
		return r.Code != "building" && strings.Join(names, " ") == want
	})
	return files
}

// wantSigned checks that an RPM is signed with a project's key.
func (w *world) wantSigned(f build.File, project string) {
	w.t.Helper()
	content, err := w.Builds.Open(w.ctx, f)
	w.check(err)
	defer content.Close()
	p, err := rpm.Read(content)
	w.check(err)
	signature, err := pgp.ReadSignature(p.Signature.Bytes(rpm.SigRSA))
	w.check(err)
	keys, err := w.Signer.Keys(w.ctx, system, project)
	if w.check(err); signature.KeyID != keys.List[0].KeyID {
		w.t.Errorf("%s is not signed with the key of %s", f.Name, project)
	}
}

// wantPublished waits for a project to be published, and checks its binary packages.
func (w *world) wantPublished(project, want string) {
	w.t.Helper()
	w.await(project, func(r build.Result) bool { return r.Code == "published" })
	entries, err := w.Publisher.List(w.ctx, system, publish.Location{Project: project, Repository: "r", Path: "noarch"})
	if fault.KindOf(err) != fault.KindNotFound {
		w.check(err)
	}
	var names []string
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name, ".noarch.rpm"))
	}
	if got := strings.Join(names, " "); got != want {
		w.t.Fatalf("%s has published %q, want %q", project, got, want)
	}
}

var machine = job.Machine{Arch: "x86_64", Sandbox: "namespace", Processors: 2, DiskBytes: 10 << 30}

// taken is a job that the test is working on.
type taken struct {
	*job.Job
	w     *world
	lease build.Lease
}

// take claims a job for a slot, and checks which it is.
func (w *world) take(slot, unit string) *taken {
	w.t.Helper()
	j := w.claim(job.Claim{Worker: slot, Machine: machine})
	if j.Package != unit {
		w.t.Fatalf("got a job for %s, want %s", j.Package, unit)
	}
	return j
}

func (w *world) claim(c job.Claim) *taken {
	w.t.Helper()
	j, err := w.Builds.Claim(w.ctx, c)
	if w.check(err); j == nil {
		w.t.Fatalf("no job came: %+v", w.planned(orchard))
	}
	return &taken{j, w, build.Lease{Build: j.ID, Secret: j.Lease}}
}

// root names the packages of each layer.
func (j *taken) root() string {
	var layers []string
	for _, layer := range j.Root.Layers {
		var names []string
		for _, p := range layer.Packages {
			names = append(names, strings.TrimSuffix(p.Name, ".rpm"))
		}
		layers = append(layers, strings.Join(names, " "))
	}
	return strings.Join(layers, " | ")
}

// yield ends the job with one package, which has the release that the job was given.
func (j *taken) yield(content string, requires ...string) {
	j.w.t.Helper()
	info, err := j.w.Builds.Info(j.w.ctx, system, build.Ref{Project: j.Project, Repository: j.Repository, Arch: j.Arch, Unit: j.Package}, build.Draft{})
	j.w.check(err)
	name, evr := strings.ReplaceAll(j.Package, ":", "-"), "1-"+info.Release
	data := binary(name, evr, content, requires...).Bytes(j.w.t)
	j.w.check(j.w.Builds.PutResult(j.w.ctx, j.lease, name+"-"+evr+".noarch.rpm", bytes.NewReader(data)))
	j.finish(job.Succeeded, "")
}

// yieldAll is yield with a source package, a debug package, a subpackage and a log besides.
func (j *taken) yieldAll(release string) {
	j.w.t.Helper()
	put := func(name string, data []byte) {
		j.w.check(j.w.Builds.PutResult(j.w.ctx, j.lease, name, bytes.NewReader(data)))
	}
	for _, name := range []string{j.Package + "-debugsource", j.Package + "-doc"} {
		put(name+"-1-"+release+".noarch.rpm", binary(name, "1-"+release, "pips").Bytes(j.w.t))
	}
	sources := binary(j.Package, "1-"+release, "seeds")
	sources.Arch = "src"
	put(j.Package+"-1-"+release+".src.rpm", sources.Bytes(j.w.t))
	put("check.log", []byte("sound"))
	j.yield("ripe")
}

func (j *taken) finish(outcome job.Outcome, cause string) {
	j.w.t.Helper()
	j.w.check(j.w.Builds.Finish(j.w.ctx, j.lease, job.Report{Outcome: outcome, Cause: cause}))
}

// build takes the next job, which must be for that unit, and yields content.
func (w *world) build(unit, content string) {
	w.t.Helper()
	w.take("w:1", unit).yield(content)
}

// history returns the builds of a project as UNIT/CODE/CAUSE.
func (w *world) history(project string) (all []string) {
	w.t.Helper()
	builds, err := w.Builds.History(w.ctx, system, ref(project, ""), nil, nil, 0)
	w.check(err)
	for _, b := range builds {
		all = append(all, fmt.Sprintf("%s/%s/%s", b.Unit, b.Code, b.Cause))
	}
	return all
}

func (w *world) log(r build.Ref, which build.Which) string {
	w.t.Helper()
	log, err := w.Builds.Log(w.ctx, system, r, which)
	w.check(err)
	var text strings.Builder
	w.check(log.Copy(w.ctx, &text, 0, log.Size()))
	return text.String()
}

// chain builds plum, fig on plum, and pear on fig.
func (w *world) chain() {
	w.t.Helper()
	w.commit("pear", "BuildRequires: fig")
	w.commit("fig", "BuildRequires: plum")
	w.commit("plum", "BuildRequires: cc")
	w.want("fig=blocked pear=blocked plum=scheduled")
	for _, name := range []string{"plum", "fig", "pear"} {
		w.build(name, "ripe")
	}
	w.want("fig=succeeded pear=succeeded plum=succeeded")
}

func pending(r build.Result) bool {
	return slices.ContainsFunc(r.Statuses, func(s build.Status) bool { return s.Code == plan.Scheduled })
}
