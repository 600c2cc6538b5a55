package resolve

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// graph is a path of pools as packages and the clauses between them. It grows as expansions
// reach further, so that its cost follows what is used and not the size of the pools.
type graph struct {
	pools        []*Pool
	syntax       syntax
	settings     *settings
	fileProvides map[string][]string

	mu        sync.Mutex
	nodes     map[string]*node
	relations map[relationKey]relation
}

// node is the one package of its name that the path shows.
type node struct {
	// id counts nodes in the order in which they were met. That varies from run to run, so
	// nothing may be ordered by it.
	id          int32
	pool, index int32
	name        string
	binary      *pkginfo.Binary
	rules       atomic.Pointer[rules]
	recommends  atomic.Pointer[[]*clause]
}

// rules is what holds while a package is installed.
type rules struct {
	// needs have providers, or should have. The first pre of them are pre-requires.
	needs []*clause
	pre   int
	// usual holds the id of each need's first provider. Most needs are met by that one, and
	// finding so without reading the clause saves a search most of its cache misses.
	usual []int32
	// vetoes say what cannot be installed along with the package.
	vetoes []*clause
}

func compareNodes(a, b *node) int {
	if a.pool == b.pool {
		return cmp.Compare(a.index, b.index)
	}
	return strings.Compare(a.name, b.name)
}

// find returns the place of the package that a name stands for. It hides all others of that name.
func (g *graph) find(name string) (pool int, index int32, ok bool) {
	for pool, p := range g.pools {
		if best := p.entry(name).best; best != none {
			return pool, best, true
		}
	}
	return 0, none, false
}

// visible returns the package that a name stands for, or nil.
func (g *graph) visible(name string) *pkginfo.Binary {
	if pool, index, ok := g.find(name); ok {
		return g.pools[pool].binaries[index]
	}
	return nil
}

// lookup returns the node that a name stands for, or nil.
func (g *graph) lookup(name string) *node {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.node(name)
}

// node is lookup for a caller that holds g.mu.
func (g *graph) node(name string) *node {
	if n := g.nodes[name]; n != nil {
		return n
	}
	pool, index, ok := g.find(name)
	if !ok {
		return nil
	}
	b := g.pools[pool].binaries[index]
	n := &node{id: int32(len(g.nodes)), pool: int32(pool), index: index, name: b.Name, binary: b}
	g.nodes[b.Name] = n
	return n
}

// providers returns the visible packages that meet an atom, by name. The caller holds g.mu.
func (g *graph) providers(a *atom, r role) []*node {
	var found []*node
	listed, isListed := g.fileProvides[a.name]
	for _, name := range listed {
		if n := g.node(name); n != nil {
			found = append(found, n)
		}
	}
	for _, p := range g.pools {
		for o := range p.offersOf(a.name) {
			b := p.binaries[o.binary]
			if isListed && o.which == ownFile || r == obsoleted && o.which != ownName || !g.syntax.meets(b, o.which, a, r) {
				continue
			}
			if n := g.node(b.Name); n.binary == b {
				found = append(found, n)
			}
		}
	}
	slices.SortFunc(found, compareNodes)
	return slices.Compact(found)
}

// rulesOf returns a package's rules, reading its relations the first time.
func (g *graph) rulesOf(n *node) *rules {
	if r := n.rules.Load(); r != nil {
		return r
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if n.rules.Load() == nil {
		n.rules.Store(g.readRules(n))
	}
	return n.rules.Load()
}

func (g *graph) readRules(n *node) *rules {
	b := n.binary
	r := &rules{needs: make([]*clause, 0, len(b.PreRequires)+len(b.Requires))}
	malformed := func(text string, err error) {
		message := fmt.Sprintf("cannot parse dependency %s from %s: %v", shorten(text), n.name, err)
		r.vetoes = append(r.vetoes, &clause{role: unreadable, text: message})
	}
	read := func(texts []string, as role) {
		for _, text := range sorted(texts) {
			rel := g.relation(text, as)
			if rel.err != nil {
				malformed(text, rel.err)
			}
			for _, c := range rel.clauses {
				switch {
				case !g.binds(n, c):
				case as == required || len(c.providers) > 0:
					r.needs = append(r.needs, c)
				default:
					r.vetoes = append(r.vetoes, c)
				}
			}
		}
	}
	for _, text := range sorted(b.Provides) {
		if err := g.syntax.checkProvides(text); err != nil {
			malformed(text, err)
		}
	}
	read(b.PreRequires, required)
	r.pre = len(r.needs)
	read(b.Requires, required)
	if !g.settings.ignoreConflicts {
		read(b.Conflicts, conflicting)
		read(b.Obsoletes, obsoleted)
	}
	r.usual = make([]int32, len(r.needs))
	for i, c := range r.needs {
		if r.usual[i] = none; len(c.providers) > 0 {
			r.usual[i] = c.providers[0].id
		}
	}
	r.vetoes = append(r.vetoes, g.configuredVetoes(n)...)
	return r
}

// configuredVetoes returns what the Conflict lines say of a package.
func (g *graph) configuredVetoes(n *node) (vetoes []*clause) {
	if g.settings.forbidden[n.name] {
		vetoes = append(vetoes, &clause{role: forbidden, text: "Conflict: " + n.name})
	}
	for _, name := range sorted(g.settings.conflicts[n.name]) {
		if other := g.node(name); other != nil && other != n {
			vetoes = append(vetoes, &clause{role: conflicting, text: name, when: []*node{other}})
		}
	}
	return vetoes
}

// binds reports whether a clause from a package's relations has any force.
func (g *graph) binds(owner *node, c *clause) bool {
	switch {
	case c.role != required && c.role != recommended:
		// A package never conflicts with itself.
		return len(c.providers) > 0 || len(c.when) != 1 || c.when[0] != owner
	case g.settings.ignore.cover(owner.name, c):
		return false
	case len(c.providers) > 0:
		return true
	}
	// Indexes list only some of a package's files, so a missing one proves nothing.
	isFile := func(a *atom) bool { return strings.HasPrefix(a.name, "/") }
	return c.role == required && (g.settings.keepFileRequires || !slices.ContainsFunc(c.wanted, isFile))
}

// recommendsOf returns what a package recommends. A malformed recommendation counts for nothing.
func (g *graph) recommendsOf(n *node) []*clause {
	if clauses := n.recommends.Load(); clauses != nil {
		return *clauses
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	var clauses []*clause
	for _, text := range sorted(n.binary.Recommends) {
		for _, c := range g.relation(text, recommended).clauses {
			if g.binds(n, c) {
				clauses = append(clauses, c)
			}
		}
	}
	n.recommends.Store(&clauses)
	return clauses
}

// unasked returns the visible packages of the names that pick lists in any pool, by name.
// The caller holds g.mu.
func (g *graph) unasked(pick func(*Pool) []int32) []*node {
	var found []*node
	for _, p := range g.pools {
		for _, i := range pick(p) {
			found = append(found, g.node(p.binaries[i].Name))
		}
	}
	slices.SortFunc(found, compareNodes)
	return slices.Compact(found)
}

// sorted returns texts in order, leaving the slice as it is. Working through every list in
// this order is what makes a result independent of how the lists were written.
func sorted(texts []string) []string {
	if !slices.IsSorted(texts) {
		texts = slices.Clone(texts)
		slices.Sort(texts)
	}
	return texts
}
