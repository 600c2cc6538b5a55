package api

import (
	"context"
	"encoding/xml"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/instance"
)

// defaultItems is the length of a list of statistics for which no limit is given.
const defaultItems = 10

// maxTimeLimit bounds the parameter timelimit, in days.
const maxTimeLimit = 36500

func (s *server) statisticsRoutes() []route {
	const get = "GET /statistics/"
	routes := []route{
		{pattern: get + "latest_added", summary: "List the newest projects and packages.", params: "limit",
			handle: s.topItems(addedView, (*instance.Service).LatestAdded)},
		{pattern: get + "latest_updated", summary: "List the projects and packages that changed last.", params: "limit timelimit prjfilter pkgfilter",
			handle: s.latestUpdated},
		{pattern: get + "most_active_projects", summary: "List the most active projects.", params: "limit",
			handle: s.topItems(mostActiveView, (*instance.Service).MostActiveProjects)},
		{pattern: get + "most_active_packages", summary: "List the most active packages.", params: "limit",
			handle: s.topItems(mostActiveView, (*instance.Service).MostActivePackages)},
		{pattern: get + "global_counters", summary: "Count the packages, projects, users and repositories.", handle: s.globalCounters},
		{pattern: get + "active_request_creators/{project}", summary: "Count who made requests to a project, by month.", handle: s.requestCreators},
	}
	for _, r := range []struct{ path, what string }{{"/{project}", "a project"}, {"/{project}/{package}", "a package"}} {
		routes = append(routes,
			route{pattern: get + "added_timestamp" + r.path, summary: "Tell when " + r.what + " was created.", handle: s.oneItem(addedView)},
			route{pattern: get + "updated_timestamp" + r.path, summary: "Tell when " + r.what + " last changed.", handle: s.oneItem(updatedView)},
			route{pattern: get + "activity" + r.path, summary: "Tell how active " + r.what + " is.", handle: s.oneItem(activityView)},
		)
	}
	return routes
}

// itemView is a document of statistics, which shows one figure of each item as an attribute.
type itemView struct {
	root, attribute string
	figure          func(instance.Item) string
}

var (
	addedView      = itemView{"latest_added", "created", func(i instance.Item) string { return i.Created.UTC().Format(time.RFC3339) }}
	updatedView    = itemView{"latest_updated", "updated", func(i instance.Item) string { return i.Updated.UTC().Format(time.RFC3339) }}
	activityView   = itemView{"activity", "activity", activityFigure}
	mostActiveView = itemView{"most_active", "activity", activityFigure}
)

func activityFigure(i instance.Item) string { return strconv.FormatFloat(i.Activity, 'f', 1, 64) }

func (v itemView) send(c *call, items []instance.Item, err error) error {
	if err != nil {
		return err
	}
	type element struct {
		XMLName  xml.Name
		Name     string   `xml:"name,attr"`
		Project  string   `xml:"project,attr,omitempty"`
		Packages int      `xml:"packages,attr,omitempty"`
		Figure   xml.Attr `xml:",any,attr"`
	}
	document := struct {
		XMLName  xml.Name
		Elements []element
	}{XMLName: xml.Name{Local: v.root}}
	for _, i := range items {
		e := element{xml.Name{Local: "project"}, i.Project, "", i.Packages, xml.Attr{Name: xml.Name{Local: v.attribute}, Value: v.figure(i)}}
		if i.Package != "" {
			e.XMLName.Local, e.Name, e.Project = "package", i.Package, i.Project
		}
		document.Elements = append(document.Elements, e)
	}
	return c.xml(document)
}

func (s *server) topItems(v itemView, list func(*instance.Service, context.Context, account.User, int) ([]instance.Item, error)) func(*call) error {
	return func(c *call) error {
		limit, err := c.listLimit(defaultItems, instance.MaxItems)
		if err != nil {
			return err
		}
		items, err := list(s.Instance, c.ctx, c.actor, limit)
		return v.send(c, items, err)
	}
}

func (s *server) oneItem(v itemView) func(*call) error {
	return func(c *call) error {
		item, err := s.Instance.Item(c.ctx, c.actor, c.path("project"), c.path("package"))
		return v.send(c, []instance.Item{item}, err)
	}
}

func (s *server) latestUpdated(c *call) error {
	f, fallback := instance.Filter{Project: c.param("prjfilter"), Package: c.param("pkgfilter")}, defaultItems
	if c.query.Has("timelimit") {
		days, err := c.number("timelimit", 0)
		if err != nil || days < 0 || days > maxTimeLimit {
			return c.badParam("timelimit", "a number of days from 0 to "+strconv.Itoa(maxTimeLimit))
		}
		f.Since, fallback = time.Now().AddDate(0, 0, -int(days)), instance.MaxItems
	}
	limit, err := c.listLimit(fallback, instance.MaxItems)
	if err != nil {
		return err
	}
	items, err := s.Instance.LatestUpdated(c.ctx, c.actor, f, limit)
	return updatedView.send(c, items, err)
}

func (s *server) globalCounters(c *call) error {
	n, err := s.Instance.Counters(c.ctx, c.actor)
	if err != nil {
		return err
	}
	return c.xml(struct {
		XMLName      xml.Name `xml:"global_counters"`
		Packages     int64    `xml:"packages"`
		Projects     int64    `xml:"projects"`
		Users        int64    `xml:"users"`
		Repositories int64    `xml:"repos"`
	}{Packages: n.Packages, Projects: n.Projects, Users: n.Users, Repositories: n.Repositories})
}

func (s *server) requestCreators(c *call) error {
	type creator struct {
		Login string `xml:"login,attr"`
		Email string `xml:"email,attr"`
		Count int    `xml:"count,attr"`
	}
	type month struct {
		Month    string    `xml:"month,attr"`
		Creators []creator `xml:"creator"`
	}
	counted, err := s.Requests.Creators(c.ctx, c.actor, c.path("project"))
	if err != nil {
		return err
	}
	var months []*month
	for i, one := range counted {
		if i == 0 || one.Month != counted[i-1].Month {
			months = append(months, &month{Month: one.Month})
		}
		last := months[len(months)-1]
		last.Creators = append(last.Creators, creator{one.Login, one.Email, one.Count})
	}
	return c.xml(struct {
		XMLName xml.Name `xml:"active_request_creators"`
		Project string   `xml:"project,attr"`
		Months  []*month `xml:"per_month"`
	}{Project: c.path("project"), Months: months})
}
