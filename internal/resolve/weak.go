package resolve

import "slices"

// supplement is one Supplements relation of a package.
type supplement struct {
	node    *node
	clauses []*clause
}

// readSupplements lists the Supplements of all visible packages, by package name.
func (s *Solver) readSupplements() []supplement {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []supplement
	for _, n := range s.unasked(func(p *Pool) []int32 { return p.supplementing }) {
		for _, text := range sorted(n.binary.Supplements) {
			clauses := s.relation(text, supplemented).clauses
			impossible := func(c *clause) bool { return len(c.providers)+len(c.when) == 0 }
			if len(clauses) > 0 && !slices.ContainsFunc(clauses, impossible) {
				all = append(all, supplement{n, clauses})
			}
		}
	}
	return all
}

// trigger returns an installed package that makes a supplement hold, or nil.
func (x *search) trigger(s supplement) *node {
	var trigger *node
	for _, c := range s.clauses {
		if i := slices.IndexFunc(c.providers, func(p provider) bool { return x.has(p.node) }); i >= 0 {
			trigger = c.providers[i].node
		} else if x.hasAll(c.when, nil) {
			return nil
		}
	}
	return trigger
}

func (x *search) isSupplementing(n *node) bool {
	return len(n.binary.Supplements) > 0 &&
		slices.ContainsFunc(x.supplements(), func(s supplement) bool { return s.node == n && x.trigger(s) != nil })
}

// isRecommended reports whether an installed package recommends n. Few searches get to ask,
// so the recommendations are indexed only then.
func (x *search) isRecommended(n *node) bool {
	for ; x.indexed < len(x.trail); x.indexed++ {
		for _, c := range x.recommendsOf(x.trail[x.indexed].node) {
			for _, p := range c.providers {
				x.recommendations[p.node] = append(x.recommendations[p.node], c)
			}
		}
	}
	return slices.ContainsFunc(x.recommendations[n], func(c *clause) bool { return x.hasAll(c.when, nil) })
}

// addRecommended puts the recommendations of new packages in force under dorecommends, and
// reports whether there were new packages.
func (x *search) addRecommended() bool {
	end := len(x.trail)
	if !x.settings.recommends || x.weakRead == end {
		return false
	}
	for ; x.weakRead < end; x.weakRead++ {
		owner := x.trail[x.weakRead].node
		for _, c := range x.recommendsOf(owner) {
			x.add(need{clause: c, owner: owner})
		}
	}
	return true
}

// addSupplementing installs what supplements the root and fits with it under dosupplements,
// and reports whether there was any.
func (x *search) addSupplementing() bool {
	if !x.settings.supplements {
		return false
	}
	before := len(x.trail)
	for _, s := range x.supplements() {
		if x.has(s.node) {
			continue
		}
		if trigger := x.trigger(s); trigger != nil && x.refusal(s.node).clause == nil {
			x.install(entry{node: s.node, need: need{clause: s.clauses[0], owner: trigger}, rule: Supplementing, free: true})
		}
	}
	return len(x.trail) > before
}
