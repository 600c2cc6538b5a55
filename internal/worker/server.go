package worker

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

const (
	// MaxJob bounds the description of a job.
	MaxJob = 128 << 20
	// Patience is how long a call about a job is repeated while the server is away.
	Patience = 10 * time.Minute

	maxRefusal = 4 << 10
	firstRetry = 50 * time.Millisecond
	maxRetry   = 2 * time.Second
	// maxRetryAfter bounds the pause that a server can ask for, so that a lease outlasts it.
	maxRetryAfter = 10 * time.Second
	// claimTimeout is well above the time for which the server holds a claim.
	claimTimeout = 2 * time.Minute
	// maxStall is how long a transfer may stand still. The server reads and signs a package
	// before it answers.
	maxStall = 20 * time.Minute
	// minHold paces the calls that a server should hold, if it answers them at once.
	minHold = 250 * time.Millisecond
)

// server makes the calls of the protocol.
type server struct {
	base, token string
	client      *http.Client
	log         *slog.Logger
	// away is set from a failed call to the next answer, so that each outage is logged once.
	away atomic.Bool
	// met is set once the address has proved to be the server's.
	met atomic.Bool
	// versioned is set once an answer has had job.VersionHeader. One without it is then another's.
	versioned atomic.Bool
}

func newClient(slots int) *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConns, transport.MaxIdleConnsPerHost = 0, 12*slots
	// All calls share one connection of HTTP/2, which must not stay dead unnoticed.
	transport.HTTP2 = &http.HTTP2Config{SendPingTimeout: 10 * time.Second, PingTimeout: 10 * time.Second}
	// A redirect would turn a POST into a GET, and hide the wrong address that caused it.
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// refusal is an answer other than success.
type refusal struct {
	status     int
	retryAfter time.Duration
	job.Refusal
}

func (r *refusal) Error() string {
	return fmt.Sprintf("%s (HTTP %d)", cmp.Or(r.Message, http.StatusText(r.status)), r.status)
}

// final is an error that another try would only repeat.
type final struct{ error }

func (f final) Unwrap() error { return f.error }

// isRefusal reports whether the server has said no, and will say so again.
func isRefusal(err error) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.status < 500 && r.status != http.StatusRequestTimeout && r.status != http.StatusTooManyRequests && !r.Passing()
}

// errAway ends a call for which no server could be had. One that failed at it is another matter:
// the job may be what it fails at.
var errAway = errors.New("no answer from the server")

// request is one call.
type request struct {
	method, path, lease string
	// body may be nil. It is read from its start at each try.
	body *io.SectionReader
	// fresh, if set, makes the body for each try.
	fresh func() *io.SectionReader
	// timeout, if set, bounds each try. Otherwise only a standstill ends it.
	timeout time.Duration
	// read, if set, is given the body of an answer with status 200.
	read func(io.Reader) error
}

