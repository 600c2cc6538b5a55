package api

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/trigger"
)

func (s *server) tokenRoutes() []route {
	const params = "operation project package description scm_token"
	return []route{
		{pattern: "GET /person/{login}/token", summary: "List a user's trigger tokens.", handle: s.listTriggerTokens},
		{pattern: "POST /person/{login}/token", summary: "Make a trigger token.", params: params, handle: s.createTriggerToken},
		{pattern: "POST /person/{login}/token?cmd=create", summary: "Make a trigger token, as osc asks.", params: params, handle: s.createTriggerToken},
		{pattern: "PUT /person/{login}/token/{id}", summary: "Describe, enable or disable a trigger token.", handle: s.updateTriggerToken},
		{pattern: "DELETE /person/{login}/token/{id}", summary: "Delete a trigger token.", handle: s.deleteTriggerToken},
	}
}

type tokenEntry struct {
	ID          int64        `xml:"id,attr"`
	Secret      string       `xml:"string,attr"`
	Kind        trigger.Kind `xml:"kind,attr"`
	Description string       `xml:"description,attr"`
	Enabled     *bool        `xml:"enabled,attr"`
	Triggered   string       `xml:"triggered_at,attr"`
	Project     string       `xml:"project,attr,omitempty"`
	Package     string       `xml:"package,attr,omitempty"`
}

// failsOnEnabled reports whether a client is an osc before 1.13, which does not know that attribute.
func failsOnEnabled(agent string) bool {
	var major, minor int
	_, err := fmt.Sscanf(agent, "osc/%d.%d", &major, &minor)
	return err == nil && (major == 0 || major == 1 && minor < 13)
}

func (s *server) listTriggerTokens(c *call) error {
	tokens, err := s.Triggers.Tokens(c.ctx, c.actor, c.path("login"))
	if err != nil {
		return err
	}
	doc := struct {
		XMLName xml.Name     `xml:"directory"`
		Count   int          `xml:"count,attr"`
		Entries []tokenEntry `xml:"entry"`
	}{Count: len(tokens)}
	for _, t := range tokens {
		entry := tokenEntry{t.ID, t.Secret, t.Kind, t.Description, &t.Enabled, "", t.Project, t.Package}
		if failsOnEnabled(c.r.UserAgent()) {
			if entry.Enabled = nil; !t.Enabled {
				entry.Description = "(disabled) " + t.Description
			}
		}
		if t.Triggered != 0 {
			entry.Triggered = time.Unix(t.Triggered, 0).UTC().Format(time.DateTime + " MST")
		}
		doc.Entries = append(doc.Entries, entry)
	}
	c.w.Header().Set("Cache-Control", "no-store")
	return c.xml(doc)
}

func (s *server) createTriggerToken(c *call) error {
	if c.query.Has("scm_token") {
		return fault.Invalid("invalid_token", "scm_token is refused: it is for the operation workflow, and Packhouse has no SCM workflows")
	}
	t, err := s.Triggers.Create(c.ctx, c.actor, c.path("login"), trigger.Token{
		Kind: trigger.Kind(c.param("operation")), Description: c.param("description"), Project: c.param("project"), Package: c.param("package"),
	})
	if err != nil {
		return err
	}
	return c.xml(obsxml.Status{Code: "ok", Summary: "Ok", Data: []obsxml.Datum{
		{Name: "token", Value: t.Secret}, {Name: "id", Value: strconv.FormatInt(t.ID, 10)},
	}})
}

func (s *server) updateTriggerToken(c *call) error {
	var doc struct {
		XMLName     xml.Name `xml:"token"`
		Description *string  `xml:"description,attr"`
		Enabled     *bool    `xml:"enabled,attr"`
	}
	id, err := credentialID(c)
	if err = cmp.Or(err, c.readXML(&doc)); err != nil {
		return err
	}
	return c.done(s.Triggers.Update(c.ctx, c.actor, c.path("login"), id, trigger.Change{Description: doc.Description, Enabled: doc.Enabled}))
}

func (s *server) deleteTriggerToken(c *call) error {
	id, err := credentialID(c)
	if err != nil {
		return err
	}
	return c.done(s.Triggers.Delete(c.ctx, c.actor, c.path("login"), id))
}
