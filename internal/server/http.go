package server

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
)

// Limits on a connection.
const (
	headerTimeout = 30 * time.Second
	idleTimeout   = 2 * time.Minute
	// DefaultStopTimeout is how long requests may go on once the listener has closed.
	DefaultStopTimeout = time.Minute
)

// Serve answers requests on listener until ctx ends, and for StopDelay after that. It then ends
// the long polls and streams, and returns once the other requests have finished.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	return s.listen(ctx, listener, s.Handler, s.Monitor.(*monitor).options)
}

// serve is for a listener that no load balancer watches.
func (s *Server) serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	return s.listen(ctx, listener, handler, GuardOptions{StopTimeout: 2 * time.Second})
}

func (s *Server) listen(ctx context.Context, listener net.Listener, handler http.Handler, o GuardOptions) error {
	lasting := context.WithoutCancel(ctx)
	ending, endPolls := context.WithCancel(lasting)
	defer endPolls()
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout,
		ErrorLog:    slog.NewLogLogger(s.Log.Handler(), slog.LevelDebug),
		BaseContext: func(net.Listener) context.Context { return gate.WithStop(lasting, ctx, ending) },
	}
	// Shutdown calls this once the listener is closed, so a client that asks again goes elsewhere.
	server.RegisterOnShutdown(endPolls)
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	time.Sleep(o.StopDelay)
	grace, cancel := context.WithTimeout(lasting, cmp.Or(o.StopTimeout, DefaultStopTimeout))
	defer cancel()
	if server.Shutdown(grace) != nil {
		s.Log.Warn("requests are cut off, as the server is stopping")
		return server.Close()
	}
	return nil
}