func bytesBody(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func jsonBody(value any) *io.SectionReader {
	data, _ := json.Marshal(value) // the protocol's types cannot fail
	return bytesBody(data)
}

// call repeats a request until it is answered or refused, or for patience if that is not 0.
func (s *server) call(ctx context.Context, r request, patience time.Duration) error {
	var giveUp time.Time
	for pause := firstRetry; ; pause = min(2*pause, maxRetry) {
		if r.fresh != nil {
			r.body = r.fresh()
		}
		err := s.try(ctx, r)
		if _, isFinal := errors.AsType[final](err); err == nil || isFinal || isRefusal(err) {
			if s.away.Swap(false) {
				s.log.Info("the server answers again")
			}
			return err
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		refused, _ := errors.AsType[*refusal](err)
		switch {
		case giveUp.IsZero():
			giveUp = time.Now().Add(patience)
		case patience == 0 || !time.Now().After(giveUp):
		case refused != nil && refused.status == http.StatusInternalServerError:
			return fmt.Errorf("the server has failed for %s: %w", patience, err)
		default:
			return fmt.Errorf("%w for %s: %w", errAway, patience, err)
		}
		if pause > firstRetry && !s.away.Swap(true) {
			s.log.Warn("waiting for the server", "error", err)
		}
		rest := pause
		if refused != nil {
			rest = max(rest, refused.retryAfter)
		}
		// Workers that lost their server together must not come back together.
		sleep(ctx, rest+rand.N((rest-firstRetry)/2+1))
	}
}

func (s *server) try(ctx context.Context, r request) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	timer := time.AfterFunc(cmp.Or(r.timeout, maxStall), cancel)
	defer timer.Stop()
	watch := func(content io.Reader) io.Reader {
		if r.timeout > 0 {
			return content
		}
		return moving{content, timer}
	}
	req, err := http.NewRequestWithContext(ctx, r.method, s.base+r.path, nil)
	if err != nil {
		return final{err}
	}
	if r.body != nil && r.body.Size() > 0 {
		req.Body, req.ContentLength = io.NopCloser(watch(io.NewSectionReader(r.body, 0, r.body.Size()))), r.body.Size()
	}
	req.Header.Set("Authorization", "Bearer "+s.token)
	req.Header.Set(job.VersionHeader, job.Spoken.String())
	if r.lease != "" {
		req.Header.Set(job.LeaseHeader, r.lease)
	}
	resp, err := s.client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode >= 300 {
		refused := &refusal{status: resp.StatusCode}
		if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 32); err == nil {
			refused.retryAfter = min(time.Duration(seconds)*time.Second, maxRetryAfter)
		}
		_ = json.NewDecoder(io.LimitReader(resp.Body, maxRefusal)).Decode(&refused.Refusal) // a proxy's page says nothing more
		if refused.Code == "" && s.met.Load() && refused.status < 500 && refused.status != http.StatusTooManyRequests && refused.status != http.StatusRequestEntityTooLarge {
			return fmt.Errorf("something else answers for the server: %s", refused.Error())
		}
		return refused
	}
	if resp.Header.Get(job.VersionHeader) != "" {
		s.versioned.Store(true)
	} else if s.versioned.Load() {
		return errors.New("something else answers for the server")
	}
	s.met.Store(true)
	if r.read != nil && resp.StatusCode == http.StatusOK {
		return read(watch(resp.Body), r.read)
	}
	return nil
}

// moving puts a timer off whenever it is read.
type moving struct {
	io.Reader
	timer *time.Timer
}

func (m moving) Read(p []byte) (int, error) {
	m.timer.Reset(maxStall)
	return m.Reader.Read(p)
}

// read tells a broken connection, which is worth another try, from any other failure of f.
func read(body io.Reader, f func(io.Reader) error) error {
	watched := &watchedReader{Reader: body}
	if err := f(watched); err != nil && watched.err == nil {
		return final{err}
	} else if err != nil {
		return watched.err
	}
	return nil
}

type watchedReader struct {
	io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

func decodeInto(value any) func(io.Reader) error {
	return func(r io.Reader) error {
		if err := json.NewDecoder(io.LimitReader(r, MaxJob)).Decode(value); err != nil {
			return fmt.Errorf("the answer is not a Packhouse server's: %w", err)
		}
		return nil
	}
}

// claim returns nil if there is nothing to do.
func (s *server) claim(ctx context.Context, c *job.Claim) (j *job.Job, err error) {
	// Each try is numbered, so that one that was held up cannot undo a later one.
	fresh := func() *io.SectionReader { c.Serial++; return jsonBody(c) }
	err = s.call(ctx, request{method: http.MethodPost, path: "claim", fresh: fresh, timeout: claimTimeout, read: decodeInto(&j)}, 0)
	if err != nil {
		return nil, err
	}
	return j, nil
}

// leave tries once. A server that has not heard it takes the slot for down a little later.
func (s *server) leave(ctx context.Context, c job.Claim) {
	_ = s.try(context.WithoutCancel(ctx), request{method: http.MethodPost, path: "leave", body: jsonBody(c), timeout: time.Second})
}
