package server

import (
	"context"
	"net/http"
	"net/netip"
	"time"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/quota"
)

// GuardOptions limit what callers may use.
type GuardOptions struct {
	// Gate bounds requests. The zero value bounds nothing.
	Gate gate.Limits
	// MetricsFrom are the addresses that may read the metrics without a login.
	MetricsFrom []netip.Prefix
	// StopDelay is how long a server that is stopping goes on serving, while it says that it is
	// not ready. StopTimeout defaults to DefaultStopTimeout.
	StopDelay, StopTimeout time.Duration
}

func (s *Server) connectGuard(_ context.Context, o Options, p parts) error {
	s.Quotas = quota.New(quota.Options{DB: s.DB, Projects: s.Projects, Topic: build.QueueTopic})
	s.Sources.LimitBy(s.Quotas.Receive)
	s.Builds.LimitBy(s.Quotas.Receive)
	s.Builds.Admit(s.Quotas.Hold)
	s.Builds.Observe(buildObserver)
	s.Monitor = &monitor{server: s, blobs: p.blobs, options: o.GuardOptions}
	s.DB.ObserveTasks(observeTask)
	return nil
}

func (s *Server) guard(o Options, next http.Handler) http.Handler { return s.Guard(o.Gate, next) }
