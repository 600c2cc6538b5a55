package build_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/fixture/keys"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
)

// twoServers returns two that have started at the same time on one database.
func twoServers(t *testing.T) (a, b *world) {
	t.Parallel()
	storage := server.Storage{Database: dbtest.Postgres(t), Blobs: "file://" + t.TempDir()}
	var (
		worlds  [2]*world
		errs    [2]error
		opening sync.WaitGroup
	)
	for i := range worlds {
		w := &world{t: t, ctx: t.Context(), options: server.Options{Storage: storage, NewSecret: keys.Source()}}
		w.options.Data, w.options.Log = t.TempDir(), slog.New(slog.NewTextHandler(t.Output(), nil))
		w.check(os.WriteFile(filepath.Join(w.options.Data, seal.MasterKeyFile), []byte(strings.Repeat("5a", 32)), 0o600))
		worlds[i] = w
		opening.Go(func() { w.Server, errs[i] = server.Open(w.ctx, w.options) })
	}
	opening.Wait()
	for i, w := range worlds {
		w.check(errs[i])
		t.Cleanup(func() { w.check(w.Close()) })
	}
	worlds[0].plant()
	return worlds[0], worlds[1]
}

func TestAnyServerAnswersAnyCall(t *testing.T) {
	a, b := twoServers(t)
	// The slot's first request lingers at one server, and its second goes to the other.
	lingering := a.idle(job.Claim{Worker: "w:1", Run: "r", Serial: 1, Machine: machine})
	repeated := b.idle(job.Claim{Worker: "w:1", Run: "r", Serial: 1, Machine: machine})
	a.commit("plum")
	got := <-repeated
	j := &taken{got, a, build.Lease{Build: got.ID, Secret: got.Lease}}

	log, err := b.Builds.Log(b.ctx, system, ref(orchard, "plum"), build.Which{})
	b.check(err)
	grown := make(chan error)
	go func() { grown <- log.Wait(b.ctx, 0) }()
	a.check(a.Builds.AppendLog(a.ctx, j.lease, 0, []byte("one ")))
	b.check(<-grown)

	b.check(b.Close())
	b.open()
	b.check(b.Builds.AppendLog(b.ctx, j.lease, 0, []byte("one two")))
	beat := make(chan error)
	go func() { beat <- b.Builds.Heartbeat(b.ctx, j.lease) }()
	j.yield("ripe")
	b.refused(<-beat, fault.KindConflict, "has ended")
	// A repeated report changes nothing, whatever it says.
	b.check(b.Builds.Finish(b.ctx, j.lease, job.Report{Outcome: job.Failed}))
	b.wantPublished(orchard, "plum-1-1.1")
	if got := b.log(ref(orchard, "plum"), build.Which{}); got != "one two" || len(b.history(orchard)) != 1 {
		t.Errorf("the log is %q, and the history %q", got, b.history(orchard))
	}
	a.commit("fig")
	if j := <-lingering; j != nil {
		t.Errorf("the lingering request got %s", j.Package)
	}
}

// So many builds run at once that plans and logs are put off.
func TestACrowdGetsEachJobOnce(t *testing.T) {
	a, b := twoServers(t)
	const jobs = 70
	var flavors strings.Builder
	for i := range jobs - 1 {
		fmt.Fprintf(&flavors, "<flavor>f%d</flavor>", i)
	}
	a.commitFiles(orchard, "plum", "plum.spec", spec("plum"), "_multibuild", "<multibuild>"+flavors.String()+"</multibuild>")
	a.planned(orchard)
	var claiming, working sync.WaitGroup
	claiming.Add(jobs)
	for i := range jobs {
		working.Go(func() {
			one, other := []*world{a, b}[i%2].Builds, []*world{b, a}[i%2].Builds
			j, err := one.Claim(a.ctx, job.Claim{Worker: fmt.Sprint("w:", i), Machine: machine})
			claiming.Done()
			if claiming.Wait(); j == nil {
				t.Errorf("slot %d got no job: %v", i, err)
				return
			}
			lease := build.Lease{Build: j.ID, Secret: j.Lease}
			if err = other.AppendLog(a.ctx, lease, 0, []byte(j.Package)); err == nil {
				err = one.Finish(a.ctx, lease, job.Report{Outcome: job.Succeeded})
			}
			if err != nil {
				t.Error(err)
			}
		})
		if i == jobs-3 { // both servers are to see the crowd
			a.await(orchard, func(r build.Result) bool { return strings.Count(states(r), "building") > i })
		}
	}
	working.Wait()
	b.await(orchard, func(r build.Result) bool { return strings.Count(states(r), "succeeded") == jobs })
	if history := a.history(orchard); len(history) != jobs {
		t.Errorf("%d builds for %d packages", len(history), jobs)
	}
	for chunks := 1; chunks > 0; time.Sleep(10 * time.Millisecond) {
		a.check(a.DB.Row(a.ctx, `SELECT COUNT(*) FROM build_log_chunks`).Scan(&chunks))
	}
	if got := a.log(ref(orchard, "plum:f7"), build.Which{}); got != "plum:f7" {
		t.Errorf("the log is %q", got)
	}
}

