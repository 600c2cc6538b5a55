package api

import (
	"cmp"

	"github.com/packhouse-build/packhouse/internal/audit"
)

func (s *server) auditRoutes() []route {
	return []route{{
		pattern: "GET /packhouse/v1/audit", summary: "Read the audit log, the latest entry first.", handle: s.readAudit,
		params: "user action subject address request_id since until before limit",
	}}
}

func (s *server) readAudit(c *call) error {
	before, badBefore := c.number("before", 0)
	limit, badLimit := c.number("limit", audit.PageSize)
	if err := cmp.Or(badBefore, badLimit); err != nil {
		return err
	}
	page, err := s.Audit.Read(c.ctx, c.actor, audit.Filter{
		By: c.param("user"), Action: c.param("action"), Subject: c.param("subject"), Address: c.param("address"), Request: c.param("request_id"),
		Since: c.param("since"), Until: c.param("until"), Before: before, Limit: limit,
	})
	if err != nil {
		return err
	}
	return c.json(page)
}
