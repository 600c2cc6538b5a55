package resolve

import "slices"

// The layers of a root, from the bottom.
const (
	baseLayer = iota
	distributionLayer
	localLayer
	layerCount
)

// Layers splits the root into the sets to install one after the other: the base set, the
// distribution's other packages, and those for which local is true. Each is closed over itself
// and those before it: what needs a local package moves up with it, and a local package of
// the base set stays in the first. Empty layers are left out. Each is in installation order.
func (r *Root) Layers(local func(Selected) bool) [][]Selected {
	s := newStack(r, local)
	for s.raise() {
	}
	edges := s.edges()
	var layers [][]Selected
	for layer := range layerCount {
		var members []int
		for i := range r.Packages {
			if s.layer[i] == layer {
				members = append(members, i)
			}
		}
		var packages []Selected
		for _, i := range order(members, edges, plainEdge) {
			packages = append(packages, r.Packages[i])
		}
		if len(packages) > 0 {
			layers = append(layers, packages)
		}
	}
	return layers
}

// stack assigns the packages of a root to layers. It knows them by their position in the root.
type stack struct {
	*graph
	members  []*node
	position map[*node]int
	layer    []int
}

func newStack(r *Root, local func(Selected) bool) *stack {
	s := &stack{graph: r.solver.graph, position: make(map[*node]int, len(r.Packages))}
	for i, p := range r.Packages {
		n := s.lookup(p.Binary.Name)
		layer := distributionLayer
		if p.Base {
			layer = baseLayer
		} else if local(p) {
			layer = localLayer
		}
		s.members, s.position[n], s.layer = append(s.members, n), i, append(s.layer, layer)
	}
	return s
}

// link returns the package with which a clause of the package at i comes into force, and the
// provider in the lowest layer. It reports false if the clause has no bearing on the root.
func (s *stack) link(i int, c *clause) (last, provider int, ok bool) {
	last, provider = i, none
	for _, n := range c.when {
		j, present := s.position[n]
		if !present {
			return 0, 0, false
		}
		if s.layer[j] > s.layer[last] {
			last = j
		}
	}
	for _, p := range c.providers {
		if j, present := s.position[p.node]; present && (provider == none || s.layer[j] < s.layer[provider] || j == i && s.layer[j] == s.layer[provider]) {
			provider = j
		}
	}
	return last, provider, provider != none
}

// raise moves packages up to what they need, and reports whether any moved.
// The base set is closed already, but for the dependencies that the request ignores.
func (s *stack) raise() (moved bool) {
	for i, n := range s.members {
		for _, c := range s.rulesOf(n).needs {
			if last, provider, ok := s.link(i, c); ok && s.layer[last] != baseLayer && s.layer[last] < s.layer[provider] {
				s.layer[last], moved = s.layer[provider], true
			}
		}
	}
	return moved
}

// edges returns for each package those that should be installed before it.
func (s *stack) edges() [][]edge {
	edges := make([][]edge, len(s.members))
	for i, n := range s.members {
		rules := s.rulesOf(n)
		for k, c := range rules.needs {
			if _, provider, ok := s.link(i, c); ok && k < rules.pre {
				edges[i] = append(edges[i], edge{provider, preEdge})
			} else if ok {
				edges[i] = append(edges[i], edge{provider, plainEdge})
			}
		}
		for _, name := range sorted(s.settings.after[n.name]) {
			if j, ok := s.position[s.lookup(name)]; ok {
				edges[i] = append(edges[i], edge{j, orderEdge})
			}
		}
	}
	return edges
}

// strength says how late an edge gives way in a cycle.
type strength int

const (
	plainEdge strength = iota
	preEdge
	orderEdge
)

type edge struct {
	to       int
	strength strength
}

// order sorts members so that each follows those that its edges of at least that strength lead
// to. A cycle is ordered again by its stronger edges alone.
func order(members []int, edges [][]edge, least strength) []int {
	if len(members) < 2 || least > orderEdge {
		return members
	}
	var ordered []int
	for _, cycle := range cycles(members, edges, least) {
		ordered = append(ordered, order(cycle, edges, least+1)...)
	}
	return ordered
}

// cycles returns the strongly connected components among members, each after those that it
// leads to. It is Tarjan's algorithm, but lists packages as their visits end, which already
// follows most edges of a cycle.
func cycles(members []int, edges [][]edge, least strength) [][]int {
	const unvisited, done = 0, -1
	number := make(map[int]int, len(members))
	for _, i := range members {
		number[i] = unvisited
	}
	var (
		found   [][]int
		pending []int
		count   int
		visit   func(i int) int
	)
	visit = func(i int) (lowest int) {
		count++
		number[i], lowest = count, count
		start := len(pending)
		for _, e := range edges[i] {
			switch n, member := number[e.to]; {
			case !member || e.strength < least || n == done:
			case n == unvisited:
				lowest = min(lowest, visit(e.to))
			default:
				lowest = min(lowest, n)
			}
		}
		if pending = append(pending, i); lowest == number[i] {
			for _, j := range pending[start:] {
				number[j] = done
			}
			found, pending = append(found, slices.Clone(pending[start:])), pending[:start]
		}
		return lowest
	}
	for _, i := range members {
		if number[i] == unvisited {
			visit(i)
		}
	}
	return found
}
