package gate

import (
	"io"
	"math"
	"net/http"
	"os"
	"time"
)

// piece is how much of an answer a client must accept within Limits.Stall.
const piece = 256 << 10

// writer ends the work on a request when its answer begins, and gives up on a client that
// stops reading.
type writer struct {
	http.ResponseWriter
	visit *Visit
	// armed is when the deadline was set, if one is.
	armed time.Time
}

func (w *writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *writer) begin(status int) {
	if v := w.visit; v.Status == 0 {
		v.Status, v.Took = status, time.Since(v.began)
		w.Header().Set(IDHeader, v.ID)
		v.Rest()
	}
}

// arm moves the deadline, unless it is fresh. Only writers without a connection refuse one.
func (w *writer) arm() {
	stall, now := w.visit.gate.limits.Stall, time.Now()
	if stall > 0 && now.Sub(w.armed) > stall/100 {
		w.armed = now
		_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(now.Add(stall))
	}
}

func (w *writer) WriteHeader(status int) {
	w.begin(status)
	w.ResponseWriter.WriteHeader(status)
}

func (w *writer) Write(p []byte) (written int, err error) {
	w.begin(http.StatusOK)
	for written < len(p) && err == nil {
		var n int
		w.arm()
		n, err = w.ResponseWriter.Write(p[written:min(len(p), written+piece)])
		written += n
	}
	w.visit.Sent += int64(written)
	return written, err
}

// ReadFrom keeps sendfile within reach, which sees through one LimitedReader but not two.
func (w *writer) ReadFrom(r io.Reader) (written int64, err error) {
	w.begin(http.StatusOK)
	all, ok := r.(*io.LimitedReader)
	if !ok {
		all = &io.LimitedReader{R: r, N: math.MaxInt64}
	}
	for n := int64(piece); n == piece && all.N > 0 && err == nil; {
		w.arm()
		n, err = io.Copy(w.ResponseWriter, io.LimitReader(all.R, min(all.N, piece)))
		all.N -= n
		written += n
	}
	w.visit.Sent += written
	return written, err
}

// FlushError lifts the deadline, as a stream may now be silent for any time. In HTTP/2 a
// deadline ends a stream even if nothing is being written.
func (w *writer) FlushError() error {
	w.begin(http.StatusOK)
	w.arm()
	control := http.NewResponseController(w.ResponseWriter)
	err := control.Flush()
	if err == nil && !w.armed.IsZero() {
		w.armed = time.Time{}
		_ = control.SetWriteDeadline(time.Time{})
	}
	return err
}

// body holds no turn while it waits for its client, and gives up on one that only trickles.
type body struct {
	io.ReadCloser
	visit  *Visit
	read   int64
	waited time.Duration
}

func (b *body) Read(p []byte) (int, error) {
	b.visit.pause()
	began := time.Now()
	n, err := b.ReadCloser.Read(p)
	b.read, b.waited = b.read+int64(n), b.waited+time.Since(began)
	switch stall := b.visit.gate.limits.Stall; {
	case err == io.EOF:
		b.visit.resume()
	case err == nil && stall > 0 && (b.waited-stall).Seconds()*MinRate > float64(b.read):
		err = os.ErrDeadlineExceeded
	}
	return n, err
}
