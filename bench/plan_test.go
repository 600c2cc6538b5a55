//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/server"
)

// BenchmarkPlan times the plan after one commit beside the plan of a server that has just
// started, in a project that is its own distribution and is all built.
func BenchmarkPlan(b *testing.B) {
	for _, packages := range []int{1500, 15000} {
		b.Run(fmt.Sprint(packages), func(b *testing.B) { benchmarkPlan(b, packages) })
	}
}

func benchmarkPlan(b *testing.B, packages int) {
	s := newSubject(b, server.Options{})
	specs := s.seedDistribution(packages)
	b.ReportMetric(0, "ns/op")
	start := time.Now()
	s.buildAll(packages)
	b.ReportMetric(float64(packages)/time.Since(start).Seconds(), "jobs/s")
	s.setUp(`<publish><disable/></publish>`, "")
	s.await(planName(0), "building")

	// Each commit is to a package that others need, and is built before the next.
	commit := func(n int) time.Duration {
		name := planName(packages/2 + n)
		start := time.Now()
		s.commit(name, map[string]string{name + ".spec": specs[packages/2+n] + "# changed\n"})
		if status := s.await(name); status.Code != plan.Scheduled {
			b.Fatalf("%+v", status)
		}
		took := time.Since(start)
		s.buildAll(1)
		s.await(name, "building")
		return took
	}
	var all, again []time.Duration
	for n := range 3 {
		s.check(s.Close())
		s.open()
		all = append(all, commit(n))
	}
	for n := range 9 {
		again = append(again, commit(3+n))
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc>>20), "heap-MiB")
	b.ReportMetric(medianMillis(all), "all-ms")
	b.ReportMetric(medianMillis(again), "again-ms")
	b.ReportMetric(medianMillis(again)/medianMillis(all), "ratio")
}

func planName(n int) string { return fmt.Sprintf("fruit%05d", n) }

// basePackages are in every root.
const basePackages = 100

// seedDistribution uploads the binaries and commits the specs. A package needs a few of those
// before it, mostly early ones, which gives roots of about the size of Debian's.
func (s *subject) seedDistribution(packages int) (specs []string) {
	// While this flag is off, builds that yield nothing leave the uploads in use.
	s.setUp(`<useforbuild><disable/></useforbuild><publish><disable/></publish>`, "")
	config := "Type: spec\nBinaryType: rpm\n"
	for n := range basePackages {
		config += "Required: " + planName(n) + "\n"
	}
	s.check(s.Projects.PutConfig(s.b.Context(), account.System, benchProject, config, ""))
	random := rand.New(rand.NewPCG(1, 2))
	earlier := func(n, count int) (names []string) {
		for range min(n, count) {
			names = append(names, planName(int(float64(n)*random.Float64()*random.Float64())))
		}
		return names
	}
	target := build.Ref{Project: benchProject, Repository: "main", Arch: "x86_64"}
	for n := range packages {
		binary := rpmtest.Package{Name: planName(n), Deps: map[rpm.DepKind][]string{rpm.Requires: earlier(n, 2)}}
		s.check(s.Builds.Upload(s.b.Context(), account.System, target, "fruit.rpm", bytes.NewReader(binary.Bytes(s.b))))
	}
	for n := range packages {
		name := planName(n)
		specs = append(specs, fmt.Sprintf("Name: %s\nVersion: 1\nRelease: 0\nSummary: A fruit\nLicense: MIT\nBuildRequires: %s\n%%description\nA fruit.\n%%build\n%s%%files\n",
			name, strings.Join(append(earlier(n, 6), planName(0)), " "), strings.Repeat("make -C %{name}-%{version} %{?_smp_mflags}\n", 60)))
		s.commit(name, map[string]string{name + ".spec": specs[n]})
	}
	s.await(planName(0))
	return specs
}

// buildAll plays a worker whose builds take no time.
func (s *subject) buildAll(jobs int) {
	for range jobs {
		j, err := s.Builds.Claim(s.b.Context(), job.Claim{Worker: "bench:1", Machine: job.Machine{Arch: "x86_64"}})
		if s.check(err); j == nil {
			s.b.Fatal("no job came")
		}
		s.check(s.Builds.Finish(s.b.Context(), build.Lease{Build: j.ID, Secret: j.Lease}, job.Report{Outcome: job.Succeeded}))
	}
}
