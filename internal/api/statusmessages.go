package api

import (
	"encoding/xml"
	"time"

	"github.com/packhouse-build/packhouse/internal/instance"
)

func (s *server) statusMessageRoutes() (routes []route) {
	for _, path := range []string{" /status/messages", " /status_message"} {
		routes = append(routes,
			route{pattern: "GET" + path, summary: "List the status messages, the newest first.", params: "limit", auth: authOptional, handle: s.statusMessages},
			route{pattern: "POST" + path, summary: "Add a status message.", handle: func(c *call) error { return s.putStatusMessage(c, 0) }},
			route{pattern: "GET" + path + "/{id}", summary: "Show a status message.", auth: authOptional, handle: withID(s.statusMessage)},
			route{pattern: "PUT" + path + "/{id}", summary: "Change a status message.", handle: withID(s.putStatusMessage)},
			route{pattern: "DELETE" + path + "/{id}", summary: "Delete a status message.", handle: withID(func(c *call, id int64) error {
				return c.done(s.Instance.DeleteMessage(c.ctx, c.actor, id))
			})},
		)
	}
	return routes
}

// statusMessageDocument is also what is sent, but the server says who wrote it and when.
type statusMessageDocument struct {
	XMLName  xml.Name `xml:"status_message"`
	ID       int64    `xml:"id,attr"`
	Message  string   `xml:"message"`
	User     string   `xml:"user"`
	Severity string   `xml:"severity"`
	Scope    string   `xml:"scope"`
	Created  string   `xml:"created_at"`
}

func newStatusMessageDocument(m instance.Message) statusMessageDocument {
	return statusMessageDocument{ID: m.ID, Message: m.Text, User: m.User, Severity: m.Severity, Scope: m.Scope, Created: spelledTime(m.Time)}
}

// spelledTime writes a time as OBS does in messages and comments.
func spelledTime(t time.Time) string { return t.UTC().Format(time.DateTime + " UTC") }

func (s *server) statusMessages(c *call) error {
	limit, err := c.listLimit(0, instance.MaxMessages)
	if err != nil {
		return err
	}
	messages, err := s.Instance.Messages(c.ctx, c.actor, int64(limit))
	if err != nil {
		return err
	}
	list := struct {
		XMLName xml.Name `xml:"status_messages"`
		Count   int      `xml:"count,attr"`
		All     []statusMessageDocument
	}{Count: len(messages)}
	for _, m := range messages {
		list.All = append(list.All, newStatusMessageDocument(m))
	}
	return c.xml(list)
}

func (s *server) statusMessage(c *call, id int64) error {
	m, err := s.Instance.Message(c.ctx, c.actor, id)
	if err != nil {
		return err
	}
	return c.xml(newStatusMessageDocument(m))
}

func (s *server) putStatusMessage(c *call, id int64) error {
	var d statusMessageDocument
	if err := c.readXML(&d); err != nil {
		return err
	}
	id, err := s.Instance.PutMessage(c.ctx, c.actor, instance.Message{ID: id, Severity: d.Severity, Scope: d.Scope, Text: d.Message})
	if err != nil {
		return err
	}
	return s.statusMessage(c, id)
}
