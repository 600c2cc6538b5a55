package monitor

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var graphTemplate = ui.Parse(files, "graph.html")

const (
	// maxNamed bounds the units in a cell of the table, and maxLabel the characters of a name in a box.
	maxNamed, maxLabel = 8, 28
	// A box is as wide as its text, in the stylesheet's fixed-width font.
	letterWidth, boxPadding = 8, 20
)

// names is the start of a list of units.
type names struct {
	Units []ui.Link
	More  int
}

// box is a unit in the picture, and a row of the table below it.
type box struct {
	At             *spot
	Unit, Label    string
	Code           plan.Code
	Centre, Cyclic bool
	// Address centres the picture on it, and Why is that of its log or explanation.
	Address, Why                    string
	Needs, Users, Blockers, Waiters names
}

type graphPage struct {
	ui.PlacePage
	// Targets are written REPOSITORY/ARCH.
	Targets        []string
	Target, Centre string
	// Problem says why there is no picture.
	Problem string
	// Units counts those of the target, and Related those that belong in the picture.
	Units, Related int
	Layout         *layout
	Boxes          []box
}

func showGraph(c *ui.Call) (err error) {
	p := &graphPage{Target: c.Param("target"), Centre: strings.TrimSpace(c.Param("package"))}
	if p.PlacePage, err = c.Place("monitor"); err != nil {
		return err
	}
	p.Title = "Dependency graph · " + p.Project
	for _, r := range p.At.Project.Meta.Repositories {
		for _, arch := range r.Archs {
			p.Targets = append(p.Targets, r.Name+"/"+arch)
		}
	}
	if p.Target == "" && len(p.Targets) > 0 {
		p.Target = p.Targets[0]
	}
	if p.Target != "" {
		if err := p.draw(c); fault.KindOf(err) == fault.KindInvalid {
			p.Problem = err.Error()
		} else if err != nil {
			return err
		}
	}
	return c.Render(graphTemplate, p)
}

func (p *graphPage) draw(c *ui.Call) error {
	if !slices.Contains(p.Targets, p.Target) {
		return fault.NotFound("unknown_repository", "project %s does not build for %.200q", p.Project, p.Target)
	}
	ref := build.Ref{Project: p.Project}
	ref.Repository, ref.Arch, _ = strings.Cut(p.Target, "/")
	nodes, err := c.Builds.Graph(c.Ctx, c.Actor, ref)
	if err != nil {
		return err
	}
	g := newGraph(nodes)
	var units []int32
	if p.Centre == "" {
		units = g.connected()
	} else if centre := slices.IndexFunc(nodes, func(n build.Node) bool { return n.Unit == p.Centre }); centre >= 0 {
		units = g.around(int32(centre))
	} else {
		return fault.Invalid("unknown_package", "There is no package %.200q in %s. Give its whole name", p.Centre, p.Target)
	}
	p.Units, p.Related = len(nodes), len(units)
	units = slices.Sorted(slices.Values(units[:min(len(units), maxNodes)]))
	var widths []int
	for _, u := range units {
		b := p.newBox(g, u, ref)
		p.Boxes, widths = append(p.Boxes, b), append(widths, max(len([]rune(b.Label)), len(b.Code))*letterWidth+boxPadding)
	}
	p.Layout = arrange(widths, g.arcs(units))
	for i, at := range p.Layout.Boxes {
		p.Boxes[i].At = at
	}
	return nil
}

func (p *graphPage) newBox(g *graph, u int32, ref build.Ref) box {
	named := func(units []int32) names {
		list := names{More: max(0, len(units)-maxNamed)}
		for _, other := range slices.SortedFunc(slices.Values(units), g.byWeight)[:len(units)-list.More] {
			list.Units = append(list.Units, ui.Link{Text: g.nodes[other].Unit, URL: p.Here("package", g.nodes[other].Unit)})
		}
		return list
	}
	n := g.nodes[u]
	ref.Unit = n.Unit
	return box{
		Unit: n.Unit, Label: ui.Shorten(maxLabel, n.Unit), Code: n.Code, Centre: n.Unit == p.Centre, Cyclic: n.Cycle != 0,
		Address: p.Here("package", n.Unit), Why: builds.Address(ref, n.Code),
		Needs: named(n.Needs), Users: named(g.users[u]), Blockers: named(n.Blockers), Waiters: named(g.waiters[u]),
	}
}
