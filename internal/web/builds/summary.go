package builds

import (
	"html/template"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// To returns the address of a page about one unit, with more segments after it.
func To(page string, ref build.Ref, more ...any) string {
	return ui.URL(ui.URL("/package/"+page, ref.Project, ref.Unit, ref.Repository, ref.Arch), more...)
}

// Address returns where a state links to: its log if it has one, and otherwise its explanation.
func Address(ref build.Ref, code plan.Code) string {
	switch code {
	case plan.Succeeded, plan.Failed, plan.Building, plan.Finished:
		return To("live_build_log", ref)
	}
	return To("why", ref)
}

// Row is the state of one unit in one repository and architecture.
type Row struct {
	build.Ref
	Code    plan.Code
	Details string
	// Outdated says that something has changed which Code does not show yet.
	Outdated bool
}

// Address returns where the state links to.
func (r Row) Address() string { return Address(r.Ref, r.Code) }

// To returns the address of a page about the unit.
func (r Row) To(page string) string { return To(page, r.Ref) }

// Binaries returns the address of the unit's binaries.
func (r Row) Binaries() string { return ui.URL("/package/binaries", r.Project, r.Unit, r.Repository) }

// results returns the states of a package and its flavors, and watches them.
func results(c *ui.Call, project, pkg string) ([]Row, error) {
	all, changed, err := c.Builds.Results(c.Ctx, c.Actor, project, build.Query{Filter: build.Filter{Packages: []string{pkg}, Flavors: true}})
	if err != nil {
		return nil, err
	}
	c.Watch(changed)
	var rows []Row
	for _, r := range all {
		if len(r.Statuses) == 0 {
			r.Statuses = []build.Status{{Unit: pkg, Code: build.Unknown}}
		}
		for _, s := range r.Statuses {
			if r.Code == "broken" {
				s.Code, s.Details = plan.Broken, r.Details
			}
			rows = append(rows, Row{build.Ref{Project: project, Repository: r.Repository, Arch: r.Arch, Unit: s.Unit}, s.Code, s.Details, r.Dirty})
		}
	}
	return rows, nil
}

// maxSummary is how many states a summary shows.
const maxSummary = 60

var summaryTemplate = ui.Parse(files, "summary.html")

// Summary returns a card of a package's results, and has the page's live part follow them.
func Summary(c *ui.Call, project, pkg string) (template.HTML, error) {
	rows, err := results(c, project, pkg)
	if err != nil {
		return "", err
	}
	return summaryTemplate.Fragment("summary", struct {
		Project, Package string
		Rows             []Row
		More             int
	}{project, pkg, rows[:min(len(rows), maxSummary)], max(0, len(rows)-maxSummary)})
}
