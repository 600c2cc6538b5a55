package api

import (
	"cmp"
	"encoding/xml"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/issue"
)

func (s *server) issueRoutes() []route {
	const tracker = " /issue_trackers/{tracker}"
	return []route{
		{pattern: "GET /issue_trackers", summary: "List the issue trackers.", handle: s.listTrackers},
		{pattern: "POST /issue_trackers", summary: "Add an issue tracker.", handle: s.putTracker},
		{pattern: "GET" + tracker, summary: "Describe an issue tracker.", handle: s.getTracker},
		{pattern: "PUT" + tracker, summary: "Add or change an issue tracker.", handle: s.putTracker},
		{pattern: "DELETE" + tracker, summary: "Delete an issue tracker.", handle: s.deleteTracker},
		{pattern: "GET" + tracker + "/issues/{issue...}", summary: "Give the label and the address of an issue.", handle: s.getIssue},
		{pattern: "GET /search/issue", summary: "Find issues that sources mention.", params: "match limit offset", handle: s.searchIssues},
		{pattern: "POST /search/issue", summary: "Find issues that sources mention.", params: "match limit offset", reads: true, handle: s.searchIssues},
	}
}

type trackerDocument struct {
	XMLName     xml.Name `xml:"issue-tracker"`
	Name        string   `xml:"name"`
	Kind        string   `xml:"kind"`
	Description string   `xml:"description"`
	URL         string   `xml:"url"`
	ShowURL     string   `xml:"show-url"`
	Regex       string   `xml:"regex"`
	Label       string   `xml:"label"`
	// Fetch, User and Password are there to be refused by name.
	Fetch struct {
		// Type is how OBS marks a boolean.
		Type  string `xml:"type,attr,omitempty"`
		Value string `xml:",chardata"`
	} `xml:"enable-fetch"`
	User     string `xml:"user,omitempty"`
	Password string `xml:"password,omitempty"`
}

func describeTracker(t *issue.Tracker) trackerDocument {
	doc := trackerDocument{Name: t.Name, Kind: t.Kind, Description: t.Description, URL: t.URL, ShowURL: t.ShowURL, Regex: t.Regex, Label: t.Label}
	doc.Fetch.Value = "false"
	return doc
}

func (s *server) listTrackers(c *call) error {
	trackers, err := s.Issues.Trackers(c.ctx)
	if err != nil {
		return err
	}
	var doc struct {
		XMLName  xml.Name `xml:"issue-trackers"`
		Trackers []trackerDocument
	}
	for i := range trackers {
		doc.Trackers = append(doc.Trackers, describeTracker(&trackers[i]))
	}
	return c.xml(doc)
}

func (s *server) getTracker(c *call) error {
	t, err := s.Issues.Tracker(c.ctx, c.path("tracker"))
	if err != nil {
		return err
	}
	return c.xml(describeTracker(t))
}

func (s *server) putTracker(c *call) error {
	var doc trackerDocument
	if err := c.readXML(&doc); err != nil {
		return err
	}
	if fetch := cmp.Or(doc.Fetch.Value, "false"); fetch != "false" && fetch != "0" || doc.User != "" || doc.Password != "" {
		return fault.Invalid("invalid_issue_tracker", "Packhouse fetches nothing from trackers: <enable-fetch> must be false, with no <user> or <password>")
	}
	name := c.path("tracker")
	t := issue.Tracker{
		Name: cmp.Or(doc.Name, name), Kind: doc.Kind, Description: doc.Description,
		Regex: doc.Regex, URL: doc.URL, Label: doc.Label, ShowURL: doc.ShowURL,
	}
	if name == "" {
		return c.done(s.Issues.CreateTracker(c.ctx, c.actor, t))
	}
	if err := checkSameName("tracker", t.Name, name); err != nil {
		return err
	}
	return c.done(s.Issues.PutTracker(c.ctx, c.actor, t))
}

func (s *server) deleteTracker(c *call) error {
	return c.done(s.Issues.DeleteTracker(c.ctx, c.actor, c.path("tracker")))
}

type issueDocument struct {
	XMLName xml.Name `xml:"issue"`
	Change  string   `xml:"change,attr,omitempty"`
	Name    string   `xml:"name"`
	Tracker string   `xml:"tracker"`
	Label   string   `xml:"label"`
	URL     string   `xml:"url"`
}

func describeIssue(i issue.Issue, change issue.Change) issueDocument {
	return issueDocument{Change: string(change), Name: i.Name, Tracker: i.Tracker.Name, Label: i.Label(), URL: i.URL()}
}

func (s *server) getIssue(c *call) error {
	i, err := s.Issues.Issue(c.ctx, c.path("tracker"), c.path("issue"))
	if err != nil {
		return err
	}
	return c.xml(describeIssue(i, ""))
}

func (s *server) searchIssues(c *call) error {
	limit, err := c.listLimit(issue.MaxListed, issue.MaxListed)
	if err != nil {
		return err
	}
	offset, err := c.number("offset", 0)
	if err != nil || offset < 0 {
		return c.badParam("offset", "a number from 0 on")
	}
	found, matches, err := s.Issues.Search(c.ctx, c.actor, c.param("match"), offset, limit)
	if err != nil {
		return err
	}
	doc := struct {
		XMLName xml.Name `xml:"collection"`
		Matches int64    `xml:"matches,attr"`
		Issues  []issueDocument
	}{Matches: matches}
	for _, i := range found {
		doc.Issues = append(doc.Issues, describeIssue(i, ""))
	}
	return c.xml(doc)
}

type packageIssues struct {
	XMLName xml.Name `xml:"package"`
	Project string   `xml:"project,attr"`
	Name    string   `xml:"name,attr"`
	Issues  []issueDocument
}

// listIssues answers view=issues for a project or a package.
func (s *server) listIssues(c *call) error {
	if c.param("view") != "issues" {
		return fault.Invalid("invalid_parameter", "the parameter changes needs view=issues")
	}
	for _, name := range slices.Sorted(maps.Keys(c.query)) {
		if name != "view" && name != "changes" {
			return fault.Invalid("invalid_parameter", "view=issues does not go with %s", name)
		}
	}
	var changes []issue.Change
	for change := range strings.FieldsFuncSeq(c.param("changes"), func(r rune) bool { return r == ',' }) {
		changes = append(changes, issue.Change(change))
	}
	project := c.path("project")
	describe := func(name string, mentions []issue.Mention) packageIssues {
		doc := packageIssues{Project: project, Name: name}
		for _, m := range mentions {
			doc.Issues = append(doc.Issues, describeIssue(m.Issue, m.Change))
		}
		return doc
	}
	if name := c.path("package"); name != "" {
		mentions, err := s.Issues.OfPackage(c.ctx, c.actor, project, name, changes)
		if err != nil {
			return err
		}
		return c.xml(describe(name, mentions))
	}
	packages, err := s.Issues.OfProject(c.ctx, c.actor, project, changes)
	if err != nil {
		return err
	}
	doc := struct {
		XMLName  xml.Name `xml:"project"`
		Name     string   `xml:"name,attr"`
		Packages []packageIssues
	}{Name: project}
	for _, p := range packages {
		doc.Packages = append(doc.Packages, describe(p.Name, p.Mentions))
	}
	return c.xml(doc)
}

// wantsIssues lets listIssues refuse a parameter changes that comes without view=issues.
func (c *call) wantsIssues() bool { return c.param("view") == "issues" || c.query.Has("changes") }
