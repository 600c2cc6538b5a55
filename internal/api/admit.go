package api

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/edge/gate"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/publish"
)

// admit learns who is calling, and waits for the call's turn. A request for a login is not
// counted, so that osc gets its challenge also from an address that is over its rate.
func (s *server) admit(c *call, route *entry) error {
	v := gate.Of(c.ctx)
	v.Route = route.pattern
	if err := v.Knock(); err != nil {
		return err
	}
	if route.auth != authOwn {
		if err := s.authenticate(c, route); err != nil {
			return err
		}
	}
	class := edge.ClassOf(c.actor)
	switch {
	case strings.HasPrefix(route.path, job.Prefix):
		if class = gate.Worker; strings.HasSuffix(route.path, "/claim") || strings.HasSuffix(route.path, "/heartbeat") {
			v.EndAtStop()
		}
	case route.path == "/healthz", route.path == "/readyz", route.path == "/metrics":
		class = gate.Probe
	case strings.HasPrefix(route.path, publish.URLPrefix+"/"):
		class = gate.Download
	}
	if err := v.Admit(class, c.actor.Login); err != nil {
		return err
	}
	return v.TakeTurn()
}

// linger makes the call a long poll.
func (c *call) linger() error { return gate.Of(c.ctx).Linger() }
