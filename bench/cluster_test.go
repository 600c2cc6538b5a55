//go:build bench

package bench

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/fstest"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/source"
)

// The queue is that of a mass rebuild, with repositories of 1,500 units, and of 20 projects with
// repositories of 20 packages. Only those come to an end in the time, and are published.
const (
	farmWorkers                = 1000
	massPackages, massFlavors  = 15, 100
	farmProjects, farmPackages = 20, 20
	farmPassword               = "only for the benchmark"
	// farmBuildTime is the mean. With it, the workers could do 54 builds a second.
	farmBuildTime = 18500 * time.Millisecond
)

// BenchmarkCluster runs 1,000 simulated workers against 130,000 queued jobs, and times reads of the
// API meanwhile. The workers are in the same process, so their work counts too.
// PACKHOUSE_BENCH_PERCENT=40 runs it with that part of the workers and of the repositories; with
// less, no repository ends in time.
func BenchmarkCluster(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) { benchmarkCluster(b, "") })
	b.Run("postgres", func(b *testing.B) { benchmarkCluster(b, dbtest.Postgres(b)) })
}

func benchmarkCluster(b *testing.B, database string) {
	percent, err := strconv.Atoi(cmp.Or(os.Getenv("PACKHOUSE_BENCH_PERCENT"), "100"))
	check(b, err)
	scaled := func(n int) int { return max(n*percent/100, 1) }
	f := newFarm(b, database)
	workers := f.hire(scaled(farmWorkers))
	b.ReportMetric(0, "ns/op")

	f.grow(2, max(scaled(25), 2))
	short := f.queued()
	shortCost := f.dispatchToAll(workers)
	f.each(workers, (*farmWorker).finish)
	f.settle()
	f.grow(scaled(66), scaled(81))
	long := f.queued()
	idle := f.readFor(3 * time.Second)
	longCost := f.dispatchToAll(workers)

	ctx, stop := context.WithCancel(b.Context())
	var working sync.WaitGroup
	for i, w := range workers {
		working.Go(func() { w.work(ctx, farmBuildTime*time.Duration(i)/time.Duration(len(workers))) })
	}
	// After that, each worker is at another point of its second build, and publishing is steady.
	time.Sleep(farmBuildTime * 3 / 2)
	before := f.count()
	busy := f.readFor(30 * time.Second)
	after := f.count()
	stop()
	working.Wait()

	seconds := after.at.Sub(before.at).Seconds()
	b.ReportMetric(float64(long), "queued")
	b.ReportMetric((after.built-before.built)/seconds, "built/s")
	b.ReportMetric((after.published-before.published)/seconds, "published/s")
	b.ReportMetric((after.cpu-before.cpu).Seconds()*1000/(after.built-before.built), "cpu-ms/build")
	b.ReportMetric(after.collisions-before.collisions, "collisions")
	b.ReportMetric(medianMillis(idle), "read-idle-ms")
	b.ReportMetric(medianMillis(busy), "read-busy-ms")
	b.ReportMetric(medianMillis(busy)/medianMillis(idle), "read-ratio")
	b.ReportMetric(ninetyFifth(idle), "read-idle-p95-ms")
	b.ReportMetric(ninetyFifth(busy), "read-busy-p95-ms")
	b.ReportMetric(shortCost.Seconds()*1000, fmt.Sprintf("dispatch-ms@%d", short))
	b.ReportMetric(longCost.Seconds()*1000, fmt.Sprintf("dispatch-ms@%d", long))
	if after.lost > before.lost || after.published == before.published {
		b.Errorf("builds were lost, or none published: from %+v to %+v", before, after)
	}
}

func ninetyFifth(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)*95/100].Seconds() * 1000
}

// farm is a server with a queue.
type farm struct {
	*subject
	url    string
	client *http.Client
	// repositories counts those of each project.
	repositories map[string]int
}

const massProject = "bench:mass"

func farmProject(n int) string { return fmt.Sprintf("bench:p%02d", n) }

func farmRepositories(n int) (all string) {
	for i := range n {
		all += fmt.Sprintf(`<repository name="r%d"><path project="bench" repository="main"/><arch>x86_64</arch></repository>`, i)
	}
	return all
}

