package api

import (
	"cmp"
	"encoding/xml"
	"strings"

	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/fault"
)

func (s *server) checkRoutes() (routes []route) {
	for _, at := range []struct{ path, what string }{
		{"projects/{project}", "a project requires of requests"},
		{"repositories/{project}/{repository}", "a repository requires of what it publishes"},
		{"built_repositories/{project}/{repository}/{arch}", "an architecture requires of what it builds"},
	} {
		path := " /status_reports/" + at.path + "/required_checks"
		routes = append(routes,
			route{pattern: "GET" + path, summary: "List the checks that " + at.what + ".", handle: s.requiredChecks, auth: authOptional},
			route{pattern: "POST" + path, summary: "Add to the checks that " + at.what + ".", handle: s.requireChecks},
			route{pattern: "DELETE" + path + "/{name}", summary: "Remove one of the checks that " + at.what + ".", handle: s.waiveCheck})
	}
	for _, at := range []struct{ path, what string }{
		{"published/{project}/{repository}/reports/{uuid}", "a publication"},
		{"built/{project}/{repository}/{arch}/reports/{uuid}", "the results of an architecture"},
		{"requests/{id}/reports", "a request as it is now"},
		{"requests/{id}/reports/{uuid}", "one state of a request's sources"},
	} {
		path := " /status_reports/" + at.path
		routes = append(routes,
			route{pattern: "GET" + path, summary: "Show the checks of " + at.what + ".", handle: s.statusReport, auth: authOptional},
			route{pattern: "POST" + path, summary: "Report a check of " + at.what + ".", handle: s.reportCheck})
	}
	return routes
}

func (c *call) checkSubject() (of check.Subject, err error) {
	of = check.Subject{Project: c.path("project"), Repository: c.path("repository"), Arch: c.path("arch")}
	if c.path("id") != "" {
		if of.Request, err = c.requestID(); err == nil && of.Request == 0 {
			err = fault.NotFound("not_found", "Couldn't find request with id '0'")
		}
	}
	return of, err
}

type requiredChecksXML struct {
	XMLName    xml.Name `xml:"required_checks"`
	Project    string   `xml:"project,attr,omitempty"`
	Repository string   `xml:"repository,attr,omitempty"`
	Arch       string   `xml:"architecture,attr,omitempty"`
	Names      []string `xml:"name"`
}

func (c *call) checkNames(of check.Subject, names []string, err error) error {
	if err != nil {
		return err
	}
	return c.xml(requiredChecksXML{Project: of.Project, Repository: of.Repository, Arch: of.Arch, Names: names})
}

func (s *server) requiredChecks(c *call) error {
	of, _ := c.checkSubject()
	names, err := s.Checks.Required(c.ctx, c.actor, of)
	return c.checkNames(of, names, err)
}

func (s *server) requireChecks(c *call) error {
	of, _ := c.checkSubject()
	var doc requiredChecksXML
	if err := c.readXML(&doc); err != nil {
		return err
	}
	if cmp.Or(doc.Project, of.Project) != of.Project || cmp.Or(doc.Repository, of.Repository) != of.Repository || cmp.Or(doc.Arch, of.Arch) != of.Arch {
		return fault.Invalid("invalid_required_check", "the document names another project, repository or architecture than its address")
	}
	for i, name := range doc.Names {
		doc.Names[i] = strings.TrimSpace(name)
	}
	names, err := s.Checks.Require(c.ctx, c.actor, of, doc.Names...)
	return c.checkNames(of, names, err)
}

func (s *server) waiveCheck(c *call) error {
	of, _ := c.checkSubject()
	return c.done(s.Checks.Waive(c.ctx, c.actor, of, c.path("name")))
}

type checkXML struct {
	XMLName     xml.Name    `xml:"check"`
	Name        string      `xml:"name,attr"`
	Required    bool        `xml:"required,attr"`
	State       check.State `xml:"state"`
	Description string      `xml:"short_description"`
	URL         string      `xml:"url"`
	// NameElement is where openSUSE's bots give the name.
	NameElement string `xml:"name,omitempty"`
}

func newCheckXML(c check.Check) checkXML {
	return checkXML{Name: c.Name, Required: c.Required, State: c.State, Description: c.Description, URL: c.URL}
}

func (s *server) statusReport(c *call) error {
	of, err := c.checkSubject()
	if err != nil {
		return err
	}
	report, err := s.Checks.Get(c.ctx, c.actor, of, c.path("uuid"))
	if err != nil {
		return err
	}
	doc := struct {
		XMLName xml.Name   `xml:"status_report"`
		UUID    string     `xml:"uuid,attr,omitempty"`
		Checks  []checkXML `xml:"check"`
	}{UUID: report.BuildID}
	for _, found := range report.Checks {
		doc.Checks = append(doc.Checks, newCheckXML(found))
	}
	return c.xml(doc)
}

func (s *server) reportCheck(c *call) error {
	of, err := c.checkSubject()
	if err != nil {
		return err
	}
	var doc checkXML
	if err := c.readXML(&doc); err != nil {
		return err
	}
	// The attribute required is the project's to decide, and the answer says what holds.
	stored, err := s.Checks.Report(c.ctx, c.actor, of, c.path("uuid"), check.Check{
		Name: strings.TrimSpace(cmp.Or(doc.Name, doc.NameElement)), State: check.State(strings.TrimSpace(string(doc.State))),
		Description: strings.TrimSpace(doc.Description), URL: strings.TrimSpace(doc.URL),
	})
	if err != nil {
		return err
	}
	return c.xml(newCheckXML(stored))
}

// roundStatus shows the build id of an architecture's results.
func (s *server) roundStatus(c *call) error {
	if c.param("view") != "status" {
		return c.badParam("view", "status")
	}
	id, err := s.Builds.BuildIDFor(c.ctx, c.actor, c.buildRef())
	if err != nil {
		return err
	}
	doc := struct {
		XMLName xml.Name `xml:"status"`
		Code    string   `xml:"code,attr"`
		BuildID string   `xml:"buildid,omitempty"`
	}{Code: "finished", BuildID: id}
	if id == "" {
		doc.Code = "building"
	}
	return c.xml(doc)
}
