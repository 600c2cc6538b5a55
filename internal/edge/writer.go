package edge

import (
	"io"
	"net/http"
	"time"
)

// Writer notes when it is too late to answer with an error.
type Writer struct {
	http.ResponseWriter
	// MaxStall, if set, bounds how long a client may take to accept each write.
	MaxStall time.Duration
	started  bool
}

// Started reports whether any of the answer has been written.
func (w *Writer) Started() bool { return w.started }

// Unwrap serves http.ResponseController.
func (w *Writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// WriteHeader starts the answer.
func (w *Writer) WriteHeader(status int) {
	w.started = true
	w.ResponseWriter.WriteHeader(status)
}

func (w *Writer) Write(p []byte) (int, error) {
	if w.started = true; w.MaxStall > 0 {
		_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(w.MaxStall))
	}
	return w.ResponseWriter.Write(p)
}

// ReadFrom keeps sendfile within reach of io.Copy, unless each piece needs its deadline.
func (w *Writer) ReadFrom(r io.Reader) (int64, error) {
	if w.MaxStall > 0 {
		return io.Copy(struct{ io.Writer }{w}, r)
	}
	w.started = true
	return io.Copy(w.ResponseWriter, r)
}
