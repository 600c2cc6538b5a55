package api

import (
	"bytes"
	"encoding/json"
	"net/http"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/quota"
)

func (s *server) quotaRoutes() []route {
	const all, one = "/packhouse/v1/quotas", "/packhouse/v1/quotas/{project}"
	return []route{
		{pattern: "GET " + all, summary: "List the quotas that are set.", handle: s.listQuotas},
		{pattern: "GET " + one, summary: "Show what a project uses, and the quotas that apply to it.", handle: s.showQuota},
		{pattern: "PUT " + one, summary: "Set the quota of a project, or with home:* the default for homes.", handle: s.putQuota},
		{pattern: "DELETE " + one, summary: "Take a quota away.", handle: func(c *call) error { return s.setQuota(c, nil) }},
	}
}

func (s *server) listQuotas(c *call) error {
	quotas, err := s.Quotas.List(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.json(append([]quota.Quota{}, quotas...))
}

func (s *server) showQuota(c *call) error {
	report, err := s.Quotas.Report(c.ctx, c.actor, c.path("project"))
	if err != nil {
		return err
	}
	return c.json(report)
}

func (s *server) putQuota(c *call) error {
	var text json.RawMessage
	if err := c.readJSON(&text); err != nil {
		return err
	}
	// A misspelt name would otherwise lift a limit.
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	var limits quota.Limits
	if err := decoder.Decode(&limits); err != nil || text[0] != '{' {
		return fault.Invalid("invalid_quota", "a quota is an object with the whole numbers storage_bytes and builds, not %.200s", text)
	}
	return s.setQuota(c, &limits)
}

func (s *server) setQuota(c *call, limits *quota.Limits) error {
	if err := s.Quotas.Set(c.ctx, c.actor, c.path("project"), limits); err != nil {
		return err
	}
	return c.send(http.StatusOK, jsonType, []byte("{}\n"))
}
