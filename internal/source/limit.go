package source

import (
	"context"
	"io"
)

// LimitBy has fn stand between each upload and the store. Call it before the service is used.
func (s *Service) LimitBy(fn func(ctx context.Context, project string, content io.Reader, store func(io.Reader) error) error) {
	s.limit = fn
}

func (s *Service) receiveWithin(ctx context.Context, project, name string, content io.Reader) (f File, err error) {
	if s.limit == nil {
		return s.receive(ctx, name, content)
	}
	err = s.limit(ctx, project, content, func(content io.Reader) (err error) {
		f, err = s.receive(ctx, name, content)
		return err
	})
	return f, err
}
