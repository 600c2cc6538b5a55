package api

import (
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/staging"
)

// maxWaiting bounds a page of a backlog or of the exclusions.
const maxWaiting = 10_000

func (s *server) stagingRoutes() []route {
	const (
		workflow = " /staging/{project}"
		one      = workflow + "/staging_projects/{staging}"
		parts    = "requests status history"
	)
	return append(s.checkRoutes(), []route{
		{pattern: "POST" + workflow + "/workflow", summary: "Give a project a staging workflow with two staging projects.", handle: s.createWorkflow},
		{pattern: "GET" + workflow + "/workflow", summary: "Show the managers of a staging workflow.", handle: s.getWorkflow, auth: authOptional},
		{pattern: "PUT" + workflow + "/workflow", summary: "Change the managers of a staging workflow.", handle: s.putWorkflow},
		{pattern: "DELETE" + workflow + "/workflow", summary: "End a staging workflow.", params: "with_staging_projects", handle: s.deleteWorkflow},

		{pattern: "GET" + workflow + "/staging_projects", summary: "List the staging projects.", params: parts, handle: s.listStagings, auth: authOptional},
		{pattern: "POST" + workflow + "/staging_projects", summary: "Add staging projects, new or existing.", handle: s.addStagings},
		{pattern: "GET" + one, summary: "Show a staging project.", params: parts, handle: s.getStaging, auth: authOptional},
		{pattern: "POST" + one + "/copy/{name}", summary: "Add a staging project that is set up like another.", handle: s.copyStaging},
		{pattern: "POST" + one + "/accept", summary: "Accept all requests of a staging project, or none.", params: "force", handle: s.acceptStaging},

		{pattern: "GET" + one + "/staged_requests", summary: "List the requests of a staging project.", handle: s.stagedRequests, auth: authOptional},
		{pattern: "POST" + one + "/staged_requests", summary: "Stage requests, or move them from other staging projects.", params: "remove_exclusion", handle: s.stage},
		{pattern: "DELETE" + one + "/staged_requests", summary: "Return requests of a staging project to the backlog.", handle: s.unstage},
		{pattern: "DELETE" + workflow + "/staged_requests", summary: "Return staged requests to the backlog.", handle: s.unstage},

		{pattern: "GET" + workflow + "/backlog", summary: "List the requests that are neither staged nor excluded.", params: "limit offset", handle: s.backlog, auth: authOptional},
		{pattern: "GET" + workflow + "/excluded_requests", summary: "List the excluded requests.", params: "limit offset", handle: s.excluded, auth: authOptional},
		{pattern: "POST" + workflow + "/excluded_requests", summary: "Exclude requests from the backlog.", handle: s.exclude},
		{pattern: "DELETE" + workflow + "/excluded_requests", summary: "Return excluded requests to the backlog.", handle: s.readmit},
	}...)
}

type workflowXML struct {
	XMLName  xml.Name `xml:"workflow"`
	Managers string   `xml:"managers,attr"`
}

func (s *server) createWorkflow(c *call) error {
	var doc workflowXML
	if err := c.readXML(&doc); err != nil {
		return err
	}
	return c.done(s.Stagings.Create(c.ctx, c.actor, c.path("project"), doc.Managers))
}

func (s *server) getWorkflow(c *call) error {
	w, _, err := s.Stagings.Get(c.ctx, c.actor, c.path("project"))
	if err != nil {
		return err
	}
	return c.xml(workflowXML{Managers: w.Managers})
}

func (s *server) putWorkflow(c *call) error {
	var doc workflowXML
	if err := c.readXML(&doc); err != nil {
		return err
	}
	return c.done(s.Stagings.SetManagers(c.ctx, c.actor, c.path("project"), doc.Managers))
}

func (s *server) deleteWorkflow(c *call) error {
	return c.done(s.Stagings.Delete(c.ctx, c.actor, c.path("project"), func(string) bool { return c.flag("with_staging_projects") }))
}

func (s *server) addStagings(c *call) error {
	var doc struct {
		XMLName xml.Name `xml:"workflow"`
		Names   []string `xml:"staging_project"`
	}
	if err := c.readXML(&doc); err != nil {
		return err
	}
	for i, name := range doc.Names {
		doc.Names[i] = strings.TrimSpace(name)
	}
	return c.done(s.Stagings.AddProjects(c.ctx, c.actor, c.path("project"), doc.Names...))
}

