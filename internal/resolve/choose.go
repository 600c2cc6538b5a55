package resolve

import (
	"math"
	"slices"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Rule says in words why one provider of a dependency was taken.
type Rule string

// The rules. Those from Preferred on settle a choice, and are tried in about this order.
const (
	OnlyProvider     Rule = "the only provider"
	OnlyOneLeft      Rule = "the only provider that fits with the rest"
	Preferred        Rule = "by the Prefer lines"
	FirstAlternative Rule = "the first alternative"
	RealName         Rule = "the package of that name"
	Recommended      Rule = "recommended by a package of the root"
	Supplementing    Rule = "supplements a package of the root"
	ElseBranch       Rule = "the branch for an absent condition"
	HighestPriority  Rule = "the highest priority"
	FirstByName      Rule = "the first by name"
)

// criterion narrows a choice down to the candidates with the lowest cost.
type criterion struct {
	rule Rule
	cost func(x *search, c *choice, p provider) int
}

// choice is an open need with the candidates that remain.
type choice struct {
	need
	candidates []provider
}

// criteriaFor lists the criteria in force. Those of autoprefer come last, so that the flag
// changes no root that a strict configuration can make.
func criteriaFor(s *settings, format pkginfo.Format) []criterion {
	firstAlternative := criterion{FirstAlternative, func(_ *search, _ *choice, p provider) int { return int(p.alternative) }}
	realName := criterion{RealName, func(_ *search, _ *choice, p provider) int { return costUnless(p.named) }}
	var list []criterion
	if len(s.prefer)+len(s.avoid) > 0 {
		list = append(list, criterion{Preferred, (*search).preference}, criterion{Preferred, (*search).preferPosition})
	}
	if format == pkginfo.Deb {
		list = append(list, firstAlternative, realName)
	}
	list = append(list, criterion{Recommended, func(x *search, _ *choice, p provider) int {
		return costUnless(x.isRecommended(p.node))
	}})
	if s.supplements {
		list = append(list, criterion{Supplementing, func(x *search, _ *choice, p provider) int {
			return costUnless(x.isSupplementing(p.node))
		}})
	}
	list = append(list, criterion{ElseBranch, func(_ *search, c *choice, p provider) int {
		return costUnless(!c.wanted[p.alternative].condition)
	}})
	if !s.autoPrefer {
		return list
	}
	if format != pkginfo.Deb {
		list = append(list, firstAlternative, realName)
	}
	return append(list,
		criterion{HighestPriority, func(_ *search, _ *choice, p provider) int { return priority(p.binary) }},
		criterion{FirstByName, func(_ *search, c *choice, p provider) int {
			// All that are left meet the same alternative, and its providers are listed by name.
			return costUnless(p == c.candidates[0])
		}})
}

func costUnless(good bool) int {
	if good {
		return 0
	}
	return 1
}

// priority ranks Debian's priorities, the highest lowest. A package without one is optional.
func priority(b *pkginfo.Binary) int {
	order := []string{"required", "important", "standard", "optional", "extra"}
	if i := slices.Index(order, b.Priority); i >= 0 {
		return i
	}
	return slices.Index(order, "optional")
}

// ownerName is the name that Prefer lines know a need's owner by.
func (x *search) ownerName(n need) string {
	switch {
	case n.owner != nil:
		return n.owner.name
	case n.goal.source == fromRecipe:
		return x.name
	}
	return ""
}

// preference is highest for an entry with a dash, and lowest for one without.
func (x *search) preference(c *choice, p provider) int {
	_, avoided := position(x.settings.avoid, x.ownerName(c.need), p.name)
	_, preferred := position(x.settings.prefer, x.ownerName(c.need), p.name)
	return 2*costUnless(!avoided) + costUnless(preferred)
}

func (x *search) preferPosition(c *choice, p provider) int {
	if i, ok := position(x.settings.prefer, x.ownerName(c.need), p.name); ok {
		return i
	}
	return math.MaxInt
}

// decide settles open needs by the strongest criterion that settles any, and reports whether
// there were open needs. A strict configuration settles all such needs at once, as OBS does.
// Autoprefer settles one, whose package may then meet the others.
func (x *search) decide() bool {
	if len(x.open) == 0 {
		return false
	}
	x.choices, x.candidates = x.choices[:0], x.candidates[:0]
	for _, n := range x.open {
		start := len(x.candidates)
		for _, p := range n.providers {
			if x.refusal(p.node).clause == nil {
				x.candidates = append(x.candidates, p)
			}
		}
		x.choices = append(x.choices, choice{n, x.candidates[start:]})
	}
	for _, by := range x.criteria {
		decided := false
		for i := range x.choices {
			if c := &x.choices[i]; x.narrow(c, by) == 1 {
				x.take(c, by.rule)
				if decided = true; x.settings.autoPrefer {
					break
				}
			}
		}
		if decided {
			return true
		}
	}
	for _, c := range x.choices {
		x.failChoice(c)
	}
	return true
}

// narrow keeps the candidates of the lowest cost, and returns how many they are.
func (x *search) narrow(c *choice, by criterion) int {
	x.costs = x.costs[:0]
	for _, p := range c.candidates {
		x.costs = append(x.costs, by.cost(x, c, p))
	}
	lowest, kept := slices.Min(x.costs), c.candidates[:0]
	for i, p := range c.candidates {
		if x.costs[i] == lowest {
			kept = append(kept, p)
		}
	}
	c.candidates = kept
	return len(kept)
}

func (x *search) take(c *choice, rule Rule) {
	p := c.candidates[0].node
	if x.has(p) {
		return
	}
	if by := x.refusal(p); by.clause != nil {
		x.failClash(c.need, p, by)
		return
	}
	x.install(entry{node: p, need: c.need, rule: rule, free: true})
}