func newFarm(b *testing.B, database string) *farm {
	f := &farm{subject: newSubject(b, server.Options{Storage: server.Storage{Database: database}}), repositories: map[string]int{}}
	ctx := b.Context()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	f.check(err)
	served := make(chan error)
	go func() { served <- f.Serve(ctx, listener) }()
	b.Cleanup(func() { f.client.CloseIdleConnections(); f.check(<-served) })
	f.url, f.client = "http://"+listener.Addr().String(), &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 3 * farmWorkers}}
	_, err = f.Accounts.EnsureAdmin(ctx, farmPassword)
	f.check(err)

	f.setUp(`<publish><disable/></publish>`, "")
	config := "Type: spec\nBinaryType: rpm\nRepotype: rpm-md\n"
	for n := range basePackages {
		config += "Required: " + planName(n) + "\n"
	}
	f.check(f.Projects.PutConfig(ctx, account.System, benchProject, config, ""))
	for n := range basePackages {
		binary := rpmtest.Package{Name: planName(n)}.Bytes(b)
		f.check(f.Builds.Upload(ctx, account.System, build.Ref{Project: benchProject, Repository: "main", Arch: "x86_64"}, "fruit.rpm", bytes.NewReader(binary)))
	}
	flavors := "<multibuild>"
	for i := range massFlavors - 1 {
		flavors += fmt.Sprintf("<flavor>f%d</flavor>", i)
	}
	f.plant(massProject, massPackages, flavors+"</multibuild>")
	for n := range farmProjects {
		f.plant(farmProject(n), farmPackages, "")
	}
	f.settle()
	return f
}

func (f *farm) plant(project string, packages int, multibuild string) {
	f.putProject(project, "")
	for n := range packages {
		name := fmt.Sprint(strings.TrimPrefix(project, "bench:"), "-", n)
		files := fstest.MapFS{name + ".spec": {Data: []byte(site.Spec(name))}}
		if multibuild != "" {
			files["_multibuild"] = &fstest.MapFile{Data: []byte(multibuild)}
		}
		_, err := f.Sources.CommitFolder(f.b.Context(), account.System, source.Target{Project: project, Package: name}, files)
		f.check(err)
	}
	f.putProject(project, farmRepositories(1))
	f.repositories[project] = 1
}

// settle waits until all is planned.
func (f *farm) settle() {
	for f.number(`SELECT (SELECT COUNT(*) FROM build_targets WHERE planned < asked) + (SELECT COUNT(*) FROM tasks)`) > 0 {
		time.Sleep(50 * time.Millisecond)
	}
}

// grow gives the projects more repositories. Their rows are copies of those of the last, which is
// what planning them would write, in a twentieth of the time. Any flaw in one would have its job refused.
func (f *farm) grow(mass, others int) {
	ctx := f.b.Context()
	for project, have := range f.repositories {
		want := others
		if project == massProject {
			want = mass
		}
		f.repositories[project] = want
		f.check(f.DB.Update(ctx, func(tx *db.Tx) error {
			var last int64
			err := tx.Row(ctx, `SELECT id FROM build_targets WHERE project_name = $1 AND repository = $2`, project, fmt.Sprint("r", have-1)).Scan(&last)
			for i := have; i < want && err == nil; i++ {
				const target, unit = `project, project_name, arch, asked, planned, clock, reset, announced, told, round`, `name, version, code, yields, due, needs, chain`
				var id int64
				err = tx.Row(ctx, `INSERT INTO build_targets (repository, `+target+`) SELECT $2, `+target+` FROM build_targets WHERE id = $1 RETURNING id`,
					last, fmt.Sprint("r", i)).Scan(&id)
				err = cmp.Or(err, tx.Exec(ctx, `INSERT INTO build_units (target, ready, `+unit+`) SELECT $2, $3, `+unit+` FROM build_units WHERE target = $1`,
					last, id, time.Now().Unix()))
			}
			tx.Notify(build.QueueTopic)
			return cmp.Or(err, tx.Exec(ctx, `UPDATE projects SET meta = $2 WHERE name = $1`, project,
				fmt.Sprintf(`<project name=%q><title/><description/>%s</project>`, project, farmRepositories(want))))
		}))
	}
	if f.DB.Shared() { // as autovacuum would have by then
		f.check(f.DB.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `ANALYZE build_units, build_targets`) }))
	}
}

