package server

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/worker"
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

// Embed makes a worker inside this process, and returns the function that runs it until its
// context ends. The worker speaks the same protocol as any other, on a loopback port of its
// own, so that it needs no certificate and can still give its jobs back when the server stops.
func (s *Server) Embed(ctx context.Context, o worker.Options) (run func(context.Context) error, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	o.Server, o.Token, o.Dir = "http://"+listener.Addr().String(), s.Builds.EmbeddedToken(), filepath.Join(s.data, "worker")
	o.Log, o.Client = s.Log, &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}
	w, err := worker.New(ctx, o)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	onlyWorkers := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, job.Prefix) {
			http.NotFound(w, r)
			return
		}
		s.Handler.ServeHTTP(w, r)
	})
	return func(ctx context.Context) error {
		serving, stop := context.WithCancel(context.WithoutCancel(ctx))
		served := make(chan error, 1)
		go func() { served <- s.serve(serving, listener, onlyWorkers) }()
		err := w.Run(ctx)
		stop()
		return errors.Join(err, <-served)
	}, nil
}