func (s *server) copyStaging(c *call) error {
	return c.done(s.Stagings.CopyProject(c.ctx, c.actor, c.path("project"), c.path("staging"), c.path("name")))
}

func (s *server) acceptStaging(c *call) error {
	return c.done(s.Stagings.Accept(c.ctx, c.actor, c.path("project"), c.path("staging"), c.flag("force")))
}

// namedRequests reads the requests that a document with that root names, with their descriptions.
func (c *call) namedRequests(root string) (ids []int64, descriptions map[int64]string, err error) {
	var doc struct {
		XMLName  xml.Name
		Requests []struct {
			ID          string `xml:"id,attr"`
			Description string `xml:"description,attr"`
			// Package lets a listing be sent back.
			Package string `xml:"package,attr"`
		} `xml:"request"`
	}
	if err := c.readXML(&doc); err != nil {
		return nil, nil, err
	}
	// OBS's own examples give <requests> for exclusions too.
	if name := doc.XMLName.Local; name != root && name != "requests" {
		return nil, nil, fault.Invalid("validation_failed", "expected <%s>, not <%.60s>", root, name)
	}
	descriptions = map[int64]string{}
	for _, r := range doc.Requests {
		id, err := strconv.ParseInt(strings.TrimSpace(r.ID), 10, 64)
		if err != nil {
			return nil, nil, fault.Invalid("invalid_request", "the id of a request is a number, not %.40q", r.ID)
		}
		if r.Description != "" && root == "requests" {
			return nil, nil, fault.Invalid("validation_failed", "only an exclusion takes a description")
		}
		ids, descriptions[id] = append(ids, id), r.Description
	}
	return ids, descriptions, nil
}

func (s *server) stage(c *call) error {
	ids, _, err := c.namedRequests("requests")
	if err != nil {
		return err
	}
	return c.done(s.Stagings.Stage(c.ctx, c.actor, c.path("project"), c.path("staging"), ids, c.flag("remove_exclusion")))
}

func (s *server) unstage(c *call) error {
	ids, _, err := c.namedRequests("requests")
	if err != nil {
		return err
	}
	return c.done(s.Stagings.Unstage(c.ctx, c.actor, c.path("project"), c.path("staging"), ids))
}

func (s *server) exclude(c *call) error {
	_, reasons, err := c.namedRequests("excluded_requests")
	if err != nil {
		return err
	}
	return c.done(s.Stagings.Exclude(c.ctx, c.actor, c.path("project"), reasons))
}

func (s *server) readmit(c *call) error {
	ids, _, err := c.namedRequests("excluded_requests")
	if err != nil {
		return err
	}
	return c.done(s.Stagings.Readmit(c.ctx, c.actor, c.path("project"), ids))
}

// waitingPage returns the offset and the limit of a page of requests.
func (c *call) waitingPage() (offset, limit int, err error) {
	n, err := c.number("offset", 0)
	if err != nil || n < 0 {
		return 0, 0, c.badParam("offset", "a number that is not negative")
	}
	limit, err = c.listLimit(maxWaiting, maxWaiting)
	return int(n), limit, err
}

func (s *server) backlog(c *call) error {
	offset, limit, err := c.waitingPage()
	if err != nil {
		return err
	}
	page, _, err := s.Stagings.Backlog(c.ctx, c.actor, c.path("project"), offset, limit)
	if err != nil {
		return err
	}
	doc := requestBriefsXML{XMLName: xml.Name{Local: "backlog"}}
	for _, r := range page {
		doc.Requests = append(doc.Requests, newRequestBriefXML(r.Request))
	}
	return c.xml(doc)
}

func (s *server) excluded(c *call) error {
	type exclusionXML struct {
		ID          int64  `xml:"id,attr"`
		Package     string `xml:"package,attr"`
		Description string `xml:"description,attr"`
	}
	offset, limit, err := c.waitingPage()
	if err != nil {
		return err
	}
	page, _, err := s.Stagings.Excluded(c.ctx, c.actor, c.path("project"), offset, limit)
	if err != nil {
		return err
	}
	var doc struct {
		XMLName  xml.Name       `xml:"excluded_requests"`
		Requests []exclusionXML `xml:"request"`
	}
	for _, r := range page {
		doc.Requests = append(doc.Requests, exclusionXML{r.ID, staging.PackageOf(r.Request), r.Reason})
	}
	return c.xml(doc)
}
