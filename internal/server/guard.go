package server

import (
	"context"
	"net/http"
)

// GuardOptions limit what callers may use.
type GuardOptions struct{}

func (s *Server) connectGuard(context.Context, Options, parts) error { return nil }

func (s *Server) guard(_ Options, next http.Handler) http.Handler { return next }
