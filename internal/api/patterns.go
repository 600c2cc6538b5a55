package api

import (
	"strconv"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/instance"
)

func (s *server) patternRoutes() []route {
	const path = " /source/{project}/_pattern"
	return []route{
		{pattern: "GET" + path, summary: "List a project's patterns.", handle: s.listPatterns},
		{pattern: "GET" + path + "/{name}", summary: "Show a pattern.", handle: s.getPattern},
		{pattern: "PUT" + path + "/{name}", summary: "Store a pattern.", params: "comment", handle: s.putPattern, maxBody: instance.MaxPattern},
		{pattern: "DELETE" + path + "/{name}", summary: "Delete a pattern.", params: "comment", handle: func(c *call) error {
			return c.done(s.Instance.DeletePattern(c.ctx, c.actor, c.path("project"), c.path("name"), c.param("comment")))
		}},
	}
}

func (s *server) listPatterns(c *call) error {
	patterns, err := s.Instance.Patterns(c.ctx, c.actor, c.path("project"))
	if err != nil {
		return err
	}
	d := obsxml.Directory{Name: "_pattern"}
	for _, p := range patterns {
		d.Entries = append(d.Entries, obsxml.Entry{Name: p.Name, MD5: p.MD5, Size: strconv.FormatInt(p.Size, 10), MTime: strconv.FormatInt(p.Time, 10)})
	}
	return c.xml(d)
}

// getPattern answers with plain text, as a browser would follow a user's XML namespaces.
func (s *server) getPattern(c *call) error {
	content, err := s.Instance.Pattern(c.ctx, c.actor, c.path("project"), c.path("name"))
	if err != nil {
		return err
	}
	return c.text(content)
}

func (s *server) putPattern(c *call) error {
	content, err := c.readBody()
	if err != nil {
		return err
	}
	return c.done(s.Instance.PutPattern(c.ctx, c.actor, c.path("project"), c.path("name"), content, c.param("comment")))
}
