package api

import (
	"encoding/xml"

	"github.com/packhouse-build/packhouse/internal/comment"
)

func (s *server) commentRoutes() []route {
	routes := []route{
		{pattern: "GET /comments/user", summary: "List one's own latest comments.", params: "limit before", handle: s.ownComments},
		{pattern: "PUT /comment/{id}", summary: "Replace the text of one's own comment.", handle: withID(s.editComment), maxBody: comment.MaxText},
		{pattern: "GET /comment/{id}/history", summary: "List the earlier texts of a comment.", handle: withID(s.commentHistory)},
		{pattern: "DELETE /comment/{id}", summary: "Delete a comment.", handle: withID(func(c *call, id int64) error {
			return c.done(s.Comments.Delete(c.ctx, c.actor, id))
		})},
	}
	for _, on := range []struct{ kind, path string }{{"project", "/{project}"}, {"package", "/{project}/{package}"}, {"request", "/{id}"}} {
		path := " /comments/" + on.kind + on.path
		routes = append(routes,
			route{pattern: "GET" + path, summary: "List the comments on a " + on.kind + ".", handle: withSubject(s.listComments)},
			route{pattern: "POST" + path, summary: "Comment on a " + on.kind + ".", params: "parent_id", handle: withSubject(s.addComment), maxBody: comment.MaxText},
		)
	}
	return routes
}

// withSubject hands a handler what its path names.
func withSubject(handle func(*call, comment.Subject) error) func(*call) error {
	onRequest := withID(func(c *call, id int64) error { return handle(c, comment.Subject{Request: id}) })
	return func(c *call) error {
		if c.path("id") != "" {
			return onRequest(c)
		}
		return handle(c, comment.Subject{Project: c.path("project"), Package: c.path("package")})
	}
}

// commentSubject is comment.Subject as attributes.
type commentSubject struct {
	Project string `xml:"project,attr,omitempty"`
	Package string `xml:"package,attr,omitempty"`
	Request int64  `xml:"request,attr,omitempty"`
}

type commentElement struct {
	Who    string `xml:"who,attr"`
	When   string `xml:"when,attr"`
	ID     int64  `xml:"id,attr"`
	Parent int64  `xml:"parent,attr,omitempty"`
	commentSubject
	Text string `xml:",chardata"`
}

type commentList struct {
	XMLName xml.Name `xml:"comments"`
	commentSubject
	User string           `xml:"user,attr,omitempty"`
	All  []commentElement `xml:"comment"`
}

func newCommentElement(c comment.Comment) commentElement {
	e := commentElement{Who: c.User, When: spelledTime(c.Created), ID: c.ID, Parent: c.Parent, Text: c.Text}
	if c.Deleted() {
		// osc fails on a comment without text.
		e.Who, e.Text = "_nobody_", "This comment has been deleted"
	}
	return e
}

func (s *server) listComments(c *call, on comment.Subject) error {
	found, on, err := s.Comments.List(c.ctx, c.actor, on)
	if err != nil {
		return err
	}
	list := commentList{commentSubject: commentSubject(on)}
	for _, one := range found {
		list.All = append(list.All, newCommentElement(one))
	}
	return c.xml(list)
}

func (s *server) ownComments(c *call) error {
	limit, err := c.listLimit(0, comment.MaxOwn)
	if err != nil {
		return err
	}
	before, err := c.number("before", 0)
	if err != nil {
		return err
	}
	found, err := s.Comments.Own(c.ctx, c.actor, before, limit)
	if err != nil {
		return err
	}
	list := commentList{User: c.actor.Login}
	for _, one := range found {
		e := newCommentElement(one)
		e.commentSubject = commentSubject(one.On)
		list.All = append(list.All, e)
	}
	return c.xml(list)
}

func (s *server) commentHistory(c *call, id int64) error {
	versions, err := s.Comments.History(c.ctx, c.actor, id)
	if err != nil {
		return err
	}
	history := struct {
		XMLName xml.Name         `xml:"comment_history"`
		ID      int64            `xml:"comment,attr"`
		All     []commentElement `xml:"comment"`
	}{ID: id}
	for _, version := range versions {
		e := newCommentElement(version)
		e.When = spelledTime(version.Written)
		history.All = append(history.All, e)
	}
	return c.xml(history)
}

func (s *server) addComment(c *call, on comment.Subject) error {
	parent, err := c.number("parent_id", 0)
	if err != nil {
		return err
	}
	text, err := c.readBody()
	if err != nil {
		return err
	}
	id, err := s.Comments.Add(c.ctx, c.actor, on, parent, string(text))
	if err != nil {
		return err
	}
	return c.created(id)
}

func (s *server) editComment(c *call, id int64) error {
	text, err := c.readBody()
	if err != nil {
		return err
	}
	return c.done(s.Comments.Edit(c.ctx, c.actor, id, string(text)))
}
