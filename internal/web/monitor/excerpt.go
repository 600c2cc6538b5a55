package monitor

import (
	"cmp"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
)

// maxNodes bounds a picture. A set of its nodes fits into a uint64.
const maxNodes = 48

// graph is a target's units, with the edges in both directions.
type graph struct {
	nodes []build.Node
	// users need a unit, and waiters are blocked by it.
	users, waiters [][]int32
}

func newGraph(nodes []build.Node) *graph {
	g := &graph{nodes, make([][]int32, len(nodes)), make([][]int32, len(nodes))}
	for i, n := range nodes {
		for _, needed := range n.Needs {
			g.users[needed] = append(g.users[needed], int32(i))
		}
		for _, blocker := range n.Blockers {
			g.waiters[blocker] = append(g.waiters[blocker], int32(i))
		}
	}
	return g
}

// byWeight puts first what holds others up, then what is held up, then what most others need.
func (g *graph) byWeight(a, b int32) int {
	return cmp.Or(len(g.waiters[b])-len(g.waiters[a]), min(len(g.nodes[b].Blockers), 1)-min(len(g.nodes[a].Blockers), 1),
		len(g.users[b])-len(g.users[a]), int(a-b))
}

// connected returns the units that have an edge, by weight.
func (g *graph) connected() (units []int32) {
	for i, n := range g.nodes {
		if len(n.Needs)+len(g.users[i]) > 0 {
			units = append(units, int32(i))
		}
	}
	slices.SortFunc(units, g.byWeight)
	return units
}

// around returns a unit, and then what it needs and what needs it in turn, the nearest first.
func (g *graph) around(centre int32) []int32 {
	before := g.reach(centre, func(u int32) []int32 { return g.nodes[u].Needs })
	after := g.reach(centre, func(u int32) []int32 { return g.users[u] })
	units, seen := []int32{centre}, map[int32]bool{centre: true}
	for i := range max(len(before), len(after)) {
		for _, side := range [][]int32{before, after} {
			if i < len(side) && !seen[side[i]] {
				units, seen[side[i]] = append(units, side[i]), true
			}
		}
	}
	return units
}

// reach returns what next leads to from a unit, by distance and then by weight.
func (g *graph) reach(from int32, next func(int32) []int32) (found []int32) {
	seen := make([]bool, len(g.nodes))
	seen[from] = true
	for ring := []int32{from}; len(ring) > 0; {
		var outer []int32
		for _, u := range ring {
			for _, v := range next(u) {
				if !seen[v] {
					outer, seen[v] = append(outer, v), true
				}
			}
		}
		slices.SortFunc(outer, g.byWeight)
		found, ring = append(found, outer...), outer
	}
	return found
}

// arc leads from a unit of a picture to one that needs it, each by its position in the picture.
type arc struct {
	from, to int
	blocks   bool
}

// arcs returns the edges among at most maxNodes units, without those that others imply. A root
// holds all that its packages need in turn, so most edges are implied.
func (g *graph) arcs(units []int32) (arcs []arc) {
	all, blocking := make([]uint64, len(units)), make([]uint64, len(units))
	for to, u := range units {
		for from, v := range units {
			if slices.Contains(g.nodes[u].Needs, v) {
				all[from] |= 1 << to
			}
			if slices.Contains(g.nodes[u].Blockers, v) {
				blocking[from] |= 1 << to
			}
		}
	}
	reduce(blocking, make([]uint64, len(units)))
	reduce(all, blocking)
	for from := range units {
		for to := range units {
			if all[from]>>to&1 != 0 {
				arcs = append(arcs, arc{from, to, blocking[from]>>to&1 != 0})
			}
		}
	}
	return arcs
}

// reduce removes each edge, except those to keep, whose end can be reached without it.
func reduce(edges, keep []uint64) {
	for from := range edges {
		for to := range edges {
			if bit := uint64(1) << to; edges[from]&^keep[from]&bit != 0 {
				if edges[from] &^= bit; reachable(edges, from)&bit == 0 {
					edges[from] |= bit
				}
			}
		}
	}
}

func reachable(edges []uint64, from int) uint64 {
	reached := edges[from]
	for last := uint64(0); last != reached; {
		last = reached
		for u, out := range edges {
			if reached>>u&1 != 0 {
				reached |= out
			}
		}
	}
	return reached
}
