package api

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// projectRoutes are those of /source that concern meta. Here and for sources, a parameter "user"
// is what osc says of itself; the login that was proved is recorded.
func (s *server) projectRoutes() []route {
	const flagParams = "flag repository arch comment"
	return []route{
		{pattern: "GET /source", summary: "List the projects.", params: "deleted", handle: s.listProjects},
		{pattern: "GET /source/{project}", summary: "List the packages of a project.", params: "deleted expand view changes package* nofilename", handle: s.listPackages},
		{pattern: "DELETE /source/{project}", summary: "Delete a project.", params: "force remove_linking_repositories comment", handle: s.deleteProject},
		{pattern: "POST /source/{project}?cmd=undelete", summary: "Bring a deleted project back.",
			params: "comment", handle: s.undeleteProject},
		{pattern: "POST /source/{project}?cmd=set_flag", summary: "Set a flag of a project.",
			params: flagParams + " status", handle: s.setFlag},
		{pattern: "POST /source/{project}?cmd=remove_flag", summary: "Remove a flag of a project.",
			params: flagParams, handle: s.setFlag},
		{pattern: "POST /source/{project}?cmd=unlock", summary: "Unlock a project.", params: "comment", handle: s.unlock},
		{pattern: "GET /source/{project}/_meta", summary: "Read the meta of a project.", params: "rev meta deleted view", handle: s.getMeta},
		{pattern: "PUT /source/{project}/_meta", summary: "Create a project, or change its meta.",
			params: "force remove_linking_repositories comment user", handle: s.putProject},
		{pattern: "GET /source/{project}/_config", summary: "Read the project config.", params: "rev deleted view", handle: s.getConfig},
		{pattern: "PUT /source/{project}/_config", summary: "Replace the project config.",
			params: "force comment user", handle: s.putConfig},
		{pattern: "DELETE /source/{project}/_config", summary: "Empty the project config.",
			params: "comment", handle: s.putConfig},

		{pattern: "DELETE /source/{project}/{package}", summary: "Delete a package.", params: "force comment", handle: s.deletePackage},
		{pattern: "POST /source/{project}/{package}?cmd=undelete", summary: "Bring a deleted package back.",
			params: "comment", handle: s.undeletePackage},
		{pattern: "POST /source/{project}/{package}?cmd=set_flag", summary: "Set a flag of a package.",
			params: flagParams + " status", handle: s.setFlag},
		{pattern: "POST /source/{project}/{package}?cmd=remove_flag", summary: "Remove a flag of a package.",
			params: flagParams, handle: s.setFlag},
		{pattern: "POST /source/{project}/{package}?cmd=unlock", summary: "Unlock a package.",
			params: "comment", handle: s.unlock},
		{pattern: "GET /source/{project}/{package}/_meta", summary: "Read the meta of a package.",
			params: "rev meta deleted expand view", handle: s.getMeta},
		{pattern: "PUT /source/{project}/{package}/_meta", summary: "Create a package, or change its meta.",
			params: "force comment user", handle: s.putPackage},
	}
}

func (s *server) listProjects(c *call) error {
	names, err := s.Projects.List(c.ctx, c.actor, c.flag("deleted"))
	if err != nil {
		return err
	}
	return c.xml(obsxml.Names(names))
}

func (s *server) listPackages(c *call) error {
	if c.wantsIssues() {
		return s.listIssues(c)
	}
	if c.query.Has("view") {
		return s.projectInfo(c)
	}
	if c.query.Has("package") {
		return fault.Invalid("invalid_parameter", "the parameter package needs view=info")
	}
	names, err := s.Projects.ListPackages(c.ctx, c.actor, c.path("project"), c.flag("deleted"))
	if err != nil {
		return err
	}
	// OBS adds the flavors whenever it is asked with deleted=0.
	var flavors map[string][]string
	if c.query.Has("deleted") && !c.flag("deleted") {
		if flavors, err = s.Sources.Flavors(c.ctx, c.actor, c.path("project")); err != nil {
			return err
		}
	}
	var origins map[string]string
	if c.flag("expand") && !c.flag("deleted") {
		if origins, err = s.Projects.ListInherited(c.ctx, c.actor, c.path("project")); err != nil {
			return err
		}
		names = slices.AppendSeq(names, maps.Keys(origins))
		slices.Sort(names)
	}
	var d obsxml.Directory
	for _, name := range names {
		d.Entries = append(d.Entries, obsxml.Entry{Name: name, OriginProject: origins[name]})
		for _, flavor := range flavors[name] {
			d.Entries = append(d.Entries, obsxml.Entry{Name: name + ":" + flavor, OriginPackage: name})
		}
	}
	d.Count = strconv.Itoa(len(d.Entries))
	return c.xml(d)
}

