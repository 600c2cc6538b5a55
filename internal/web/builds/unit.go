package builds

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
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

// Running reports whether the unit is being built.
func (r Row) Running() bool { return r.Code == plan.Building }

// results returns the states of a package that a filter selects, and watches them.
func results(c *ui.Call, project, pkg string, f build.Filter) ([]Row, error) {
	f.Packages = []string{pkg}
	all, changed, err := c.Builds.Results(c.Ctx, c.Actor, project, build.Query{Filter: f})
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

// RefOf returns the unit in the route's pattern.
func RefOf(c *ui.Call) build.Ref {
	return build.Ref{Project: c.Path("project"), Repository: c.Path("repository"), Arch: c.Path("arch"), Unit: c.Path("package")}
}

// Page is a page about the builds of a package, which its address may give as PACKAGE:FLAVOR.
type Page struct {
	ui.PlacePage
	// Commands says that the viewer may rebuild, abort and wipe.
	Commands bool
	// Row is set by UnitPage.
	Row Row
}

func packagePage(c *ui.Call) (p Page, err error) {
	pkg, _, _ := strings.Cut(c.Path("package"), ":")
	if p.PlacePage, err = c.PlaceAt(c.Path("project"), pkg, "history"); err != nil {
		return p, err
	}
	at := p.At
	if at.Inherited {
		// The builds of a linked project's package are this project's affair.
		at, err = c.Projects.Standing(c.Ctx, c.Actor, p.Project, "")
	}
	p.Commands = at.Writes()
	return p, err
}

// UnitPage returns the frame of a page about the unit in the route's pattern, and watches its state.
func UnitPage(c *ui.Call, title string) (p Page, err error) {
	if p, err = packagePage(c); err != nil {
		return p, err
	}
	ref := RefOf(c)
	rows, err := results(c, ref.Project, ref.Unit, build.Filter{Repositories: []string{ref.Repository}, Archs: []string{ref.Arch}})
	switch {
	case err != nil:
		return p, err
	case len(rows) == 0, rows[0].Code == build.Unknown && ref.Unit != p.Package:
		return p, fault.NotFound("unknown_package", "%s is not built for %s/%s", ref.Unit, ref.Repository, ref.Arch)
	}
	p.Row, p.Title = rows[0], title+" · "+ref.Unit+" · "+ref.Repository+"/"+ref.Arch
	return p, nil
}

// Took returns the seconds of a build that has ended.
func (*Page) Took(b build.Build) int64 { return b.Ended - b.Started }
