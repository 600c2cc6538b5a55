package s3

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/packhouse-build/packhouse/internal/blob"
)

const (
	linkTime = 15 * time.Minute
	// maxSkip is how far it is cheaper to read on than to ask again.
	maxSkip = 256 << 10
)

// reader asks for a range after a seek, and goes on after a cut or a stall.
type reader struct {
	store *Store
	ctx   context.Context
	id    blob.ID
	// offset is where the caller is, and at where body is.
	size, offset, at int64
	body             io.ReadCloser
	abort            context.CancelFunc
}

// Open implements blob.Store.
func (s *Store) Open(ctx context.Context, id blob.ID) (io.ReadSeekCloser, error) {
	if !id.Valid() {
		return nil, fmt.Errorf("%w: %q", blob.ErrNotFound, id)
	}
	r := &reader{store: s, ctx: ctx, id: id}
	if err := r.request(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *reader) request() error {
	var options minio.GetObjectOptions
	if r.offset > 0 {
		options.Set("Range", fmt.Sprintf("bytes=%d-", r.offset))
	}
	ctx, abort := context.WithCancel(r.ctx)
	body, info, _, err := minio.Core{Client: r.store.client}.GetObject(ctx, r.store.bucket, r.store.key(r.id), options)
	if err != nil {
		if abort(); missing(err) {
			return fmt.Errorf("%w: %s", blob.ErrNotFound, r.id)
		}
		return unavailable(err)
	}
	r.body, r.abort, r.at = body, abort, r.offset
	if r.size == 0 {
		r.size = info.Size
	}
	if info.Size < 0 || r.offset+info.Size != r.size {
		_ = r.Close()
		return unavailable(fmt.Errorf("it sent %d bytes of blob %s from byte %d", info.Size, r.id, r.offset))
	}
	return nil
}

func (r *reader) Read(p []byte) (n int, err error) {
	if r.offset >= r.size {
		return 0, io.EOF
	}
	for range attempts {
		if r.offset < r.at || r.offset > r.at+maxSkip {
			_ = r.Close()
		}
		if r.body == nil {
			if err := r.request(); err != nil {
				return 0, err
			}
		}
		if n, err = r.receive(p); err != nil {
			_ = r.Close()
		}
		if r.offset += int64(n); n > 0 || err == nil {
			r.at = r.offset
			return n, nil
		}
		if r.ctx.Err() != nil {
			return 0, r.ctx.Err()
		}
	}
	return 0, unavailable(fmt.Errorf("blob %s keeps breaking off at byte %d: %s", r.id, r.offset, err.Error()))
}

func (r *reader) receive(p []byte) (int, error) {
	defer time.AfterFunc(r.store.stall, r.abort).Stop()
	if _, err := io.CopyN(io.Discard, r.body, r.offset-r.at); err != nil {
		return 0, err
	}
	return r.body.Read(p)
}

func (r *reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.offset
	case io.SeekEnd:
		offset += r.size
	}
	if offset < 0 {
		return 0, errors.New("seek to before the start of a blob")
	}
	r.offset = offset
	return offset, nil
}

func (r *reader) Close() error {
	if r.body != nil {
		_ = r.body.Close()
		r.abort()
		r.body = nil
	}
	return nil
}

// Link implements blob.Linker.
func (r *reader) Link(contentType, disposition string) string {
	s := r.store
	if s.redirect == 0 || uint64(r.size) < s.redirect {
		return ""
	}
	headers := url.Values{"response-content-type": {contentType}, "response-content-disposition": {disposition}}
	link, err := s.public.PresignedGetObject(r.ctx, s.bucket, s.key(r.id), linkTime, headers)
	if err != nil {
		return ""
	}
	return link.String()
}
