package resolve

import "slices"

// trait says which goals a package is there for.
type trait uint8

const (
	// preinstalled packages make the package manager run.
	preinstalled trait = 1 << iota
	// needed packages serve some goal other than Support.
	needed
	// inBase packages serve some goal other than the recipe's.
	inBase
)

// classify gives the packages of a finished search their traits.
func (x *search) classify(goals []*goal) {
	if x.settings.preinstallExpand {
		x.spread(preinstalled, goals, fromEssential, fromPreinstall)
	} else {
		x.spread(preinstalled, goals, fromEssential)
		for _, n := range goalNeeds(goals, fromPreinstall) {
			if e := x.server(n, preinstalled); e != nil {
				e.traits |= preinstalled
			}
		}
	}
	// Each trait starts from the one before, so that they agree on who serves which need.
	x.inherit(inBase, preinstalled)
	x.spread(inBase, goals, fromEssential, fromPreinstall, fromRequired, fromSupport)
	x.inherit(needed, preinstalled)
	x.spread(needed, goals, fromEssential, fromPreinstall, fromRequired, fromRecipe)
}

func (x *search) inherit(t, from trait) {
	for i := range x.trail {
		if x.trail[i].traits&from != 0 {
			x.trail[i].traits |= t
		}
	}
}

func goalNeeds(goals []*goal, sources ...source) []need {
	var needs []need
	for _, g := range goals {
		if slices.Contains(sources, g.source) {
			for _, c := range g.clauses {
				needs = append(needs, need{clause: c, goal: g})
			}
		}
	}
	return needs
}

// spread gives a trait to what serves the goals of some sources, and to all that this needs.
func (x *search) spread(t trait, goals []*goal, sources ...source) {
	has := func(n *node) bool { return x.has(n) && x.entryOf(n).traits&t != 0 }
	var queue []*node
	give := func(e *entry) {
		if e != nil && e.traits&t == 0 {
			e.traits |= t
			queue = append(queue, e.node)
		}
	}
	for i := len(x.base.trail); i < len(x.trail); i++ {
		if x.trail[i].traits&t != 0 {
			queue = append(queue, x.trail[i].node)
		}
	}
	// A condition may come to hold later, so such needs are looked at again and again.
	again := append(goalNeeds(goals, sources...), x.base.waiting...)
	for more := true; more; more = len(queue) > 0 {
		for ; len(queue) > 0; queue = queue[1:] {
			for _, c := range x.rulesOf(queue[0]).needs {
				if n := (need{clause: c, owner: queue[0]}); len(c.when) > 0 {
					again = append(again, n)
				} else {
					give(x.server(n, t))
				}
			}
		}
		for _, n := range again {
			if (n.owner == nil || has(n.owner)) && !slices.ContainsFunc(n.when, func(p *node) bool { return !has(p) }) {
				give(x.server(n, t))
			}
		}
		for i := 0; i < len(x.trail) && t != preinstalled; i++ {
			if e := &x.trail[i]; (e.need.role == recommended || e.need.role == supplemented) && has(e.need.owner) {
				give(e)
			}
		}
	}
}

// server returns the installed package that serves a need: the one that a goal names, or else
// one that has the trait, or else the one installed first. It is nil for an ignored need.
func (x *search) server(n need, t trait) *entry {
	if x.ignored(n) {
		return nil
	}
	var best *entry
	var bestRank int
	for _, p := range n.providers {
		if !x.has(p.node) {
			continue
		}
		e := x.entryOf(p.node)
		if n.goal != nil && !n.rich && p.named && p.alternative == 0 {
			return e
		}
		rank := int(x.marks[p.id].installed) + len(x.trail)*costUnless(e.traits&t != 0)
		if best == nil || rank < bestRank {
			best, bestRank = e, rank
		}
	}
	return best
}
