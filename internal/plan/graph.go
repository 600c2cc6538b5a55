package plan

import "slices"

// components returns the strongly connected components of a graph, each after all that it
// has edges to. It is Tarjan's algorithm.
func components(edges [][]int32) [][]int32 {
	const done = -1
	var (
		all     [][]int32
		stack   []int32
		visited int32
		order   = make([]int32, len(edges))
		visit   func(v int32) int32
	)
	visit = func(v int32) (lowest int32) {
		visited++
		order[v], lowest = visited, visited
		start := len(stack)
		stack = append(stack, v)
		for _, w := range edges[v] {
			if order[w] == 0 {
				lowest = min(lowest, visit(w))
			} else if order[w] != done {
				lowest = min(lowest, order[w])
			}
		}
		if lowest == order[v] {
			component := slices.Sorted(slices.Values(stack[start:]))
			for _, w := range component {
				order[w] = done
			}
			all, stack = append(all, component), stack[:start]
		}
		return lowest
	}
	for v := range edges {
		if order[v] == 0 {
			visit(int32(v))
		}
	}
	return all
}

// Dependencies returns, for each unit, the positions of the units whose results it is built
// with, and the cycles among them.
func (p *Planner) Dependencies(r *Repository, units []Unit) (edges, cycles [][]int32) {
	s := p.newPass(r, Modes{}, units)
	for _, members := range components(s.edges) {
		if len(members) > 1 {
			cycles = append(cycles, members)
		}
	}
	return s.edges, cycles
}
