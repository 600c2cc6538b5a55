package api

import (
	"net/http"

	"github.com/packhouse-build/packhouse/internal/build"
)

// fleetRoutes are for administrators.
func (s *server) fleetRoutes() []route {
	const workers, tokens = "/packhouse/v1/workers", "/packhouse/v1/worker-tokens"
	return []route{
		{pattern: "GET " + workers, summary: "List the workers' slots, with their tokens' names and their jobs.", handle: s.listSlots},
		{pattern: "POST " + workers + "/{name}/drain", summary: "Give a worker, or one slot, no more jobs.", handle: func(c *call) error {
			return withoutContent(c, s.Builds.Drain(c.ctx, c.actor, c.path("name")))
		}},
		{pattern: "POST " + workers + "/{name}/resume", summary: "Give a drained worker jobs again.", handle: func(c *call) error {
			return withoutContent(c, s.Builds.Resume(c.ctx, c.actor, c.path("name")))
		}},
		{pattern: "GET " + tokens, summary: "List the workers' tokens.", handle: s.listWorkerTokens},
		{pattern: "POST " + tokens + "/{name}", summary: "Make a token for workers. Only this answer has its secret.", handle: s.createWorkerToken},
		{pattern: "DELETE " + tokens + "/{name}", summary: "Revoke a token, and end its workers' jobs.", handle: func(c *call) error {
			return withoutContent(c, s.Builds.RevokeWorkerToken(c.ctx, c.actor, c.path("name")))
		}},
	}
}

func (s *server) listSlots(c *call) error {
	slots, err := s.Builds.Slots(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.json(append([]build.Worker{}, slots...))
}

func (s *server) listWorkerTokens(c *call) error {
	tokens, err := s.Builds.WorkerTokens(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.json(append([]build.WorkerToken{}, tokens...))
}

func (s *server) createWorkerToken(c *call) error {
	token, err := s.Builds.CreateWorkerToken(c.ctx, c.actor, c.path("name"))
	if err != nil {
		return err
	}
	c.w.Header().Set("Cache-Control", "no-store")
	return c.json(token)
}

func withoutContent(c *call, err error) error {
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}
