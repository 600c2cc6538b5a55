package plan

import (
	"slices"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Baseline is the roots of a repository's units at one moment, against which a trial of some
// changes is held. It is immutable.
type Baseline struct {
	repository *Repository
	units      []Unit
	roots      []*root
	// names has those of the binaries by id, and maker the unit that yields each.
	names []string
	maker []int32
}

// Baseline resolves the units. madeBy maps built binaries to the names of their units, as a
// recipe does not tell of all that it yields.
func (p *Planner) Baseline(r *Repository, units []Unit, madeBy map[string]string) *Baseline {
	b := &Baseline{repository: r, units: units, roots: p.resolve(r, units)}
	b.names, b.maker = make([]string, len(p.binaries)), slices.Repeat([]int32{nobody}, len(p.binaries))
	position := make(map[string]int32, len(units))
	for u := range int32(len(units)) {
		position[units[u].Name] = u
		for _, name := range units[u].Yields {
			if id, ok := p.ids[name]; ok {
				b.maker[id] = u
			}
		}
	}
	for id, binary := range p.binaries {
		b.names[id] = binary.name
		if u, ok := position[madeBy[binary.name]]; ok {
			b.maker[id] = u
		}
	}
	return b
}

// Outlook returns what a trial takes as Unit.Baseline for the unit at a position.
func (b *Baseline) Outlook(u int) string { return b.roots[u].outlook() }

// outlook is the same for two roots if a build in one says all about a build in the other.
func (r *root) outlook() string {
	switch {
	case r == nil:
		return ""
	case r.problem != nil:
		return string(Unresolvable)
	}
	return r.stamp.Content
}

// Reach says of each unit whether its root may differ once some binaries have come, gone or
// changed: at once, or after the units that it is built with have been rebuilt.
func (b *Baseline) Reach(changed []*pkginfo.Binary) []bool {
	reached := make([]bool, len(b.units))
	if len(changed) == 0 {
		return reached
	}
	changes := b.repository.solver.Suppose(changed)
	touched, named := make([]bool, len(b.names)), make([]bool, len(b.names))
	for id, name := range b.names {
		touched[id], named[id] = changes.TouchPackage(name), changes.TouchName(name)
	}
	has := func(ids []int32, among []bool) bool {
		return slices.ContainsFunc(ids, func(id int32) bool { return among[id] })
	}
	for u, r := range b.roots {
		reached[u] = r != nil && (has(r.triggers, touched) || has(r.others, touched) || has(r.wanted, named) ||
			changes.TouchRequest(b.units[u].Recipe.request()))
	}
	rebuilt := make([]bool, len(b.names))
	for grown := true; grown; {
		for id, u := range b.maker {
			rebuilt[id] = u != nobody && reached[u]
		}
		grown = false
		for u, r := range b.roots {
			if r != nil && !reached[u] && (has(r.triggers, rebuilt) || has(r.wanted, rebuilt)) {
				reached[u], grown = true, true
			}
		}
	}
	return reached
}
