package projects

import (
	"html/template"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/talk"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var overviewTemplate = ui.Parse(files, "overview.html")

// maxUnits bounds the packages and flavors whose states one page adds up.
const maxUnits = pageSize * (obsxml.MaxFlavors + 1)

type overviewPage struct {
	ui.PlacePage
	List      listing
	Inherited bool
	// States are those of each package in List, over all its flavors and targets.
	States  map[string][]build.Tally
	Results *build.Matrix
	Talk    template.HTML
}

func showOverview(c *ui.Call) (err error) {
	p := &overviewPage{Inherited: c.Flag("inherited")}
	if p.PlacePage, err = c.Place("show"); err != nil {
		return err
	}
	p.List, err = browse(c, func(w project.Window) (project.Listing, error) {
		return c.Projects.BrowsePackages(c.Ctx, c.Actor, p.Project, p.Inherited, w)
	})
	if err != nil {
		return err
	}
	var window build.Window
	for _, e := range p.List.Entries {
		window.Packages, window.Limit = append(window.Packages, e.Name), maxUnits
	}
	results, changed, err := c.Builds.Matrix(c.Ctx, c.Actor, p.Project, window)
	if err != nil {
		return err
	}
	c.Watch(changed)
	p.Results, p.States = results, statesByPackage(results.Rows)
	if !c.Live() {
		if p.Talk, err = talk.Section(c, comment.Subject{Project: p.Project}); err != nil {
			return err
		}
	}
	return c.Render(overviewTemplate, p)
}

func statesByPackage(rows []build.Row) map[string][]build.Tally {
	counts := map[string]map[plan.Code]int{}
	for _, row := range rows {
		name, _, _ := strings.Cut(row.Unit, ":")
		if counts[name] == nil {
			counts[name] = map[plan.Code]int{}
		}
		for _, cell := range row.Cells {
			counts[name][cell.Code]++
		}
	}
	states := map[string][]build.Tally{}
	for name, of := range counts {
		states[name] = build.Tallies(of)
	}
	return states
}
