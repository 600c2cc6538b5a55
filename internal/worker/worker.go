// Package worker takes jobs from a server over HTTP, builds them with package buildroot, and
// sends back their logs and results. Package job describes the protocol.
package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/buildroot"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

const (
	// MaxSlots bounds the builds that one worker runs at a time.
	MaxSlots = 1024
	// claimedLayers is how many cached layers a claim names.
	claimedLayers = 64
	// maxRest is the longest that a slot waits after trouble of its own.
	maxRest = time.Minute
	// minFreeBytes is the disk space below which a worker would only give jobs back.
	minFreeBytes = 16 << 20
)

// Options configure a Worker.
type Options struct {
	// Server is the base address of the server, and Token its worker token.
	Server, Token string
	// Dir holds the cache and the running builds. Only one worker can use it at a time.
	Dir string
	// Name is the start of the slots' names. It defaults to the host's name.
	Name string
	// Slots is how many jobs run at a time. It defaults to 1.
	Slots int
	// Labels are matched against the hostlabel constraints of packages.
	Labels []string
	// CacheBytes defaults to buildroot.DefaultCacheBytes.
	CacheBytes int64
	Log        *slog.Logger
	// Client, if set, makes the requests. It must have no Timeout.
	Client *http.Client
	// Shell opens a shell on standard input and output in the root of each job whose script
	// has ended or failed. The job is reported when the shell exits.
	Shell bool
}

// Worker is a build machine.
type Worker struct {
	name    string
	slots   int
	machine job.Machine
	server  *server
	builder *buildroot.Builder
	log     *slog.Logger
	shell   bool
	// terminal is held by the job whose shell is open.
	terminal sync.Mutex
	closed   sync.Once
	// run tells this start from others.
	run string
	// drained ends when no more jobs are to be taken.
	drained context.Context
	drain   context.CancelFunc
}

// New locks the directory and makes sure that the host has a sandbox. If it has none, the
// error says why and how to get one. New does not contact the server.
func New(ctx context.Context, o Options) (*Worker, error) {
	address, err := url.Parse(o.Server)
	switch {
	case err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "":
		return nil, fmt.Errorf("the server's address %q is not like https://HOST[:PORT]", o.Server)
	case o.Token == "" || strings.ContainsFunc(o.Token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return nil, errors.New("a worker needs the server's worker token, with no space in it")
	case o.Slots < 0 || o.Slots > MaxSlots:
		return nil, fmt.Errorf("a worker has 1 to %d slots, not %d", MaxSlots, o.Slots)
	}
	w := &Worker{slots: max(o.Slots, 1), machine: describeMachine(o.Labels), log: cmp.Or(o.Log, slog.Default()), shell: o.Shell}
	w.run = rand.Text()
	w.drained, w.drain = context.WithCancel(context.Background())
	w.server = &server{base: strings.TrimRight(o.Server, "/") + job.Prefix, token: o.Token, client: cmp.Or(o.Client, newClient(w.slots)), log: w.log}
	if w.builder, err = buildroot.Open(ctx, buildroot.Options{Dir: o.Dir, CacheBytes: o.CacheBytes, Log: w.log}); err != nil {
		return nil, err
	}
	if o.Name == "" {
		o.Name, _ = os.Hostname() // the name is unique without it
	}
	if w.name, err = stableName(o.Dir, o.Name); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// Close unlocks the directory of a worker that is not running. Run does so itself.
func (w *Worker) Close() {
	w.closed.Do(func() {
		w.builder.Close()
		w.server.client.CloseIdleConnections()
	})
}

// Drain makes Run take no more jobs, and return once those that it has are done.
func (w *Worker) Drain() {
	w.log.Info("finishing the running jobs, and then stopping")
	w.drain()
}

// Run builds until ctx ends, gives its running jobs back, and returns nil. It waits for a
// server that is away, and fails only if the server refuses it. It can be called once.
func (w *Worker) Run(ctx context.Context) error {
	defer w.Close()
	w.log.Info("worker started", "name", w.name, "slots", w.slots, "limits", w.builder.Enforcement())
	group, ctx := errgroup.WithContext(ctx)
	for slot := range w.slots {
		group.Go(func() error { return w.runSlot(ctx, fmt.Sprintf("%s:%d", w.name, slot+1)) })
	}
	return group.Wait()
}

func (w *Worker) runSlot(ctx context.Context, name string) error {
	claiming, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(w.drained, stop)()
	claim := job.Claim{Worker: name, Run: w.run, Machine: w.machine}
	var rest time.Duration
	pause := func() {
		rest = min(max(2*rest, time.Second), maxRest)
		sleep(claiming, rest)
	}
	for ctx.Err() == nil && w.drained.Err() == nil {
		if claim.Machine.DiskBytes = w.builder.FreeBytes(); claim.Machine.DiskBytes < minFreeBytes {
			w.log.Warn("taking no jobs while the disk is full", "slot", name)
			pause()
			continue
		}
		claim.Layers = w.builder.Layers(claimedLayers)
		asked := time.Now()
		j, err := w.server.claim(claiming, &claim)
		switch {
		case j != nil && w.work(ctx, j, w.log.With("slot", name, "job", j.ID)) == job.Returned:
			pause() // leave the job to a worker in better health, if there is one
		case j != nil:
			rest = 0
		case err != nil && claiming.Err() == nil:
			return fmt.Errorf("the server refuses this worker: %w", err)
		default:
			sleep(claiming, minHold-time.Since(asked))
		}
	}
	claim.Serial++
	w.server.leave(ctx, claim)
	return nil
}

// sleep waits for d, or until ctx ends.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