func (c *call) edit() project.Edit {
	return project.Edit{Comment: c.param("comment"), Force: c.flag("force"), RemoveLinking: c.flag("remove_linking_repositories")}
}

func (s *server) deleteProject(c *call) error {
	return c.done(s.Projects.Delete(c.ctx, c.actor, c.path("project"), c.edit()))
}

func (s *server) undeleteProject(c *call) error {
	return c.done(s.Projects.Undelete(c.ctx, c.actor, c.path("project"), c.param("comment")))
}

func (s *server) deletePackage(c *call) error {
	return c.done(s.Projects.DeletePackage(c.ctx, c.actor, c.path("project"), c.path("package"), c.edit()))
}

func (s *server) undeletePackage(c *call) error {
	return c.done(s.Projects.UndeletePackage(c.ctx, c.actor, c.path("project"), c.path("package"), c.param("comment")))
}

func (s *server) setFlag(c *call) error {
	if c.param("cmd") == "set_flag" && c.param("status") == "" {
		return c.badParam("status", "enable or disable")
	}
	return c.done(s.Projects.SetFlag(c.ctx, c.actor, c.path("project"), c.path("package"), project.FlagChange{
		Flag:    obsxml.FlagName(c.param("flag")),
		Scope:   obsxml.Scope{Repository: c.param("repository"), Arch: c.param("arch")},
		Status:  c.param("status"),
		Comment: c.param("comment"),
	}))
}

func (s *server) unlock(c *call) error {
	return c.done(s.Projects.Unlock(c.ctx, c.actor, c.path("project"), c.path("package"), c.param("comment")))
}

func (s *server) getMeta(c *call) error {
	ref := c.sourceRef()
	if ref.Meta = true; c.query.Has("view") {
		return s.blame(c, ref, project.MetaFile)
	}
	content, err := s.Sources.Document(c.ctx, c.actor, ref)
	if err != nil {
		return err
	}
	return c.send(http.StatusOK, xmlType, content)
}

func (s *server) getConfig(c *call) error {
	if c.query.Has("view") {
		return s.blame(c, c.sourceRef(), project.ConfigFile)
	}
	content, err := s.Sources.Document(c.ctx, c.actor, c.sourceRef())
	if err != nil {
		return err
	}
	return c.text(content)
}

func checkSameName(what, inBody, inPath string) error {
	if inBody != inPath {
		return fault.Invalid("invalid_"+what+"_name", "the document names %s %.200q, but the address names %.200q", what, inBody, inPath)
	}
	return nil
}

func (s *server) putProject(c *call) error {
	body, err := c.readBody()
	if err != nil {
		return err
	}
	meta, err := obsxml.ParseProject(body)
	if err != nil {
		return err
	}
	if err := checkSameName("project", meta.Name, c.path("project")); err != nil {
		return err
	}
	_, err = s.Projects.PutMeta(c.ctx, c.actor, meta, c.edit())
	return c.done(err)
}

func (s *server) putPackage(c *call) error {
	body, err := c.readBody()
	if err != nil {
		return err
	}
	meta, err := obsxml.ParsePackage(body)
	if err != nil {
		return err
	}
	meta.Project = cmp.Or(meta.Project, c.path("project"))
	if err := cmp.Or(checkSameName("project", meta.Project, c.path("project")), checkSameName("package", meta.Name, c.path("package"))); err != nil {
		return err
	}
	_, err = s.Projects.PutPackage(c.ctx, c.actor, meta, c.param("comment"))
	return c.done(err)
}

func (s *server) putConfig(c *call) error {
	text, err := c.readBody()
	if err != nil {
		return err
	}
	if c.r.Method == http.MethodDelete {
		text = nil
	}
	return c.done(s.Projects.PutConfig(c.ctx, c.actor, c.path("project"), string(text), c.param("comment")))
}
