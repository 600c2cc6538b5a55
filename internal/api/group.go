package api

import (
	"cmp"
	"context"
	"encoding/xml"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

func (s *server) groupRoutes() []route {
	return []route{
		{pattern: "GET /group", summary: "List the groups.", params: "login prefix", handle: s.listGroups},
		{pattern: "GET /person/{login}/group", summary: "List the groups of a user.", handle: s.listGroups},
		{pattern: "GET /group/{group}", summary: "Show a group.", handle: s.getGroup},
		{pattern: "PUT /group/{group}", summary: "Replace or create a group.", handle: s.putGroup},
		{pattern: "DELETE /group/{group}", summary: "Delete a group.", handle: s.deleteGroup},
		{pattern: "POST /group/{group}?cmd=add_user", summary: "Add a member.", params: "userid", handle: groupCommand("userid", s.Accounts.AddMember)},
		{pattern: "POST /group/{group}?cmd=remove_user", summary: "Remove a member.", params: "userid", handle: groupCommand("userid", s.Accounts.RemoveMember)},
		{pattern: "POST /group/{group}?cmd=set_email", summary: "Set a group's address.", params: "email", handle: groupCommand("email", s.Accounts.SetGroupEmail)},
	}
}

type groupDocument struct {
	XMLName     xml.Name        `xml:"group"`
	Title       string          `xml:"title"`
	Email       string          `xml:"email,omitempty"`
	Maintainers []userReference `xml:"maintainer"`
	People      struct {
		Members []userReference `xml:"person"`
	} `xml:"person"`
}

func (s *server) listGroups(c *call) error {
	names, err := s.Accounts.Groups(c.ctx, c.actor, cmp.Or(c.path("login"), c.param("login")), c.param("prefix"))
	if err != nil {
		return err
	}
	return c.xml(countedNames(names))
}

func (s *server) getGroup(c *call) error {
	g, err := s.Accounts.Group(c.ctx, c.actor, c.path("group"))
	if err != nil {
		return err
	}
	doc := groupDocument{Title: g.Name, Email: g.Email, Maintainers: userReferences(g.Maintainers)}
	doc.People.Members = userReferences(g.Members)
	return c.xml(doc)
}

func (s *server) putGroup(c *call) error {
	var doc groupDocument
	if err := c.readXML(&doc); err != nil {
		return err
	}
	name := c.path("group")
	if err := checkSameName("group", cmp.Or(doc.Title, name), name); err != nil {
		return err
	}
	return c.done(s.Accounts.PutGroup(c.ctx, c.actor, account.Group{
		Name: name, Email: doc.Email, Members: referencedLogins(doc.People.Members), Maintainers: referencedLogins(doc.Maintainers),
	}))
}

func (s *server) deleteGroup(c *call) error {
	return c.done(s.Accounts.DeleteGroup(c.ctx, c.actor, c.path("group")))
}

// groupCommand handles a command that takes one parameter.
func groupCommand(param string, run func(ctx context.Context, actor account.User, group, value string) error) func(*call) error {
	return func(c *call) error {
		if !c.query.Has(param) {
			return fault.Invalid("missing_parameter", "the parameter %s is required", param)
		}
		return c.done(run(c.ctx, c.actor, c.path("group"), c.param(param)))
	}
}

func userReferences(logins []string) []userReference {
	references := make([]userReference, len(logins))
	for i, login := range logins {
		references[i].Login = login
	}
	return references
}

// referencedLogins passes over the blank that osc's template for a group has.
func referencedLogins(references []userReference) (logins []string) {
	for _, r := range references {
		if r.Login != "" {
			logins = append(logins, r.Login)
		}
	}
	return logins
}
