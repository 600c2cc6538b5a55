package api

import (
	"encoding/xml"
	"slices"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/staging"
)

// maxStagingHistory bounds the entries of a staging project's history in a document.
const maxStagingHistory = 1000

type requestBriefXML struct {
	XMLName      xml.Name      `xml:"request"`
	ID           int64         `xml:"id,attr"`
	Type         request.Type  `xml:"type,attr"`
	Creator      string        `xml:"creator,attr"`
	State        request.State `xml:"state,attr"`
	Package      string        `xml:"package,attr"`
	SupersededBy string        `xml:"superseded_by,attr"`
	Updated      string        `xml:"updated,attr"`
}

type requestBriefsXML struct {
	XMLName  xml.Name
	Requests []requestBriefXML
}

func newRequestBriefXML(r *request.Request) requestBriefXML {
	doc := requestBriefXML{
		ID: r.ID, Type: r.Actions[0].Type, Creator: r.Creator, State: r.State, Package: staging.PackageOf(r), Updated: r.When.UTC().Format(time.RFC3339),
	}
	if r.SupersededBy != 0 {
		doc.SupersededBy = strconv.FormatInt(r.SupersededBy, 10)
	}
	return doc
}

// countedXML is a list of elements that name themselves.
type countedXML struct {
	XMLName xml.Name
	Count   int `xml:"count,attr"`
	Items   []any
}

func counted(name string, items []any) countedXML {
	return countedXML{xml.Name{Local: name}, len(items), items}
}

type stagingXML struct {
	XMLName xml.Name      `xml:"staging_project"`
	Name    string        `xml:"name,attr"`
	State   staging.State `xml:"state,attr,omitempty"`
	Lists   []countedXML
}

type missingReviewXML struct {
	XMLName   xml.Name      `xml:"review"`
	Request   int64         `xml:"request,attr"`
	State     request.State `xml:"state,attr"`
	Package   string        `xml:"package,attr"`
	Creator   string        `xml:"creator,attr"`
	ByUser    string        `xml:"by_user,attr,omitempty"`
	ByGroup   string        `xml:"by_group,attr,omitempty"`
	ByProject string        `xml:"by_project,attr,omitempty"`
	ByPackage string        `xml:"by_package,attr,omitempty"`
}

func requestLists(p *staging.Project) []countedXML {
	var staged, untracked, obsolete, reviews []any
	for _, r := range p.Requests {
		if staged = append(staged, newRequestBriefXML(r.Request)); r.Obsolete() {
			obsolete = append(obsolete, newRequestBriefXML(r.Request))
		}
		for _, v := range r.Awaited {
			reviews = append(reviews, missingReviewXML{
				Request: r.ID, State: v.State, Package: staging.PackageOf(r.Request), Creator: r.Creator,
				ByUser: v.By.User, ByGroup: v.By.Group, ByProject: v.By.Project, ByPackage: v.By.Package,
			})
		}
	}
	for _, r := range p.Untracked {
		untracked = append(untracked, newRequestBriefXML(r))
	}
	return []countedXML{counted("staged_requests", staged), counted("untracked_requests", untracked), counted("obsolete_requests", obsolete), counted("missing_reviews", reviews)}
}

type buildingXML struct {
	XMLName xml.Name `xml:"repo"`
	Name    string   `xml:"name,attr"`
	Arch    string   `xml:"arch,attr"`
	Code    string   `xml:"code,attr"`
	State   string   `xml:"state,attr"`
	Left    int      `xml:"to_build,attr"`
	Done    int      `xml:"final,attr"`
}

type brokenXML struct {
	XMLName    xml.Name `xml:"package"`
	Package    string   `xml:"package,attr"`
	Project    string   `xml:"project,attr"`
	State      string   `xml:"state,attr"`
	Repository string   `xml:"repository,attr"`
	Arch       string   `xml:"arch,attr"`
}

type missingCheckXML struct {
	XMLName  xml.Name    `xml:"check"`
	Name     string      `xml:"name,attr"`
	State    check.State `xml:"state,attr"`
	Required bool        `xml:"required,attr"`
}

func statusLists(p *staging.Project) []countedXML {
	var building, broken, checks, missing []any
	for _, at := range p.Builds {
		if staging.Busy(at) {
			building = append(building, buildingXML{Name: at.Repository, Arch: at.Arch, Code: at.Code, State: at.Code, Left: at.Left, Done: at.Done})
		}
		for _, b := range staging.Broken(at) {
			broken = append(broken, brokenXML{Package: b.Unit, Project: p.Name, State: string(b.Code), Repository: at.Repository, Arch: at.Arch})
		}
	}
	for _, report := range p.Checks() {
		for _, c := range report.Checks {
			if c.Missing() {
				missing = append(missing, missingCheckXML{Name: c.Name, State: c.State, Required: true})
			} else {
				checks = append(checks, newCheckXML(c))
			}
		}
	}
	return []countedXML{counted("building_repositories", building), counted("broken_packages", broken), counted("checks", checks), counted("missing_checks", missing)}
}

type stagingEntryXML struct {
	XMLName xml.Name      `xml:"entry"`
	Event   staging.Event `xml:"event_type,attr"`
	Request int64         `xml:"request,attr"`
	Package string        `xml:"package,attr"`
	Author  string        `xml:"author,attr"`
}

// describeStaging gives the parts that the call asks for.
func (s *server) describeStaging(c *call, name string) (stagingXML, error) {
	doc := stagingXML{Name: name}
	if c.flag("requests") || c.flag("status") || c.path("staging") != "" {
		p, err := s.Stagings.Project(c.ctx, c.actor, c.path("project"), name)
		if err != nil {
			return doc, err
		}
		if c.flag("requests") {
			doc.Lists = requestLists(p)
		}
		if c.flag("status") {
			doc.State, doc.Lists = p.State, append(doc.Lists, statusLists(p)...)
		}
	}
	if !c.flag("history") {
		return doc, nil
	}
	history, _, err := s.Stagings.History(c.ctx, c.actor, c.path("project"), name, 0, maxStagingHistory)
	var entries []any
	for _, e := range slices.Backward(history) {
		if e.Request != 0 {
			entries = append(entries, stagingEntryXML{Event: e.Event, Request: e.Request, Package: e.Package, Author: e.Who})
		}
	}
	doc.Lists = append(doc.Lists, counted("history", entries))
	return doc, err
}

func (s *server) getStaging(c *call) error {
	doc, err := s.describeStaging(c, c.path("staging"))
	if err != nil {
		return err
	}
	return c.xml(doc)
}

func (s *server) listStagings(c *call) error {
	names, err := s.Stagings.Names(c.ctx, c.actor, c.path("project"))
	if err != nil {
		return err
	}
	var doc struct {
		XMLName  xml.Name `xml:"staging_projects"`
		Projects []stagingXML
	}
	for _, name := range names {
		one, err := s.describeStaging(c, name)
		if err != nil {
			return err
		}
		doc.Projects = append(doc.Projects, one)
	}
	return c.xml(doc)
}

func (s *server) stagedRequests(c *call) error {
	p, err := s.Stagings.Project(c.ctx, c.actor, c.path("project"), c.path("staging"))
	if err != nil {
		return err
	}
	doc := requestBriefsXML{XMLName: xml.Name{Local: "staged_requests"}}
	for _, r := range p.Requests {
		doc.Requests = append(doc.Requests, newRequestBriefXML(r.Request))
	}
	return c.xml(doc)
}
