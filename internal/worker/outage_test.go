package worker

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

func answer(status int, body string, header ...string) *http.Response {
	r := &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body)), Header: http.Header{}}
	if len(header) > 0 {
		r.Header.Set(header[0], header[1])
	}
	return r
}

// Each trouble lasts for a time after one good answer.
func TestWhatAWorkerRidesOut(t *testing.T) {
	for _, c := range []struct {
		name     string
		status   int
		body     string
		header   []string
		lasts    time.Duration
		maxCalls int
		// refusal is a part of the error, and passing says that the job is not to blame for it.
		refusal string
		passing bool
	}{
		{name: "overload", status: 429, header: []string{"Retry-After", "5"}, lasts: time.Minute, maxCalls: 14},
		{name: "a pause longer than a lease", status: 503, header: []string{"Retry-After", "3600"}, lasts: time.Second, maxCalls: 3},
		{name: "a proxy's page", status: 200, body: "<html>", lasts: time.Minute, maxCalls: 40},
		{name: "a proxy's refusal", status: 409, lasts: time.Minute, maxCalls: 40},
		{name: "a body that was cut", status: 400, body: `{"code":"truncated_body"}`, lasts: time.Second, maxCalls: 8},
		{name: "an upgrade", status: 400, body: `{"code":"protocol_mismatch"}`, lasts: time.Minute, maxCalls: 40},
		{name: "a long outage", status: 502, lasts: time.Hour, maxCalls: 310, refusal: "no answer", passing: true},
		{name: "a server that fails", status: 500, lasts: time.Hour, maxCalls: 310, refusal: "has failed"},
		{name: "a revoked token", status: 401, body: `{"code":"bad_worker_token"}`, lasts: time.Hour, maxCalls: 2, refusal: "has ended"},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start, calls := time.Now(), 0
				s := &server{base: "http://127.0.0.1/", log: slog.New(slog.DiscardHandler)}
				s.client = &http.Client{Transport: transport(func(r *http.Request) (*http.Response, error) {
					if r.Header.Get(job.VersionHeader) != job.Spoken.String() {
						return nil, final{errors.New("no version")}
					}
					if calls++; calls > 1 && time.Since(start) < c.lasts {
						return answer(c.status, c.body, c.header...), nil
					}
					return answer(200, "", job.VersionHeader, "1-1"), nil
				})}
				l := &lease{server: s, job: &job.Job{}, stop: func(error) {}}
				err := errors.Join(l.putResult(t.Context(), "a", bytesBody([]byte("a"))), l.putResult(t.Context(), "b", bytesBody([]byte("b"))))
				took := time.Since(start)
				if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) || l.passing.Load() != c.passing ||
					calls > c.maxCalls || err == nil && (took < c.lasts || took > c.lasts+15*time.Second) {
					t.Errorf("got %v after %s and %d calls; passing: %t", err, took, calls, l.passing.Load())
				}
			})
		})
	}
}
