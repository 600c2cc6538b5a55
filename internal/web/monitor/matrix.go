package monitor

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var matrixTemplate = ui.Parse(files, "matrix.html")

const pageSize = 50

// choice is a state, repository or architecture to filter by. Its address turns it on or off.
type choice struct {
	Name, Address string
	Chosen        bool
	// Units is set for a state.
	Units int
}

// heading stands over the columns of one repository.
type heading struct {
	Repository string
	Columns    int
}

type cell struct {
	build.Status
	Address string
}

type row struct {
	Unit, Package string
	Cells         []cell
}

type matrixPage struct {
	ui.PlacePage
	Window                      build.Window
	States, Repositories, Archs []choice
	Headings                    []heading
	Columns                     []build.Column
	Omitted                     int
	Rows                        []row
	Pager                       *ui.Pager
}

// Filtered reports whether the address asks for less than all.
func (p *matrixPage) Filtered() bool {
	return len(p.Window.Text)+len(p.Window.Codes)+len(p.Window.Repositories)+len(p.Window.Archs) > 0
}

func showMatrix(c *ui.Call) (err error) {
	p := &matrixPage{}
	if p.PlacePage, err = c.Place("monitor"); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(pageSize); err != nil {
		return err
	}
	p.Window = build.Window{
		Text: strings.TrimSpace(c.Param("pkgname")), Codes: c.Params("state"), Repositories: c.Params("repository"), Archs: c.Params("arch"),
		Offset: p.Pager.Offset, Limit: pageSize,
	}
	m, changed, err := c.Builds.Matrix(c.Ctx, c.Actor, p.Project, p.Window)
	if err != nil {
		return err
	}
	c.Watch(changed)
	p.Pager.Found(len(m.Rows), m.More)
	p.Columns, p.Omitted, p.Wide = m.Columns, m.Omitted, len(m.Columns) > 7
	p.addChoices(c)
	p.addTable(m.Rows)
	return c.Render(matrixTemplate, p)
}

func toggle(c *ui.Call, param, name string) choice {
	chosen := c.Params(param)
	next := slices.DeleteFunc(slices.Clone(chosen), func(s string) bool { return s == name })
	on := len(next) < len(chosen)
	if !on {
		next = append(next, name)
	}
	return choice{Name: name, Address: c.Here(param, next, "page", ""), Chosen: on}
}

func (p *matrixPage) addChoices(c *ui.Call) {
	counts := map[plan.Code]int{}
	for _, column := range p.Columns {
		for _, t := range column.Tallies {
			counts[t.Code] += t.Units
		}
	}
	for _, code := range build.Urgency {
		if state := toggle(c, "state", string(code)); state.Chosen || counts[code] > 0 {
			state.Units = counts[code]
			p.States = append(p.States, state)
		}
	}
	var archs []string
	for _, r := range p.At.Project.Meta.Repositories {
		p.Repositories, archs = append(p.Repositories, toggle(c, "repository", r.Name)), append(archs, r.Archs...)
	}
	slices.Sort(archs)
	for _, arch := range slices.Compact(archs) {
		p.Archs = append(p.Archs, toggle(c, "arch", arch))
	}
}

func (p *matrixPage) addTable(rows []build.Row) {
	for i, column := range p.Columns {
		if i == 0 || column.Repository != p.Columns[i-1].Repository {
			p.Headings = append(p.Headings, heading{Repository: column.Repository})
		}
		p.Headings[len(p.Headings)-1].Columns++
	}
	for _, r := range rows {
		shown := row{Unit: r.Unit}
		shown.Package, _, _ = strings.Cut(r.Unit, ":")
		for i, status := range r.Cells {
			ref := build.Ref{Project: p.Project, Repository: p.Columns[i].Repository, Arch: p.Columns[i].Arch, Unit: r.Unit}
			shown.Cells = append(shown.Cells, cell{status, builds.Address(ref, status.Code)})
		}
		p.Rows = append(p.Rows, shown)
	}
}
