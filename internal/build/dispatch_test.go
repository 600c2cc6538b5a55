package build_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

func TestProjectsShareTheWorkers(t *testing.T) {
	eachWorld(t, func(w *world) {
		const small = "farm:small"
		w.project(small, "", base)
		for i := range 6 {
			w.commit(fmt.Sprint("plum", i))
			w.commitFiles(small, fmt.Sprint("fig", i), "fig.spec", spec(fmt.Sprint("fig", i)))
		}
		w.commit("root")
		w.commit("leaf", "BuildRequires: root")
		w.planned(orchard, small)
		next := func(from, n int) string {
			var units []string
			for i := range n {
				units = append(units, strings.TrimRight(w.claim(job.Claim{Worker: fmt.Sprint("w:", from+i), Machine: machine}).Package, "012345"))
			}
			return strings.Join(units, " ")
		}
		if got := next(0, 4); got != "root fig plum fig" && got != "root fig fig plum" {
			w.t.Errorf("the longest chain and turns gave %q", got)
		}
		w.check(w.Builds.SetPriorities(w.ctx, system, []build.Priority{{Adjust: -5}, {Project: small, Adjust: 5}}))
		if got := next(4, 5); got != "fig fig fig fig plum" {
			w.t.Errorf("with a priority: %q", got)
		}
		why, err := w.Builds.Why(w.ctx, system, orchard, only("plum5"), "")
		if w.check(err); why[0].Queue == nil || *why[0].Queue != (build.Place{Position: 4, Length: 4, Workers: 9, Seconds: 23}) {
			w.t.Errorf("the place in the queue is %+v", why[0].Queue)
		}
	})
}

func TestConstraintsChooseTheWorker(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.config(orchard, "Constraint: hostlabel:exclude=true slow\n")
		w.commitFiles(orchard, "huge", "huge.spec", spec("huge", "#!BuildConstraint: hardware:processors 8"),
			"_constraints", `<constraints><hardware><disk><size unit="G">5</size></disk></hardware></constraints>`)
		w.commit("plum")
		w.wantDetails("huge", "there is none for x86_64")
		w.build("plum", "ripe")
		w.wantDetails("huge", "meets the constraints: hardware:processors 8")

		big, slow := machine, machine
		big.Processors, slow.Processors, slow.Labels = 8, 8, []string{"slow"}
		w.idle(job.Claim{Worker: "slow:1", Machine: slow})
		if j := w.claim(job.Claim{Worker: "big:1", Machine: big}); j.Package != "huge" {
			w.t.Errorf("the big worker got %s", j.Package)
		}
		for file, want := range map[string]int{"": 1, `<constraints><sandbox>kvm</sandbox></constraints>`: 0} {
			if workers, err := w.Builds.SuitableWorkers(w.ctx, system, ref(orchard, "huge"), []byte(file)); len(workers) != want || err != nil {
				w.t.Errorf("with the file %q: %+v, %v", file, workers, err)
			}
		}
	})
}

// idle leaves a slot waiting for a job, which the channel delivers.
func (w *world) idle(c job.Claim) <-chan *job.Job {
	ctx, cancel := context.WithCancel(w.ctx)
	got, done := make(chan *job.Job, 1), make(chan struct{})
	go func() {
		defer close(done)
		j, _ := w.Builds.Claim(ctx, c)
		got <- j
	}()
	w.t.Cleanup(func() { cancel(); <-done })
	for !slices.Contains(w.Builds.IdleSlots(), c.Worker) {
		runtime.Gosched()
	}
	return got
}

func TestTheWorkerWithTheLayersIsPreferred(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum", "BuildRequires: cc")
		first := w.take("w:1", "plum")
		first.yield("ripe")
		keys := first.Root.Keys()
		var got []<-chan *job.Job
		for i, layers := range [][]string{nil, keys[:1], keys, keys[1:]} {
			got = append(got, w.idle(job.Claim{Worker: fmt.Sprint("idle:", i), Machine: machine, Layers: layers}))
		}
		w.commit("fig", "BuildRequires: cc")
		w.wantDetails("fig", "building on idle:2")
		if j := <-got[2]; j.Package != "fig" {
			w.t.Errorf("the slot got %+v", j)
		}
	})
}
