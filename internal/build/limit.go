package build

import (
	"context"
	"io"

	"github.com/packhouse-build/packhouse/internal/blob"
)

// LimitBy has fn stand between each uploaded binary and the store. Call it before the service is used.
func (s *Service) LimitBy(fn func(ctx context.Context, project string, content io.Reader, store func(io.Reader) error) error) {
	s.receiveUpload = fn
}

func (s *Service) putWithin(ctx context.Context, project string, content io.Reader) (id blob.ID, size int64, err error) {
	if s.receiveUpload == nil {
		return s.blobs.Put(ctx, content)
	}
	err = s.receiveUpload(ctx, project, content, func(content io.Reader) (err error) {
		id, size, err = s.blobs.Put(ctx, content)
		return err
	})
	return id, size, err
}
