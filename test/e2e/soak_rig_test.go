package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
	"github.com/packhouse-build/packhouse/internal/fixture/debian"
	"github.com/packhouse-build/packhouse/internal/fixture/rpmdistro"
)

// rig is an installation whose every part can be made to fail.
type rig struct {
	*scene
	front            *balancer
	addresses        []string
	servers, workers []*daemon
	// disk is a file system of its own, with the database and the servers' data.
	disk, database string
	env            []string
	// Only a cluster has these.
	postgres *daemon
	store    *bucket.Bucket
}

const diskSize = 2 << 30

func newRig(t *testing.T, cluster bool) *rig {
	r := &rig{scene: &scene{rpms: rpmdistro.Serve(t), service: &service{binary: compile(t), password: "a password for Admin"}}}
	r.mountDisk(t)
	r.data, r.addresses = filepath.Join(r.disk, "0"), []string{freeAddress(t)}
	r.database = filepath.Join(r.data, "packhouse.db")
	r.env = []string{"PACKHOUSE_ADMIN_PASSWORD=" + r.password, "PACKHOUSE_MASTER_KEY=" + strings.Repeat("5a", 32)}
	if cluster {
		r.startPostgres(t)
		r.store, r.addresses = bucket.Start(t), append(r.addresses, freeAddress(t))
		r.env = append(r.env, "PACKHOUSE_DATABASE="+r.database, "PACKHOUSE_BLOBS="+r.store.URL)
	}
	r.front = newBalancer(t, r.addresses...)
	r.url = r.front.URL
	for i, address := range r.addresses {
		r.servers = append(r.servers, supervise(t, r.env, compileWith(t, *soakRace), "serve", "--data", filepath.Join(r.disk, fmt.Sprint(i)), "--listen", address,
			"--url", r.url, "--workers", "0", "--allow-outbound", "127.0.0.1/32", "--trusted-proxy", "127.0.0.1/32", "--gc-every", "10s", "--gc-grace", "2m"))
	}
	r.awaitServers(t)
	token := "PACKHOUSE_TOKEN=" + strings.TrimSpace(r.admin(t, "token"))
	for _, name := range []string{"soak1", "soak2"} {
		r.workers = append(r.workers, supervise(t, []string{token}, r.binary, "worker", "--server", r.url, "--name", name, "--slots", "1",
			"--data", debian.KeptLayers(t, name, "../..")))
	}
	r.addRPMBase(t)
	return r
}

func (r *rig) mountDisk(t *testing.T) {
	var err error
	r.disk, err = os.MkdirTemp("", "soak")
	check(t, err)
	check(t, syscall.Mount("soak", r.disk, "tmpfs", 0, fmt.Sprint("mode=1777,size=", diskSize)))
	t.Cleanup(func() { check(t, errors.Join(syscall.Unmount(r.disk, syscall.MNT_DETACH), os.Remove(r.disk))) })
}

func (r *rig) startPostgres(t *testing.T) {
	data := filepath.Join(r.disk, "postgres")
	command := func(program string, args ...string) []string {
		return append([]string{"setpriv", "--reuid", "postgres", "--regid", "postgres", "--clear-groups", "/usr/lib/postgresql/15/bin/" + program, "-D", data}, args...)
	}
	run(t, command("initdb", "-U", "packhouse", "-A", "trust", "-E", "UTF8", "--no-sync", "--wal-segsize", "1")...)
	r.postgres = supervise(t, nil, command("postgres", "-k", r.disk, "-c", "listen_addresses=", "-c", "shared_buffers=16MB")...)
	r.database = "postgres://packhouse@/postgres?host=" + r.disk
}

// admin returns what a command of "packhouse admin" prints for programs.
func (r *rig) admin(t *testing.T, args ...string) string {
	t.Helper()
	var problems strings.Builder
	cmd := exec.Command(r.binary, slices.Concat([]string{"admin", "--data", r.data}, args)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), r.env...), &problems
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("admin %s: %v\n%s%s", args, err, output, &problems)
	}
	return string(output)
}

func (r *rig) awaitServers(t *testing.T) {
	t.Helper()
	deadline := time.Now().Add(patience / 4)
	for _, address := range r.addresses {
		for ; ; time.Sleep(100 * time.Millisecond) {
			answer, err := http.Get("http://" + address + "/readyz")
			if err == nil && answer.Body.Close() == nil && answer.StatusCode == http.StatusOK {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("the server at %s does not become ready: %v, %v", address, answer, err)
			}
		}
	}
}

// daemon is a command that is started again whenever it ends, as by an init system.
type daemon struct {
	output  *process
	current atomic.Pointer[os.Process]
}

var crash = regexp.MustCompile(`(?m)^(panic: |fatal error: |WARNING: DATA RACE)|http: panic serving`)

func supervise(t *testing.T, env []string, args ...string) *daemon {
	d := &daemon{output: &process{changed: make(chan struct{})}}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
			cmd := exec.CommandContext(ctx, args[0], args[1:]...)
			cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = "/", append(os.Environ(), env...), d.output, d.output, 10*time.Second
			cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) }
			if cmd.Start() == nil {
				d.current.Store(cmd.Process)
				fmt.Fprintln(d.output, time.Now().Format(time.StampMilli), "ended:", cmd.Wait())
			}
		}
	})
	t.Cleanup(func() {
		stop()
		running.Wait()
		text := d.output.text()
		if at := crash.FindStringIndex(text); at != nil {
			t.Errorf("%s crashed:\n%.16000s", args, text[at[0]:])
		}
		if t.Failed() {
			t.Logf("%s printed last:\n%s", args, text[max(0, len(text)-16<<10):])
		}
	})
	return d
}

func (d *daemon) signal(signal syscall.Signal) {
	if p := d.current.Load(); p != nil {
		_ = p.Signal(signal) // It may be between two runs.
	}
}
