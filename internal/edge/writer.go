package edge

import (
	"io"
	"net/http"
)

// Writer notes when it is too late to answer with an error.
type Writer struct {
	http.ResponseWriter
	started bool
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
	w.started = true
	return w.ResponseWriter.Write(p)
}

// ReadFrom keeps sendfile within reach of io.Copy.
func (w *Writer) ReadFrom(r io.Reader) (int64, error) {
	w.started = true
	return io.Copy(w.ResponseWriter, r)
}