func (w *world) exec(query string, args ...any) {
	w.t.Helper()
	w.check(w.DB.Update(w.ctx, func(tx *db.Tx) error { return tx.Exec(w.ctx, query, args...) }))
}

// checkLeases has the leases checked, as if they had ended and been last checked so long ago.
func (w *world) checkLeases(ended, checked time.Duration) {
	w.t.Helper()
	const task = "expire_leases"
	w.check(w.DB.Update(w.ctx, func(tx *db.Tx) error {
		if err := tx.Exec(w.ctx, `UPDATE builds SET lease_until = $1`, time.Now().Add(-ended).Unix()); err != nil {
			return err
		}
		err := tx.Exec(w.ctx, `INSERT INTO build_lease_checks (id, checked) VALUES (1, $1)
			ON CONFLICT (id) DO UPDATE SET checked = excluded.checked`, time.Now().Add(-checked).Unix())
		if err != nil {
			return err
		}
		return tx.Enqueue(w.ctx, task, "")
	}))
	for {
		done := w.DB.Watch(db.TaskTopic(task, ""))
		pending, err := db.Pending(w.ctx, w.DB, task, "")
		if w.check(err); !pending {
			return
		}
		<-done
	}
}

func TestOutagesCostNoBuildsAndNoTries(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		j := w.take("w:1", "plum")
		w.checkLeases(23*time.Hour, 24*time.Hour)
		w.want("plum=building")
		w.checkLeases(time.Minute, time.Second)
		w.want("plum=scheduled")
		j.wantLost()

		claim := job.Claim{Worker: "w:1", Run: "r", Serial: 2, Machine: machine}
		unheard := w.claim(claim)
		j = w.claim(claim)
		unheard.wantLost()
		late, cancel := context.WithTimeout(w.ctx, 200*time.Millisecond)
		defer cancel()
		claim.Serial = 1
		if got, _ := w.Builds.Claim(late, claim); got != nil {
			w.t.Error("a claim that was held up got a job")
		}
		w.check(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte("still mine")))

		// One more try that counts would be the last.
		w.exec(`UPDATE build_units SET tries = 9`)
		w.check(w.Builds.Finish(w.ctx, j.lease, job.Report{Outcome: job.Returned, Cause: "no server", Passing: true}))
		w.want("plum=scheduled")
		w.take("w:1", "plum")
		w.exec(`UPDATE builds SET started = started - 26 * 3600`)
		w.checkLeases(-time.Hour, time.Second)
		w.wantDetails("plum", "failed: 10 builds in a row gave no result; the last time, the worker kept it beyond the time limit")
	}, func(o *server.Options) { o.LeaseTime = time.Hour })
}

func TestAProjectThatIsNotAdmittedIsPassedOver(t *testing.T) {
	w, _ := siteWorld(t)
	const small = "farm:small"
	var full atomic.Bool
	full.Store(true)
	w.planned(orchard)
	w.Builds.Admit(func(_ context.Context, _ db.Querier, project string) (why string, _ error) {
		if project == orchard && full.Load() {
			why = "it has had enough"
		}
		return why, nil
	})
	w.commit("plum")
	w.wantDetails("plum", "scheduled: it has had enough")
	w.project(small, "", base)
	w.commitFiles(small, "fig", "fig.spec", spec("fig"))
	fig := w.take("w:1", "fig")
	got := w.idle(job.Claim{Worker: "w:2", Machine: machine})
	full.Store(false)
	fig.finish(job.Failed, "")
	if j := <-got; j == nil || j.Package != "plum" {
		t.Errorf("got %+v", j)
	}
}