func (f *farm) number(query string) (n int64) {
	f.check(f.DB.Row(f.b.Context(), query).Scan(&n))
	return n
}

func (f *farm) queued() int64 {
	return f.number(`SELECT COUNT(*) FROM build_units WHERE code = 'scheduled' AND held = ''`)
}

func (f *farm) each(workers []*farmWorker, do func(*farmWorker, context.Context) error) {
	var group sync.WaitGroup
	for _, w := range workers {
		group.Go(func() {
			if err := do(w, f.b.Context()); err != nil {
				f.b.Error(err)
			}
		})
	}
	if group.Wait(); f.b.Failed() {
		f.b.FailNow()
	}
}

// dispatchToAll has all workers ask at once, and returns the time for each job. The first goes
// ahead, since the server reads the new repositories once.
func (f *farm) dispatchToAll(workers []*farmWorker) time.Duration {
	f.each(workers[:1], (*farmWorker).claim)
	start := time.Now()
	f.each(workers[1:], (*farmWorker).claim)
	return time.Since(start) / time.Duration(max(len(workers)-1, 1))
}

type farmCount struct {
	at                                 time.Time
	cpu                                time.Duration
	built, published, lost, collisions float64
}

func (f *farm) count() farmCount {
	var usage syscall.Rusage
	f.check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return farmCount{
		at: time.Now(), cpu: time.Duration(usage.Utime.Nano() + usage.Stime.Nano()), collisions: float64(f.DB.Stats().Collisions),
		built:     float64(f.number(`SELECT COUNT(*) FROM builds WHERE code = 'succeeded' AND worker <> ''`)),
		lost:      float64(f.number(`SELECT COUNT(*) FROM builds WHERE ended <> 0 AND (code <> 'succeeded' OR worker = '')`)),
		published: float64(f.number(`SELECT COUNT(*) FROM publish_items WHERE kind <> '' AND path LIKE '%.noarch.rpm'`)),
	}
}

// readFor times what osc asks most, a hundred times a second.
func (f *farm) readFor(length time.Duration) (times []time.Duration) {
	paths := []string{"/source/$P/$K", "/source/$P/$K/_meta", "/source/$P/$K/$K.spec", "/build/$P/r0/x86_64/$K/_status", "/build/$P/_result?repository=r0"}
	for i, end := 0, time.Now().Add(length); time.Now().Before(end); i++ {
		project := farmProject(i / len(paths) % farmProjects)
		path := strings.NewReplacer("$P", project, "$K", strings.TrimPrefix(project, "bench:")+"-7").Replace(paths[i%len(paths)])
		r, err := http.NewRequestWithContext(f.b.Context(), http.MethodGet, f.url+path, nil)
		f.check(err)
		r.SetBasicAuth(account.AdminLogin, farmPassword)
		start := time.Now()
		response, err := f.client.Do(r)
		f.check(err)
		body, err := io.ReadAll(response.Body)
		if times = append(times, time.Since(start)); cmp.Or(err, response.Body.Close()) != nil || response.StatusCode != http.StatusOK {
			f.b.Fatalf("%s: %s %s %v", path, response.Status, body, err)
		}
		time.Sleep(10 * time.Millisecond)
	}
	return times
}

// hire returns workers that the server knows, as it would in a farm that has been running.
func (f *farm) hire(n int) (workers []*farmWorker) {
	token, err := f.Builds.CreateWorkerToken(f.b.Context(), account.System, "farm")
	f.check(err)
	machine := job.Machine{Arch: "x86_64", Sandbox: "namespace", KernelVersion: "6.1.0", Processors: 16, MemoryBytes: 64 << 30, DiskBytes: 1 << 40}
	for i := range 150 {
		machine.CPUFlags = append(machine.CPUFlags, fmt.Sprint("flag", i))
	}
	for i := range n {
		workers = append(workers, &farmWorker{farm: f, token: token.Secret, slot: job.Claim{Worker: fmt.Sprintf("host%d:%d", i/4, i%4+1), Run: "run", Machine: machine}})
	}
	f.each(workers, func(w *farmWorker, ctx context.Context) error { return w.send(ctx, "leave", w.slot, nil) })
	return workers
}
