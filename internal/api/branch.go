package api

import (
	"encoding/xml"

	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

func (s *server) branchRoutes() []route {
	const target = "target_project force noaccess add_repositories add_repositories_rebuild add_repositories_block comment"
	return []route{
		{pattern: "POST /source/{project}/{package}?cmd=branch", summary: "Branch a package.", handle: s.branchPackage,
			params: target + " target_package rev linkrev ignoredevel missingok newinstance extend_package_names maintenance update_project_attribute"},
		{pattern: "POST /source?cmd=branch", summary: "Branch the sources of a request, or a package wherever it is maintained.", handle: s.branchMany,
			params: target + " request attribute package update_project_attribute ignoredevel maintenance dryrun"},
	}
}

func (c *call) branchOrder() branch.Order {
	return branch.Order{
		Project: c.path("project"), Package: c.path("package"), Rev: c.param("rev"), LinkRev: c.param("linkrev"),
		IgnoreDevel: c.flag("ignoredevel"), MissingOK: c.flag("missingok"), NewInstance: c.flag("newinstance"),
		TargetProject: c.param("target_project"), TargetPackage: c.param("target_package"),
		Force: c.flag("force"), Hidden: c.flag("noaccess"), ExtendNames: c.flag("extend_package_names"),
		AddRepositories: c.flag("add_repositories"), Rebuild: c.param("add_repositories_rebuild"), Block: c.param("add_repositories_block"),
		Maintenance: c.flag("maintenance"), UpdateAttribute: c.param("update_project_attribute"), Comment: c.param("comment"),
	}
}

func (s *server) branchPackage(c *call) error {
	return c.branched(s.Branches.Branch(c.ctx, c.actor, c.branchOrder()))
}

func (s *server) branchMany(c *call) error {
	o := c.branchOrder()
	switch o.Package = c.param("package"); {
	case c.query.Has("request"):
		return s.cloneRequest(c)
	case o.Package == "" && !c.query.Has("attribute"):
		return fault.Invalid("missing_parameter", "one of the parameters request, package and attribute is required")
	case !c.flag("dryrun"):
		return c.branched(s.Branches.BranchAll(c.ctx, c.actor, c.param("attribute"), o))
	}
	instances, err := s.Branches.Instances(c.ctx, c.actor, c.param("attribute"), o)
	if err != nil {
		return err
	}
	var doc instancesDocument
	for _, i := range instances {
		one := instanceDocument{Linked: obsxml.Linked{Project: i.SourceProject, Package: i.SourcePackage}, Target: obsxml.Linked{Project: i.TargetProject, Package: i.TargetPackage}}
		if i.Content.Project != "" {
			one.Devel = &i.Content
		}
		doc.Packages = append(doc.Packages, one)
	}
	return c.xml(doc)
}

type instancesDocument struct {
	XMLName  xml.Name           `xml:"collection"`
	Packages []instanceDocument `xml:"package"`
}

type instanceDocument struct {
	obsxml.Linked
	Devel  *obsxml.Linked `xml:"devel"`
	Target obsxml.Linked  `xml:"target"`
}

func (s *server) cloneRequest(c *call) error {
	for _, name := range []string{"attribute", "package", "update_project_attribute", "ignoredevel", "maintenance", "dryrun"} {
		if c.query.Has(name) {
			return fault.Invalid("invalid_parameter", "the parameter %s does not go with request", name)
		}
	}
	id, err := c.number("request", 0)
	if err != nil {
		return err
	}
	return c.branched(s.Branches.Clone(c.ctx, c.actor, id, c.branchOrder()))
}

func (c *call) branched(r branch.Result, err error) error {
	if err != nil {
		return err
	}
	status := obsxml.Status{Code: "ok", Summary: "Ok", Data: []obsxml.Datum{{Name: "targetproject", Value: r.TargetProject}}}
	if r.TargetPackage != "" {
		status.Data = append(status.Data, obsxml.Datum{Name: "targetpackage", Value: r.TargetPackage},
			obsxml.Datum{Name: "sourceproject", Value: r.SourceProject}, obsxml.Datum{Name: "sourcepackage", Value: r.SourcePackage})
	}
	return c.xml(status)
}
