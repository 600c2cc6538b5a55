package api

import (
	"encoding/xml"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/publish"
)

func (s *server) publishedRoutes() []route {
	return []route{
		{pattern: "GET /published", summary: "List the projects that have published.", handle: s.publishedProjects},
		{pattern: "GET /published/{project}", summary: "List a project's published repositories.", handle: s.publishedRepositories},
		{pattern: "GET /published/{project}/{repository}/{path...}", summary: "List or download published files, or show the status.", params: "view", handle: s.published},
	}
}

func (s *server) publishedProjects(c *call) error {
	names, err := s.Publisher.Projects(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.xml(obsxml.Names(names))
}

func (s *server) publishedRepositories(c *call) error {
	p, err := s.Projects.Get(c.ctx, c.actor, c.path("project"), false)
	if err != nil {
		return err
	}
	entries, err := s.Publisher.List(c.ctx, c.actor, publish.Location{Project: p.Name})
	if err != nil && fault.KindOf(err) != fault.KindNotFound {
		return err
	}
	return c.xml(publishedDirectory(entries))
}

func (s *server) published(c *call) error {
	l := publish.Location{Project: c.path("project"), Repository: c.path("repository"), Path: strings.TrimSuffix(c.path("path"), "/")}
	if c.query.Has("view") {
		if c.param("view") != "status" || l.Path != "" {
			return c.badParam("view", "status, on a repository")
		}
		return s.publishedStatus(c, l)
	}
	if err := s.publishedFile(c, l); fault.KindOf(err) != fault.KindNotFound {
		return err
	}
	entries, err := s.Publisher.List(c.ctx, c.actor, l)
	if err != nil {
		return err
	}
	return c.xml(publishedDirectory(entries))
}

func publishedDirectory(entries []publish.Entry) obsxml.Directory {
	var names []string
	for _, e := range entries {
		names = append(names, e.Name)
	}
	return obsxml.Names(names)
}

type leftOutFile struct {
	Name    string `xml:"name,attr"`
	Arch    string `xml:"arch,attr"`
	Package string `xml:"package,attr"`
	Reason  string `xml:",chardata"`
}

func (s *server) publishedStatus(c *call, l publish.Location) error {
	status, err := s.Publisher.StatusFor(c.ctx, c.actor, l.Project, l.Repository)
	if err != nil {
		return err
	}
	var leftOut []leftOutFile
	for _, o := range status.LeftOut {
		leftOut = append(leftOut, leftOutFile(o))
	}
	return c.xml(struct {
		XMLName xml.Name      `xml:"status"`
		Code    publish.State `xml:"code,attr"`
		Details string        `xml:"details,omitempty"`
		EndTime int64         `xml:"endtime,omitempty"`
		BuildID int64         `xml:"buildid,omitempty"`
		LeftOut []leftOutFile `xml:"leftout"`
	}{Code: status.State, Details: status.Details(), EndTime: max(status.Time.Unix(), 0), BuildID: status.Serial, LeftOut: leftOut})
}
