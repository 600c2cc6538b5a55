package api

import (
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

func (s *server) branchRoutes() []route {
	const target = "target_project force noaccess add_repositories add_repositories_rebuild add_repositories_block comment"
	return []route{
		{pattern: "POST /source/{project}/{package}?cmd=branch", summary: "Branch a package.", handle: s.branchPackage,
			params: target + " target_package rev linkrev ignoredevel missingok newinstance extend_package_names"},
		{pattern: "POST /source?cmd=branch", summary: "Branch the sources of a request.", params: target + " request", handle: s.cloneRequest},
	}
}

func (c *call) branchOrder() branch.Order {
	return branch.Order{
		Project: c.path("project"), Package: c.path("package"), Rev: c.param("rev"), LinkRev: c.param("linkrev"),
		IgnoreDevel: c.flag("ignoredevel"), MissingOK: c.flag("missingok"), NewInstance: c.flag("newinstance"),
		TargetProject: c.param("target_project"), TargetPackage: c.param("target_package"),
		Force: c.flag("force"), Hidden: c.flag("noaccess"), ExtendNames: c.flag("extend_package_names"),
		AddRepositories: c.flag("add_repositories"), Rebuild: c.param("add_repositories_rebuild"), Block: c.param("add_repositories_block"),
		Comment: c.param("comment"),
	}
}

func (s *server) branchPackage(c *call) error {
	return c.branched(s.Branches.Branch(c.ctx, c.actor, c.branchOrder()))
}

func (s *server) cloneRequest(c *call) error {
	if !c.query.Has("request") {
		return fault.Invalid("missing_parameter", "the parameter request is required")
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
