package api

import (
	"encoding/xml"
	"strings"

	"github.com/packhouse-build/packhouse/internal/search"
)

func (s *server) ownerRoutes() []route {
	const scope = "project attribute filter devel limit"
	const owners, missing = "Find who is responsible for what.", "Find the packages that nobody is responsible for."
	return []route{
		{pattern: "GET /search/owner", summary: owners, params: scope + " binary package user group", handle: s.searchOwners},
		{pattern: "POST /search/owner", summary: owners, params: scope + " binary package user group", reads: true, handle: s.searchOwners},
		{pattern: "GET /search/missing_owner", summary: missing, params: scope, handle: s.searchMissingOwners},
		{pattern: "POST /search/missing_owner", summary: missing, params: scope, reads: true, handle: s.searchMissingOwners},
	}
}

func (c *call) ownerScope() (search.Scope, error) {
	scope := search.Scope{Project: c.param("project"), Attribute: c.param("attribute")}
	if c.query.Has("filter") {
		// An empty filter differs from none.
		scope.Roles = append([]string{}, strings.FieldsFunc(c.param("filter"), func(r rune) bool { return r == ',' })...)
	}
	if c.query.Has("devel") {
		scope.Devel = new(c.flag("devel"))
	}
	limit, err := c.number("limit", 0)
	if c.query.Has("limit") {
		scope.Limit = &limit
	}
	return scope, err
}

func (s *server) searchOwners(c *call) error {
	scope, err := c.ownerScope()
	if err != nil {
		return err
	}
	owners, err := s.Search.Owners(c.ctx, c.actor, search.OwnerQuery{
		Scope: scope, Binary: c.param("binary"), Package: c.param("package"), User: c.param("user"), Group: c.param("group"),
	})
	if err != nil {
		return err
	}
	return sendOwners(c, "owner", owners)
}

func (s *server) searchMissingOwners(c *call) error {
	scope, err := c.ownerScope()
	if err != nil {
		return err
	}
	missing, err := s.Search.MissingOwners(c.ctx, c.actor, scope)
	if err != nil {
		return err
	}
	return sendOwners(c, "missing_owner", missing)
}

type ownerDocument struct {
	XMLName xml.Name
	Root    string      `xml:"rootproject,attr"`
	Project string      `xml:"project,attr"`
	Package string      `xml:"package,attr,omitempty"`
	Persons []ownerRole `xml:"person"`
	Groups  []ownerRole `xml:"group"`
}

type ownerRole struct {
	Name string `xml:"name,attr"`
	Role string `xml:"role,attr"`
}

func sendOwners(c *call, element string, owners []search.Owner) error {
	var collection struct {
		XMLName xml.Name `xml:"collection"`
		Owners  []ownerDocument
	}
	for _, o := range owners {
		doc := ownerDocument{XMLName: xml.Name{Local: element}, Root: o.Root, Project: o.Project, Package: o.Package}
		for _, p := range o.Persons {
			doc.Persons = append(doc.Persons, ownerRole{p.Login, p.Role})
		}
		for _, g := range o.Groups {
			doc.Groups = append(doc.Groups, ownerRole{g.Group, g.Role})
		}
		collection.Owners = append(collection.Owners, doc)
	}
	return c.xml(collection)
}
