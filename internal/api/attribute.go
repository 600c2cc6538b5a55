package api

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

func (s *server) attributeRoutes() []route {
	const namespace, definition = " /attribute/{namespace}", " /attribute/{namespace}/{name}"
	return slices.Concat([]route{
		{pattern: "GET /attribute", summary: "List the namespaces of attributes.", handle: s.listAttributeNamespaces},
		{pattern: "GET" + namespace, summary: "List the attributes that a namespace defines.", handle: s.listAttributeDefinitions},
		{pattern: "DELETE" + namespace, summary: "Delete a namespace with all its attributes.", handle: s.deleteAttributeNamespace},
		{pattern: "GET" + namespace + "/_meta", summary: "Read a namespace.", handle: s.getAttributeNamespace},
		{pattern: "PUT" + namespace + "/_meta", summary: "Create or change a namespace.", handle: s.putAttributeNamespace},
		{pattern: "POST" + namespace + "/_meta", summary: "Create or change a namespace.", handle: s.putAttributeNamespace},
		{pattern: "DELETE" + namespace + "/_meta", summary: "Delete a namespace with all its attributes.", handle: s.deleteAttributeNamespace},
		{pattern: "DELETE" + definition, summary: "Delete an attribute's definition and all its uses.", handle: s.deleteAttributeDefinition},
		{pattern: "GET" + definition + "/_meta", summary: "Read an attribute's definition.", handle: s.getAttributeDefinition},
		{pattern: "PUT" + definition + "/_meta", summary: "Define an attribute.", handle: s.putAttributeDefinition},
		{pattern: "POST" + definition + "/_meta", summary: "Define an attribute.", handle: s.putAttributeDefinition},
		{pattern: "DELETE" + definition + "/_meta", summary: "Delete an attribute's definition and all its uses.", handle: s.deleteAttributeDefinition},
	},
		s.attributeValueRoutes("/source/{project}", "project"),
		s.attributeValueRoutes("/source/{project}/{package}", "package"),
		s.attributeValueRoutes("/source/{project}/{package}/{binary}", "binary"),
	)
}

func (s *server) attributeValueRoutes(owner, kind string) []route {
	const params = "with_default with_project"
	all, one := " "+owner+"/_attribute", " "+owner+"/_attribute/{attribute}"
	return []route{
		{pattern: "GET" + all, summary: "List the attributes of a " + kind + ".", params: params, handle: s.getAttributes},
		{pattern: "POST" + all, summary: "Set attributes of a " + kind + ".", handle: s.setAttributes},
		{pattern: "GET" + one, summary: "Read an attribute of a " + kind + ".", params: params, handle: s.getAttributes},
		{pattern: "POST" + one, summary: "Set an attribute of a " + kind + ".", handle: s.setAttributes},
		{pattern: "PUT" + one, summary: "Set an attribute of a " + kind + ".", handle: s.setAttributes},
		{pattern: "DELETE" + one, summary: "Remove an attribute from a " + kind + ".", handle: s.deleteAttribute},
	}
}

func attributeOwner(c *call) attribute.Owner {
	o := attribute.Owner{Project: c.path("project"), Package: c.path("package"), Binary: c.path("binary")}
	if o.Package == "_project" {
		o.Package = ""
	}
	return o
}

func (s *server) getAttributes(c *call) error {
	list, err := s.Attributes.List(c.ctx, c.actor, attributeOwner(c),
		attribute.Query{Name: c.path("attribute"), WithDefault: c.flag("with_default"), WithProject: c.flag("with_project")})
	if err != nil {
		return err
	}
	return c.xml(list)
}

func (s *server) setAttributes(c *call) error {
	var list attribute.List
	if err := c.readXML(&list); err != nil {
		return err
	}
	for _, a := range list.Attributes {
		if err := checkAttributePath(a.FullName(), cmp.Or(c.path("attribute"), a.FullName())); err != nil {
			return err
		}
	}
	return c.done(s.Attributes.Set(c.ctx, c.actor, attributeOwner(c), list.Attributes))
}

func checkAttributePath(inDocument, inPath string) error {
	if inDocument != inPath {
		return fault.Invalid("illegal_request", "the document names %.200q, and the path %.200q", inDocument, inPath)
	}
	return nil
}

func (s *server) deleteAttribute(c *call) error {
	return c.done(s.Attributes.Delete(c.ctx, c.actor, attributeOwner(c), c.path("attribute")))
}

func attributeDirectory(c *call, names []string, err error) error {
	if err != nil {
		return err
	}
	directory := obsxml.Names(names)
	directory.Count = strconv.Itoa(len(names))
	return c.xml(directory)
}

func (s *server) listAttributeNamespaces(c *call) error {
	names, err := s.Attributes.Namespaces(c.ctx)
	return attributeDirectory(c, names, err)
}

func (s *server) listAttributeDefinitions(c *call) error {
	names, err := s.Attributes.Definitions(c.ctx, c.path("namespace"))
	return attributeDirectory(c, names, err)
}

func (s *server) getAttributeNamespace(c *call) error {
	namespace, err := s.Attributes.Namespace(c.ctx, c.path("namespace"))
	if err != nil {
		return err
	}
	return c.xml(namespace)
}

func (s *server) putAttributeNamespace(c *call) error {
	var namespace attribute.Namespace
	if err := c.readXML(&namespace); err != nil {
		return err
	}
	if err := checkAttributePath(namespace.Name, c.path("namespace")); err != nil {
		return err
	}
	return c.done(s.Attributes.PutNamespace(c.ctx, c.actor, namespace))
}

func (s *server) deleteAttributeNamespace(c *call) error {
	return c.done(s.Attributes.DeleteNamespace(c.ctx, c.actor, c.path("namespace")))
}

func definedAttribute(c *call) string { return c.path("namespace") + ":" + c.path("name") }

func (s *server) getAttributeDefinition(c *call) error {
	definition, err := s.Attributes.Definition(c.ctx, definedAttribute(c))
	if err != nil {
		return err
	}
	return c.xml(definition)
}

func (s *server) putAttributeDefinition(c *call) error {
	var definition attribute.Definition
	if err := c.readXML(&definition); err != nil {
		return err
	}
	if err := checkAttributePath(definition.FullName(), definedAttribute(c)); err != nil {
		return err
	}
	return c.done(s.Attributes.PutDefinition(c.ctx, c.actor, definition))
}

func (s *server) deleteAttributeDefinition(c *call) error {
	return c.done(s.Attributes.DeleteDefinition(c.ctx, c.actor, definedAttribute(c)))
}
