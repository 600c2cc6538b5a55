package server

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"time"
)

// Limits on a connection.
const (
	headerTimeout = 30 * time.Second
	idleTimeout   = 2 * time.Minute
	// graceTime is how long requests may go on once the server is stopping. Some, such as
	// those that follow a log, would never end by themselves.
	graceTime = 2 * time.Second
)

// Serve answers requests on listener until ctx ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	return s.serve(ctx, listener, s.Handler)
}

func (s *Server) serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelDebug),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), graceTime)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close()
	}
	return nil
}
