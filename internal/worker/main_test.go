package worker_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/jobroot"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
	"github.com/packhouse-build/packhouse/internal/worker"
)

// sharedDir is the directory of most tests' workers, so that a first layer is made once. Its
// parent is closed to all but an account that is not the worker's.
var sharedDir string

// Given a server, this program is a worker and runs no tests.
var (
	serverFlag = flag.String("worker.server", "", "be a worker for this server")
	dirFlag    = flag.String("worker.dir", "", "the worker's directory")
	shellFlag  = flag.Bool("worker.shell", false, "open a shell after each job")
)

func TestMain(m *testing.M) {
	sandbox.Init()
	flag.Parse()
	run := func() error { return runTests(m) }
	if *serverFlag != "" {
		run = runWorker
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runTests(m *testing.M) error {
	parent, err := os.MkdirTemp("", "worker")
	if err != nil {
		return err
	}
	defer os.RemoveAll(parent)
	sharedDir = filepath.Join(parent, "data, with:odd characters")
	if err := os.Chown(parent, 65534, 65534); err != nil {
		return err
	}
	if status := m.Run(); status != 0 {
		return fmt.Errorf("status %d", status)
	}
	return nil
}

func runWorker() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	syscall.Umask(0o077)
	w, err := worker.New(ctx, worker.Options{Server: *serverFlag, Token: token, Dir: *dirFlag, Shell: *shellFlag})
	if err != nil {
		return err
	}
	return w.Run(ctx)
}

// start runs a worker in this process, until stop is called or the test ends.
func (s *server) start(changes ...func(*worker.Options)) (stop func()) {
	s.t.Helper()
	o := worker.Options{Server: s.URL, Token: token, Dir: sharedDir, Log: slog.New(slog.NewTextHandler(s.t.Output(), nil))}
	for _, change := range changes {
		change(&o)
	}
	w, err := worker.New(s.t.Context(), o)
	if err != nil {
		s.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(s.t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := w.Run(ctx); err != nil {
			s.t.Error(err)
		}
	}()
	stop = func() {
		cancel()
		<-done
	}
	s.t.Cleanup(stop)
	return stop
}

// serve returns a server with a worker.
func serve(t *testing.T) *server {
	t.Helper()
	s := newServer(t)
	s.start()
	return s
}

func workerArgs(s *server, dir string) []string {
	return []string{"-worker.server=" + s.URL, "-worker.dir=" + dir}
}

// launch starts a worker process, and stops it when the test ends.
func launch(t *testing.T, cmd *exec.Cmd) *exec.Cmd {
	t.Helper()
	cmd.Stderr = t.Output()
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, time.Minute
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	return cmd
}

var debianDistro, rpmDistro *jobroot.Distro

func debianRoot(t *testing.T, requires ...string) job.Root {
	t.Helper()
	if debianDistro == nil {
		debianDistro = jobroot.Debian(t)
	}
	return debianDistro.Root(t, requires...)
}

func rpmRoot(t *testing.T, requires ...string) job.Root {
	t.Helper()
	if rpmDistro == nil {
		rpmDistro = jobroot.RPM(t)
	}
	return rpmDistro.Root(t, requires...)
}

func packagePath(sum string) string {
	for _, d := range []*jobroot.Distro{debianDistro, rpmDistro} {
		if d != nil && d.Paths[sum] != "" {
			return d.Paths[sum]
		}
	}
	return ""
}

const (
	sourceDir = job.Home + "/sources"
	outDir    = job.Home + "/out"
)

func step(script string) job.Step {
	return job.Step{Title: "Testing", Args: []string{"bash", "-euo", "pipefail", "-c", script}}
}

func rootStep(script string) job.Step {
	s := step(script)
	s.AsRoot = true
	return s
}

// newJob returns a job in the smallest Debian root. Its results are the files in ~/out.
func newJob(t *testing.T, steps ...job.Step) job.Job {
	t.Helper()
	return job.Job{
		Project: "home:test", Package: "plum", Repository: "standard", Arch: "x86_64", Root: debianRoot(t),
		Script: job.Script{SourceDir: sourceDir, Steps: steps, Outputs: []string{outDir + "/*"}},
		Limits: job.Limits{Processes: 1000},
	}
}

// running reports whether the host has a process with the word among its arguments.
func running(word string) bool {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		if args, _ := os.ReadFile(file); bytes.Contains(args, []byte(word+"\x00")) {
			return true
		}
	}
	return false
}

// longSleep returns an argument for sleep that no other process has.
func longSleep() string { return fmt.Sprintf("600.%d", time.Now().UnixNano()) }

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// shelf lists a directory of a worker's cache.
func shelf(dir, name string) []string {
	found, _ := filepath.Glob(filepath.Join(dir, "builds", name, "*"))
	return found
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}
