package api

import (
	"cmp"
	"encoding/hex"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/trigger"
)

// MaxWebhookBody bounds the body of a trigger, in bytes. It is what GitHub sends at most.
const MaxWebhookBody = 25 << 20

func (s *server) triggerRoutes() []route {
	routes := []route{
		{pattern: "POST /trigger", summary: "Start the operation of a trigger token."},
		{pattern: "POST /trigger/webhook", summary: "Start the operation of a trigger token, from a forge."},
		{pattern: "POST /trigger/{operation}", summary: "Start a rebuild, release or wipe with a token of that kind."},
	}
	for i := range routes {
		r := &routes[i]
		r.params = "id project package repository filter_source_repository arch architecture targetproject targetrepository setrelease"
		r.auth, r.maxBody, r.handle = authOwn, MaxWebhookBody, s.runTrigger
	}
	return routes
}

func (s *server) runTrigger(c *call) error {
	proof, err := triggerProof(c)
	if err != nil {
		return err
	}
	if c.param("setrelease") != "" {
		return fault.Invalid("unsupported", "setrelease is refused: Packhouse releases packages under the names that they were built with")
	}
	for _, names := range [][2]string{{"repository", "filter_source_repository"}, {"arch", "architecture"}} {
		if c.query.Has(names[0]) && c.query.Has(names[1]) {
			return fault.Invalid("invalid_parameter", "%s and %s mean the same: give one", names[0], names[1])
		}
	}
	err = s.Triggers.Trigger(c.ctx, proof, trigger.Order{
		Kind: trigger.Kind(c.path("operation")), Project: c.param("project"), Package: c.param("package"),
		Repository:    cmp.Or(c.param("repository"), c.param("filter_source_repository")),
		Arch:          cmp.Or(c.param("arch"), c.param("architecture")),
		TargetProject: c.param("targetproject"), TargetRepository: c.param("targetrepository"),
	})
	if err == nil {
		c.body.drain() // A forge that cannot send all of its payload reports a failure.
	}
	return c.done(err)
}

func triggerProof(c *call) (proof trigger.Proof, err error) {
	h := c.r.Header
	proof.Secret, proof.Body = h.Get("X-Gitlab-Token"), c.body
	if scheme, secret := c.authorization(); strings.EqualFold(scheme, "Token") {
		proof.Secret = secret
	}
	// Pagure sends bare hex. What is none proves nothing.
	signature := cmp.Or(h.Get("X-OBS-Signature"), h.Get("X-Hub-Signature-256"), h.Get("X-Pagure-Signature-256"))
	proof.MAC, _ = hex.DecodeString(strings.TrimPrefix(signature, "sha256="))
	proof.ID, err = c.number("id", 0)
	return proof, err
}
