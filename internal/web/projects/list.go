package projects

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const pageSize = 50

// listing is one page of a list that can be filtered.
type listing struct {
	Entries []project.Entry
	Filter  string
	Pager   *ui.Pager
}

func browse(c *ui.Call, list func(project.Window) (project.Listing, error)) (l listing, err error) {
	if l.Pager, err = c.Pager(pageSize); err != nil {
		return l, err
	}
	l.Filter = strings.TrimSpace(c.Param("filter"))
	found, err := list(project.Window{Text: l.Filter, Offset: l.Pager.Offset, Limit: pageSize})
	l.Pager.Found(len(found.Entries), found.More)
	l.Entries, l.Pager.Total = found.Entries, found.Total
	return l, err
}

var (
	listTemplate        = ui.Parse(files, "list.html", "table.html")
	subprojectsTemplate = ui.Parse(files, "subprojects.html", "table.html")
)

func showAll(c *ui.Call) (err error) {
	p := &struct {
		ui.Page
		List  listing
		Homes bool
	}{Page: ui.Page{Title: "Projects"}}
	p.List, err = browse(c, func(w project.Window) (project.Listing, error) {
		p.Homes = c.Flag("all") || strings.HasPrefix(w.Text, project.Home(""))
		return c.Projects.Browse(c.Ctx, c.Actor, p.Homes, w)
	})
	if err != nil {
		return err
	}
	return c.Render(listTemplate, p)
}

func showSubprojects(c *ui.Call) error {
	place, err := c.Place("subprojects")
	if err != nil {
		return err
	}
	list, err := browse(c, func(w project.Window) (project.Listing, error) {
		return c.Projects.BrowseBelow(c.Ctx, c.Actor, place.Project, w)
	})
	if err != nil {
		return err
	}
	above, err := c.Projects.Above(c.Ctx, c.Actor, place.Project)
	if err != nil {
		return err
	}
	return c.Render(subprojectsTemplate, &struct {
		ui.PlacePage
		List  listing
		Above []*project.Project
	}{place, list, above})
}
