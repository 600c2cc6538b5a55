package api

import (
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Limits on the body of a request.
const (
	// MaxBody bounds it, in bytes, unless its route says otherwise.
	MaxBody = 1 << 20
	// MaxBodySilence is how long a client may pause while sending it.
	MaxBodySilence = 2 * time.Minute
)

// requestBody is a body whose failures are faults.
type requestBody struct {
	request     *http.Request
	control     *http.ResponseController
	read, limit int64
	// err is io.EOF or the failure of the connection, once either has come.
	err error
}

func newBody(w http.ResponseWriter, r *http.Request) *requestBody {
	b := &requestBody{request: r, control: http.NewResponseController(w), limit: MaxBody}
	if r.ContentLength == 0 {
		b.err = io.EOF
	} else {
		// net/http reads what a handler leaves, and would wait for it without end.
		_ = b.control.SetReadDeadline(time.Now().Add(MaxBodySilence))
	}
	return b
}

func (b *requestBody) limitTo(limit int64) error {
	b.limit = limit
	return b.check(b.request.ContentLength)
}

func (b *requestBody) check(size int64) error {
	if size > b.limit {
		return fault.TooLarge("too_large", "the body of the request is larger than %d bytes", b.limit)
	}
	return nil
}

func (b *requestBody) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	// Only writers that have no connection, as in tests, refuse a deadline.
	_ = b.control.SetReadDeadline(time.Now().Add(MaxBodySilence))
	n, err := b.request.Body.Read(p)
	b.read += int64(n)
	switch {
	case err == nil || err == io.EOF:
		_ = b.control.SetReadDeadline(time.Time{})
		b.err = err
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.err = fault.Invalid("truncated_body", "the body of the request stalled after %d bytes", b.read)
	default:
		b.err = fault.Invalid("truncated_body", "the body of the request broke off after %d bytes", b.read)
	}
	if err := b.check(b.read); err != nil {
		return 0, err
	}
	return n, b.err
}

// drain reads what is left. osc sends all of a body before it looks at the answer, and would
// report a broken pipe in place of a refusal or a challenge.
func (b *requestBody) drain() {
	waiting := b.read == 0 && strings.EqualFold(b.request.Header.Get("Expect"), "100-continue")
	if !waiting && b.limitTo(source.MaxFileSize) == nil {
		_, _ = io.Copy(io.Discard, b)
	}
}
