package server

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/seal"
)

// UpkeepOptions say how long things are kept.
type UpkeepOptions struct{}

func (s *Server) masterKey(ctx context.Context, o Options) (*seal.Master, error) {
	return seal.Start(ctx, s.DB, o.Data)
}

func (s *Server) connectUpkeep(Options, parts) error { return nil }
