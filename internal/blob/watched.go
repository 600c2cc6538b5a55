package blob

import (
	"errors"
	"io"
)

// Watched reads a blob and remembers a failure of the store, which a parser would report as
// a flaw of the content.
type Watched struct {
	io.ReadSeeker
	Failure error
}

func (w *Watched) Read(p []byte) (int, error) {
	n, err := w.ReadSeeker.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.Failure = err
	}
	return n, err
}
