//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"io/fs"
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/staging"
)

const (
	stagedRequests = 100
	stagingProject = benchProject + ":Staging:A"
)

// BenchmarkStaging times 100 requests from staging until the target has published them, in
// BenchmarkPlan's distribution. The smaller one is the peer of the larger.
func BenchmarkStaging(b *testing.B) {
	var peer time.Duration
	for _, packages := range []int{1500, 15000} {
		b.Run(fmt.Sprint(packages), func(b *testing.B) {
			took := benchmarkStaging(b, packages)
			if peer != 0 {
				b.ReportMetric(float64(took)/float64(peer), "ratio")
			}
			peer = took
		})
	}
}

func benchmarkStaging(b *testing.B, packages int) (total time.Duration) {
	s, ctx := newSubject(b, server.Options{}), b.Context()
	specs := s.seedDistribution(packages)
	s.buildAll(packages)
	s.setUp("", "")
	s.await(planName(0), "building")
	s.check(s.Accounts.PutGroup(ctx, account.System, account.Group{Name: "managers"}))
	// Making a key takes a second or so, by chance. The staging projects share the target's.
	s.commit(planName(packages-1), map[string]string{planName(packages-1) + ".spec": specs[packages-1] + "# signed\n"})
	s.yield()
	s.await(planName(0), "building", "publishing")

	b.ReportMetric(0, "ns/op")
	timed := func(unit string, work func()) time.Duration {
		start := time.Now()
		work()
		took := time.Since(start)
		b.ReportMetric(float64(took.Microseconds())/1000, unit)
		return took
	}
	before := s.stored()
	timed("create-ms", func() {
		s.check(s.Stagings.Create(ctx, account.System, benchProject, "managers"))
		s.awaitStaging(staging.Empty)
	})
	if after := s.stored(); after != before {
		b.Errorf("creating the staging projects has stored something: %s before, and %s after", before, after)
	}

	ids := s.submitLast(specs)
	total += timed("stage-ms", func() { s.check(s.Stagings.Stage(ctx, account.System, benchProject, stagingProject, ids, false)) })
	total += timed("build-ms", func() {
		for range ids {
			s.yield()
		}
		s.awaitStaging(staging.Acceptable)
	})
	total += timed("accept-ms", func() { s.check(s.Stagings.Accept(ctx, account.System, benchProject, stagingProject, false)) })
	// No worker asks any more, so this ends only if all is adopted.
	total += timed("publish-ms", func() { s.await(planName(0), "building", "publishing") })
	b.ReportMetric(float64(total.Milliseconds()), "total-ms")
	return total
}

// stored describes the sources and the binaries that the server has.
func (s *subject) stored() string {
	var blobs, revisions, files, units int
	s.check(filepath.WalkDir(filepath.Join(s.options.Data, "blobs"), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			blobs++
		}
		return err
	}))
	s.check(s.DB.Row(s.b.Context(), `SELECT (SELECT COUNT(*) FROM source_revisions), (SELECT COUNT(*) FROM build_files), (SELECT COUNT(*) FROM build_units)`).
		Scan(&revisions, &files, &units))
	return fmt.Sprintf("%d blobs, %d revisions, %d results and %d states", blobs, revisions, files, units)
}

// submitLast makes a request for each of the last packages. No others need those, so the work is
// the same in any size of target.
func (s *subject) submitLast(specs []string) (ids []int64) {
	s.putProject("devel", "")
	for n := len(specs) - stagedRequests; n < len(specs); n++ {
		name := planName(n)
		folder := fstest.MapFS{name + ".spec": {Data: []byte(specs[n] + "# changed\n")}}
		_, err := s.Sources.CommitFolder(s.b.Context(), account.System, source.Target{Project: "devel", Package: name}, folder)
		s.check(err)
		r, err := s.Requests.Create(s.b.Context(), account.System, request.Draft{AddRevision: true, Actions: []request.Action{
			{Type: request.Submit, Source: request.Place{Project: "devel", Package: name}, Target: request.Place{Project: benchProject, Package: name}},
		}})
		s.check(err)
		ids = append(ids, r.ID)
	}
	return ids
}

// yield plays a worker for one build, which takes no time and gives one package.
func (s *subject) yield() {
	ctx := s.b.Context()
	j, err := s.Builds.Claim(ctx, job.Claim{Worker: "bench:1", Machine: job.Machine{Arch: "x86_64"}})
	if s.check(err); j == nil {
		s.b.Fatal("no job came")
	}
	lease, result := build.Lease{Build: j.ID, Secret: j.Lease}, rpmtest.Package{Name: j.Package, EVR: fmt.Sprint("1-", j.ID)}
	s.check(s.Builds.PutResult(ctx, lease, j.Package+"-"+result.EVR+".noarch.rpm", bytes.NewReader(result.Bytes(s.b))))
	s.check(s.Builds.Finish(ctx, lease, job.Report{Outcome: job.Succeeded}))
}

// awaitStaging returns once the staging project is planned and in that state.
func (s *subject) awaitStaging(state staging.State) {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		p, err := s.Stagings.Project(s.b.Context(), account.System, benchProject, stagingProject)
		if s.check(err); p.State == state && !p.Builds[0].Dirty {
			return
		} else if time.Now().After(deadline) {
			s.b.Fatalf("%s stays %s: %+v", p.Name, p.State, p.Causes)
		}
	}
}
