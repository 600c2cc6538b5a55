package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/buildroot"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

const (
	// parallelUploads is how many results of one job are sent at a time.
	parallelUploads = 4
	// farewell is how long a worker that is stopping tries to report.
	farewell = 5 * time.Second
)

var errStopping = errors.New("the worker is stopping")

// work sees one job through. It returns the outcome that it reported, if any.
func (w *Worker) work(running context.Context, j *job.Job, log *slog.Logger) job.Outcome {
	log.Info("building", "project", j.Project, "package", j.Package, "repository", j.Repository, "arch", j.Arch)
	// When the worker stops, building ends at once and talking a little later.
	talking, stopTalking := context.WithCancelCause(context.WithoutCancel(running))
	defer stopTalking(nil)
	building, stopBuilding := context.WithCancelCause(talking)
	defer stopBuilding(nil)
	l := &lease{server: w.server, job: j, stop: stopTalking}
	defer context.AfterFunc(running, func() {
		l.passing.Store(true)
		stopBuilding(errStopping)
		sleep(talking, farewell)
		stopTalking(errStopping)
	})()

	report, err := w.carryOut(building, talking, l)
	if err != nil {
		log.Info("job dropped", "reason", err)
		return ""
	}
	log.Info("job ended", "outcome", report.Outcome, "cause", report.Cause)
	return report.Outcome
}

// carryOut builds and reports. Its error says why the server got no report.
func (w *Worker) carryOut(building, talking context.Context, l *lease) (job.Report, error) {
	spool, err := w.builder.Scratch()
	if err != nil {
		report := job.Report{Outcome: job.Returned, Cause: err.Error()}
		l.passing.Store(true)
		return report, l.finish(talking, report)
	}
	defer spool.Close()
	log := &logStream{lease: l, spool: spool, grown: make(chan struct{}, 1)}
	l.log = log
	var background sync.WaitGroup
	defer background.Wait()
	alive, end := context.WithCancel(talking)
	defer end()
	background.Go(func() { l.keep(alive) })
	background.Go(func() { log.follow(alive) })

	build := w.builder.Run(building, l.job, l, log)
	defer build.Close()
	if build.Withdrawn {
		return build.Report, errors.New(build.Report.Cause)
	}
	// The end of the log travels beside the results.
	flushed := make(chan error, 1)
	go func() { flushed <- log.flush(talking) }()
	sendResults(building, l, build)
	err = <-flushed
	if w.shell && build.Report.Outcome != job.Returned {
		w.openShell(building, build)
	}
	if err == nil {
		err = log.flush(talking)
	}
	if talking.Err() != nil {
		return build.Report, context.Cause(talking)
	}
	if err != nil && build.Report.Outcome == job.Succeeded {
		build.End(job.Returned, "cannot send the log: "+err.Error())
	}
	end() // the server answers a heartbeat for a finished job as it does for a lost one
	return build.Report, l.finish(talking, build.Report)
}

// sendResults uploads the results, and changes the outcome if it cannot.
func sendResults(ctx context.Context, l *lease, build *buildroot.Build) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelUploads)
	for _, r := range build.Results {
		group.Go(func() error {
			f, err := build.Open(ctx, r)
			if err == nil {
				defer f.Close()
				err = l.putResult(ctx, r.Name, io.NewSectionReader(f, 0, r.Size))
			}
			if err != nil {
				return fmt.Errorf("cannot send %q: %w", r.Name, err)
			}
			return nil
		})
	}
	// What a proxy refuses, with no code, says nothing of the package.
	err := group.Wait()
	if refused, _ := errors.AsType[*refusal](err); isRefusal(err) && refused.Code != "" {
		build.End(job.Failed, err.Error())
	} else if err != nil {
		build.End(job.Returned, err.Error())
	}
}

func (w *Worker) openShell(ctx context.Context, build *buildroot.Build) {
	w.terminal.Lock()
	defer w.terminal.Unlock()
	if err := build.Shell(ctx, os.Stdin, os.Stdout); err != nil && ctx.Err() == nil {
		w.log.Warn("no shell", "error", err)
	}
}
