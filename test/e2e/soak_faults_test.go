package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
)

// fault makes something fail. It calls last for as long as that is to go on, and then mends it.
type fault struct {
	name  string
	cause func(pick int, last func())
}

// inject causes count faults, or one of each kind. Those of processes overlap with those of
// what the processes stand on. progress returns once clients have had an answer again.
func (r *rig) inject(t *testing.T, count int, progress func()) map[string]int {
	var (
		lanes    sync.WaitGroup
		injected = map[string]int{}
	)
	for lane, kinds := range [][]fault{r.processFaults(), r.groundFaults(t)} {
		share := (count + lane) / 2
		if count == 0 {
			share = len(kinds)
		}
		random := rand.New(rand.NewPCG(*soakSeed, uint64(lane)))
		var plan []fault
		for len(plan) < share {
			for _, i := range random.Perm(len(kinds)) {
				plan = append(plan, kinds[i])
			}
		}
		for _, f := range plan[:share] {
			injected[f.name]++
		}
		lanes.Go(func() {
			pause := func() { time.Sleep(time.Duration(200+random.IntN(1300)) * time.Millisecond) }
			for _, f := range plan[:share] {
				pause()
				f.cause(random.IntN(1000), pause)
				progress()
			}
		})
	}
	lanes.Wait()
	return injected
}

func (r *rig) processFaults() []fault {
	signal := func(daemons []*daemon, signal syscall.Signal) func(int, func()) {
		return func(pick int, last func()) { daemons[pick%len(daemons)].signal(signal); last() }
	}
	return []fault{
		{"server killed", signal(r.servers, syscall.SIGKILL)},
		{"server stopped", signal(r.servers, syscall.SIGTERM)},
		{"worker killed", signal(r.workers, syscall.SIGKILL)},
		{"server frozen", func(pick int, last func()) {
			server := r.servers[pick%len(r.servers)]
			server.signal(syscall.SIGSTOP)
			last()
			server.signal(syscall.SIGCONT)
		}},
	}
}

func (r *rig) groundFaults(t *testing.T) []fault {
	faults := []fault{
		{"connections cut", func(int, func()) { r.front.CloseClientConnections() }},
		{"answers lost", func(_ int, last func()) { r.front.deaf.Store(true); last(); r.front.deaf.Store(false) }},
		{"disk full", func(_ int, last func()) { r.fillDisk(t, last) }},
	}
	if r.store == nil {
		return faults
	}
	store := func(failure bucket.Fault) func(int, func()) {
		return func(_ int, last func()) { r.store.Inject(failure); last(); last(); r.store.Inject(nil) }
	}
	return append(faults,
		// SIGQUIT ends it at once, so that it starts by recovering as from a crash.
		fault{"PostgreSQL restarted", func(pick int, last func()) {
			r.postgres.signal([]syscall.Signal{syscall.SIGQUIT, syscall.SIGINT}[pick%2])
			last()
		}},
		fault{"PostgreSQL's connections cut", func(int, func()) {
			// It may still be starting, which is a fault too.
			if conn, err := pgx.Connect(t.Context(), r.database); err == nil {
				_, _ = conn.Exec(t.Context(), `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'packhouse'`)
				_ = conn.Close(t.Context())
			}
		}},
		fault{"store fails", store(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			w.WriteHeader(http.StatusInternalServerError)
		})},
		fault{"store stalls", store(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			time.Sleep(3 * time.Second)
			next.ServeHTTP(w, r)
		})},
		fault{"store's answers lost", store(func(_ http.ResponseWriter, r *http.Request, next http.Handler) {
			next.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		})},
	)
}

// fillDisk shrinks the disk to what it holds.
func (r *rig) fillDisk(t *testing.T, last func()) {
	resize := func(size uint64) error {
		return syscall.Mount("", r.disk, "", syscall.MS_REMOUNT, fmt.Sprint("size=", size))
	}
	var err error
	for range 100 { // It may have grown meanwhile.
		var disk syscall.Statfs_t
		if err = syscall.Statfs(r.disk, &disk); err == nil {
			err = resize((disk.Blocks - disk.Bfree) * uint64(disk.Bsize))
		}
		if err == nil {
			last()
			last()
			err = resize(diskSize)
			break
		}
	}
	if err != nil {
		t.Errorf("resize the disk: %v", err)
	}
}
