package server

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/worker"
)

func (s *Server) connectBuilds(o Options, p parts) {
	s.Builds = build.New(build.Options{
		DB: s.DB, Events: p.events, Blobs: p.blobs, Log: o.Log,
		Projects: s.Projects, Sources: s.Sources, Issues: s.Issues, Mirrors: s.Mirrors, Signer: s.Signer, Publisher: s.Publisher,
		Instance: p.name, Limits: cmp.Or(o.Limits, build.DefaultLimits), LeaseTime: cmp.Or(o.LeaseTime, build.DefaultLeaseTime),
	})
	s.Builds.RecordLoad()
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
		s.Handler.ServeHTTP(w, edge.Unproxied(r))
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
