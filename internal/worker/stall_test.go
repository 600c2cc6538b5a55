package worker

import (
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// trickle passes on one byte after each pause, until its request is given up.
type trickle struct {
	request *http.Request
	content io.Reader
	pause   time.Duration
}

func (t trickle) Read(p []byte) (int, error) {
	if sleep(t.request.Context(), t.pause); t.request.Context().Err() != nil {
		return 0, t.request.Context().Err()
	}
	return t.content.Read(p[:1])
}

func TestOnlyAStandstillEndsATransfer(t *testing.T) {
	const content, slow, stuck = "plum", maxStall - time.Second, 100 * time.Hour
	const slowly = time.Duration(len(content)+1) * slow
	for _, c := range []struct {
		name string
		// pauses has the pace of each try.
		pauses  []time.Duration
		timeout time.Duration
		want    time.Duration
		fails   bool
	}{
		{name: "slow", pauses: []time.Duration{slow}, want: slowly},
		{name: "stuck once", pauses: []time.Duration{stuck, 0}, want: maxStall + firstRetry},
		{name: "stuck", pauses: []time.Duration{stuck, stuck}, want: 2*maxStall + firstRetry, fails: true},
		{name: "slow with a timeout", pauses: []time.Duration{time.Minute, 0}, timeout: 90 * time.Second, want: 90*time.Second + firstRetry},
	} {
		for _, method := range []string{http.MethodGet, http.MethodPut} {
			t.Run(c.name+"/"+method, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var got []byte
					receive := func(r io.Reader) (err error) {
						got, err = io.ReadAll(r)
						return err
					}
					tries := 0
					s := &server{base: "http://127.0.0.1/", log: slog.New(slog.DiscardHandler)}
					s.client = &http.Client{Transport: transport(func(r *http.Request) (*http.Response, error) {
						pause := c.pauses[tries]
						if tries++; method == http.MethodGet {
							return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(trickle{r, strings.NewReader(content), pause})}, nil
						}
						if err := receive(trickle{r, r.Body, pause}); err != nil {
							return nil, err
						}
						return &http.Response{StatusCode: http.StatusNoContent, Body: http.NoBody}, nil
					})}
					r := request{method: method, timeout: c.timeout, read: receive}
					if method == http.MethodPut {
						r.body = bytesBody([]byte(content))
					}
					start := time.Now()
					err := s.call(t.Context(), r, Patience)
					if took := time.Since(start); (err != nil) != c.fails || took != c.want || !c.fails && string(got) != content {
						t.Errorf("got %q and %v after %s, want it over after %s", got, err, took, c.want)
					}
				})
			})
		}
	}
}
