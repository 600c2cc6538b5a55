package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// callTimeout bounds one try of a call with a small body.
const callTimeout = 2 * time.Minute

var errLeaseLost = errors.New("the job has ended or belongs to another worker")

// lease makes the calls about one job. It is the job's buildroot.Client.
type lease struct {
	server *server
	job    *job.Job
	log    *logStream
	// stop ends all work on the job.
	stop context.CancelCauseFunc
	// passing says that a call has failed for a reason that is not the job's.
	passing atomic.Bool
	// renewed is the Unix time of the last heartbeat that was answered.
	renewed atomic.Int64
}

func (l *lease) call(ctx context.Context, r request) error { return l.callFor(ctx, r, Patience) }

func (l *lease) callFor(ctx context.Context, r request, patience time.Duration) error {
	r.path, r.lease = fmt.Sprintf("jobs/%d/%s", l.job.ID, r.path), l.job.Lease
	err := l.server.call(ctx, r, patience)
	// A call that fails while heartbeats get through would fail again in the next build.
	if errors.Is(err, errAway) && time.Now().Unix()-l.renewed.Load() > int64(l.job.LeaseSeconds) {
		l.passing.Store(true)
	}
	if refused, ok := errors.AsType[*refusal](err); ok && isRefusal(err) && (refused.status == http.StatusConflict || refused.status == http.StatusUnauthorized) {
		l.stop(errLeaseLost)
		return errLeaseLost
	}
	return err
}

// keep renews the lease until ctx ends, and stops the job if that is refused. It outwaits any
// outage, since the server allows for one.
func (l *lease) keep(ctx context.Context) {
	// The server holds a heartbeat for a third of the lease, which leaves time for a second try.
	timeout := max(time.Duration(l.job.LeaseSeconds)*time.Second/2, time.Second)
	for ctx.Err() == nil {
		sent := time.Now()
		if err := l.callFor(ctx, request{method: http.MethodPost, path: "heartbeat", timeout: timeout}, 0); err != nil && ctx.Err() == nil {
			l.stop(fmt.Errorf("cannot renew the lease: %w", err))
			return
		}
		l.renewed.Store(time.Now().Unix())
		sleep(ctx, minHold-time.Since(sent))
	}
}

// Fetch implements buildroot.Client.
func (l *lease) Fetch(ctx context.Context, f job.File, save func(io.Reader) error) error {
	saved := false
	err := l.call(ctx, request{method: http.MethodGet, path: "blobs/" + f.SHA256, read: func(r io.Reader) error {
		saved = true
		return save(r)
	}})
	if err == nil && !saved {
		return errors.New("the server sent no content")
	}
	return err
}

// Answer implements buildroot.Client.
func (l *lease) Answer(ctx context.Context, answer []byte) (bool, error) {
	// The answer may end the job, and with it the log.
	if err := l.log.flush(ctx); err != nil {
		return false, err
	}
	var verdict job.Verdict
	err := l.call(ctx, request{method: http.MethodPost, path: "answer", body: bytesBody(answer), timeout: callTimeout, read: decodeInto(&verdict)})
	return verdict.Proceed, err
}

func (l *lease) appendLog(ctx context.Context, offset int64, chunk *io.SectionReader) error {
	return l.call(ctx, request{method: http.MethodPost, path: fmt.Sprint("log?offset=", offset), body: chunk, timeout: callTimeout})
}

func (l *lease) putResult(ctx context.Context, name string, content *io.SectionReader) error {
	return l.call(ctx, request{method: http.MethodPut, path: "results/" + url.PathEscape(name), body: content})
}

func (l *lease) finish(ctx context.Context, report job.Report) error {
	report.Passing = report.Outcome == job.Returned && l.passing.Load()
	return l.call(ctx, request{method: http.MethodPost, path: "finish", body: jsonBody(report), timeout: callTimeout})
}
