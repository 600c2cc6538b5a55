package api

import (
	"cmp"

	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/maintenance"
)

func (s *server) maintenanceRoutes() []route {
	return []route{
		{pattern: "POST /source/{project}?cmd=createmaintenanceincident", params: "noaccess", handle: s.createIncident,
			summary: "Open an empty incident. The body is its description."},
		{pattern: "POST /source/{project}?cmd=retract", params: "comment", handle: s.retractIncident,
			summary: "Delete all that an incident has released."},
		{pattern: "POST /source/{project}?cmd=createpatchinfo", params: "name comment force", handle: s.createPatchinfo,
			summary: "Create a patchinfo with the issues that the project's branches fix."},
		{pattern: "POST /source/{project}/{package}?cmd=updatepatchinfo", handle: s.updatePatchinfo,
			summary: "Add to a patchinfo the issues that the project's branches fix."},
		{pattern: "POST /source/{project}?cmd=addchannels", params: "mode", handle: s.addChannels,
			summary: "Branch the channels that list binaries of any package."},
		{pattern: "POST /source/{project}/{package}?cmd=addchannels", params: "mode", handle: s.addChannels,
			summary: "Branch the channels that list binaries of a package."},
		{pattern: "POST /source/{project}?cmd=modifychannels", params: "mode", handle: s.modifyChannels,
			summary: "Add the repositories of the targets of all channels."},
		{pattern: "POST /source/{project}/{package}?cmd=enablechannel", handle: s.enableChannel,
			summary: "Add the repositories of all targets of a channel."},
		{pattern: "POST /source/{project}/{package}?cmd=addcontainers", params: "extend_package_names", handle: s.addContainers,
			summary: "Branch the containers that hold binaries of a package, of which there are none."},
	}
}

func (s *server) createIncident(c *call) error {
	description, err := c.readBody()
	if err != nil {
		return err
	}
	name, err := s.Maintenance.CreateIncident(c.ctx, c.actor, c.path("project"), string(description), c.flag("noaccess"))
	return c.branched(branch.Result{TargetProject: name}, err)
}

func (s *server) retractIncident(c *call) error {
	return c.done(s.Maintenance.Retract(c.ctx, c.actor, c.path("project"), c.param("comment")))
}

func (s *server) createPatchinfo(c *call) error {
	name := cmp.Or(c.param("name"), maintenance.DefaultPatchinfo)
	if err := s.Maintenance.CreatePatchinfo(c.ctx, c.actor, c.path("project"), name, c.param("comment"), c.flag("force")); err != nil {
		return err
	}
	return c.xml(obsxml.Status{Code: "ok", Summary: "Ok", Data: []obsxml.Datum{{Name: "targetproject", Value: c.path("project")}, {Name: "targetpackage", Value: name}}})
}

func (s *server) updatePatchinfo(c *call) error {
	return c.done(s.Maintenance.UpdatePatchinfo(c.ctx, c.actor, c.path("project"), c.path("package")))
}

func (s *server) addChannels(c *call) error {
	return c.done(s.Maintenance.AddChannels(c.ctx, c.actor, c.path("project"), c.path("package"), maintenance.Mode(c.param("mode"))))
}

func (s *server) modifyChannels(c *call) error {
	return c.done(s.Maintenance.ModifyChannels(c.ctx, c.actor, c.path("project"), "", maintenance.Mode(c.param("mode"))))
}

func (s *server) enableChannel(c *call) error {
	return c.done(s.Maintenance.ModifyChannels(c.ctx, c.actor, c.path("project"), c.path("package"), maintenance.EnableAll))
}

func (s *server) addContainers(c *call) error {
	return c.done(s.Maintenance.AddContainers(c.ctx, c.actor, c.path("project"), c.path("package")))
}
