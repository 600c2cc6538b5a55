package compress

import (
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/ulikunitz/xz/lzma"
)

// LimitError reports a stream that is longer than it may be.
type LimitError struct{ Limit int64 }

func (e *LimitError) Error() string {
	return fmt.Sprintf("larger than the limit of %d bytes", e.Limit)
}

// LimitReader reads at most limit bytes of r. Unlike io.LimitReader it fails with a
// *LimitError if r has more.
func LimitReader(r io.Reader, limit int64) io.Reader {
	return &limitReader{r: r, limit: limit, left: limit}
}

type limitReader struct {
	r           io.Reader
	limit, left int64
}

func (l *limitReader) Read(p []byte) (int, error) {
	if l.left < 0 {
		return 0, &LimitError{l.limit}
	}
	if int64(len(p)) > l.left {
		p = p[:l.left+1]
	}
	n, err := l.r.Read(p)
	if l.left -= int64(n); l.left < 0 {
		return n - 1, &LimitError{l.limit}
	}
	return n, err
}

// overLimit reports whether err is a limit of this package rather than a fault in the data.
func overLimit(err error) bool {
	_, long := errors.AsType[*LimitError](err)
	_, wide := errors.AsType[*lzma.ErrDictSize](err)
	return long || wide || errors.Is(err, xz.ErrMemlimit) ||
		errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded)
}
