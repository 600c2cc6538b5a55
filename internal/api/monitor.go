package api

import (
	"bytes"
	"net/http"

	"github.com/packhouse-build/packhouse/internal/edge/gate"
)

func (s *server) monitorRoutes() []route {
	return []route{
		{pattern: "GET /readyz", summary: "Tell whether the server should be sent requests.", auth: authOwn, handle: s.ready},
		{pattern: "GET /metrics", summary: "Give the metrics in Prometheus's text format.", auth: authOptional, handle: s.metrics},
	}
}

func (s *server) ready(c *call) error {
	if gate.Stopping(c.ctx) {
		return gate.ErrStopping
	}
	if err := s.Monitor.Ready(c.ctx); err != nil {
		return err
	}
	return c.text([]byte("ready\n"))
}

func (s *server) metrics(c *call) error {
	var text bytes.Buffer
	if err := s.Monitor.WriteMetrics(c.ctx, c.actor, s.CertainAddress(c.r), &text); err != nil {
		return err
	}
	return c.send(http.StatusOK, "text/plain; version=0.0.4; charset=utf-8", text.Bytes())
}
