package buildroot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// fullDisk is the free space below which a failure is put down to the disk.
const fullDisk = 16 << 20

// Build is a job that has been run. Its root lasts until it is closed.
type Build struct {
	Report job.Report
	// Withdrawn says that an Answer ended the job, so that there is nothing to report.
	Withdrawn bool
	// Results are those of a job that succeeded, by name.
	Results []Result

	builder *Builder
	cache   *cache
	job     *job.Job
	client  Client
	log     *buildLog
	// held are the cache entries in use, each layer after those below it.
	held   []*entry
	layers []*entry
	kept   *entry
	box    *sandbox.Box
	store  string
	// step is the one that ran last.
	step job.Step

	tenant  tenant
	writing atomic.Pointer[writing]
}

// verdict is an error that the job itself is to blame for. Any other is the worker's.
type verdict struct {
	outcome job.Outcome
	cause   string
}

func (v *verdict) Error() string { return v.cause }

func failed(format string, args ...any) error {
	return &verdict{job.Failed, fmt.Sprintf(format, args...)}
}

var errWithdrawn = errors.New("the server has ended the job")

// Run carries out a job, and writes its log. If ctx ends first, the outcome is Returned, with
// ctx's cause. The caller reports the outcome and then closes the Build.
func (b *Builder) Run(ctx context.Context, j *job.Job, client Client, log io.Writer) *Build {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if limit := seconds(j.Limits.Seconds); limit > 0 {
		defer time.AfterFunc(limit, func() { cancel(failed("the build went over its time limit of %s", limit)) }).Stop()
	}
	build := &Build{builder: b, cache: b.cache, job: j, client: client}
	build.log = &buildLog{out: log, start: time.Now(), limit: j.Limits.LogBytes, overflow: func() {
		cancel(failed("the log went over its limit of %s", size(j.Limits.LogBytes)))
	}}
	build.log.lost = func(err error) { cancel(fmt.Errorf("cannot write the log: %w", err)) }
	build.tenant = tenant{weigh: build.written, end: cancel}
	b.disk.watch(ctx, &build.tenant)
	build.log.title("Building %s/%s for %s/%s", j.Project, j.Package, j.Repository, j.Arch)
	err := build.run(ctx)
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	build.conclude(err)
	return build
}

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

func (b *Build) run(ctx context.Context) error {
	if err := validate(b.job); err != nil {
		return failed("the job is malformed: %v", err)
	}
	if err := b.download(ctx, append(b.findLayers(), b.job.Sources...)); err != nil {
		return err
	}
	start := time.Now()
	err := b.makeLayers(ctx)
	if err == nil {
		err = b.enter(ctx)
	}
	b.Report.Usage.RootMillis = time.Since(start).Milliseconds()
	if err != nil {
		return err
	}
	start = time.Now()
	err = b.withinDiskLimit(ctx, b.runSteps)
	b.Report.Usage.ScriptMillis = time.Since(start).Milliseconds()
	b.measure(ctx)
	if err != nil {
		return err
	}
	return b.listResults(ctx)
}

func (b *Build) conclude(err error) {
	v, isVerdict := errors.AsType[*verdict](err)
	switch {
	case err == nil:
		b.Report.Outcome = job.Succeeded
		b.log.title("Succeeded")
	case errors.Is(err, errWithdrawn):
		b.Withdrawn, b.Report.Outcome, b.Report.Cause = true, job.Returned, err.Error()
	case isVerdict:
		b.End(v.outcome, v.cause)
	default:
		b.End(job.Returned, err.Error())
	}
}

// End sets an outcome other than success, and says so in the log.
func (b *Build) End(outcome job.Outcome, cause string) {
	b.Report.Outcome, b.Report.Cause, b.Results = outcome, oneLine(cause), nil
	heading := map[job.Outcome]string{job.Failed: "Failed", job.Broken: "Broken", job.Returned: "Given back"}[outcome]
	b.log.title("%s: %s", heading, b.Report.Cause)
}

func (b *Build) limits() sandbox.Limits {
	return sandbox.Limits{Processes: b.job.Limits.Processes, MemoryBytes: cmp.Or(b.job.Limits.MemoryBytes, b.builder.memory)}
}

// command runs c under the job's limits. Its output must lead to the log.
func (b *Build) command(ctx context.Context, box *sandbox.Box, c sandbox.Command, output io.Writer) (sandbox.Exit, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	limits := b.job.Limits
	defer b.log.watch(seconds(limits.SilenceSeconds), func() {
		cancel(failed("the build went over its limit of %s of silence", seconds(limits.SilenceSeconds)))
	})()
	exit, err := box.Run(ctx, c, output)
	switch {
	case errors.Is(err, sandbox.ErrProcesses):
		err = failed("the build went over its limit of %d processes", limits.Processes)
	case errors.Is(err, sandbox.ErrMemory):
		err = failed("the build went over its memory limit of %s", size(b.limits().MemoryBytes))
	}
	return exit, err
}

// blame makes the job answer for the error of a call into its box, unless the box, the disk
// or the end of ctx is the reason.
func (b *Build) blame(ctx context.Context, doing string, err error) error {
	switch {
	case err == nil || ctx.Err() != nil || errors.Is(err, sandbox.ErrGone):
		return err
	case b.builder.FreeBytes() < fullDisk:
		return fmt.Errorf("the worker's disk is full: %s: %w", doing, err)
	}
	return failed("%s: %v", doing, err)
}

// Close clears the build away in the background.
func (b *Build) Close() {
	b.builder.chores.Go(func() {
		if b.box != nil {
			b.box.Close()
		}
		if b.store != "" {
			b.cache.discard(b.store)
		}
		if b.kept != nil {
			b.weighKept()
		}
		for _, e := range slices.Backward(b.held) {
			b.cache.release(e)
		}
		b.cache.tidy()
		b.builder.disk.cleared(&b.tenant)
	})
}
