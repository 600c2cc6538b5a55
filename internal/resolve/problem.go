package resolve

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

const (
	// MaxProblems bounds the problems of one error.
	MaxProblems = 50
	// maxListed bounds the providers that one message tells of, and maxQuoted the bytes that
	// it quotes of a malformed relation.
	maxListed = 12
	maxQuoted = 200
)

// failure is a dead end of a search.
type failure struct {
	Problem
	// blamed are the choices that lead to it together. Without any it cannot be avoided.
	blamed []*node
	// cause is the message of the first dead end behind this one.
	cause string
}

// finalProblems returns what to report of the failures, or nothing if another try may avoid them.
func (x *search) finalProblems(retries int) []Problem {
	var problems []Problem
	for _, f := range x.failures {
		if !x.settings.autoPrefer || len(f.blamed) == 0 {
			problems = append(problems, f.Problem)
		}
	}
	if len(problems) == 0 && retries == MaxRetries {
		problem := x.failures[0].Problem
		problem.Message += fmt.Sprintf("; gave up after %d other choices", MaxRetries)
		problems = append(problems, problem)
	}
	return limit(problems)
}

func limit(problems []Problem) []Problem {
	slices.SortStableFunc(problems, func(a, b Problem) int { return strings.Compare(a.Message, b.Message) })
	problems = slices.Compact(problems)
	return problems[:min(len(problems), MaxProblems)]
}

// fail records that a need has no candidate left.
func (x *search) fail(n need, blockers []*node) {
	var f failure
	switch {
	case len(n.providers) > 0:
		f = x.noneFits(n)
	case n.role == required || n.role == requested:
		f.Message = "nothing provides " + n.missing() + n.neededBy(",") + x.nearMisses(n.clause)
		f.Hint = n.ignoreLine()
		if len(n.wanted) == 1 && strings.HasPrefix(n.wanted[0].name, "/") {
			f.Hint = "FileProvides: " + n.wanted[0].name + " PACKAGE"
		}
	case len(n.when) == 0:
		f.Message = n.subject() + " conflicts with always true " + n.text
	default:
		f.Message = n.subject() + " conflicts with " + join(n.appendCauses(nil, n.owner), " and ")
	}
	x.record(f, n, blockers)
}

// noneFits words a need whose providers are all ruled out.
func (x *search) noneFits(n need) (f failure) {
	var reasons []string
	for _, p := range n.providers {
		by := x.refusal(p.node)
		if by.role == unreadable && len(n.providers) == 1 {
			f.Message = by.text
			return f
		}
		if by.role == learned && f.cause == "" {
			f.cause = by.text
		}
		if len(n.providers) == 1 && p.named && n.neededBy("") == "" {
			f.Message = p.name + " " + by.against(p.node)
			return f
		}
		reasons = append(reasons, "provider "+p.name+" "+by.against(p.node))
	}
	f.Message = "conflict for providers of " + n.text + n.neededBy("") + " (" + list(reasons, "; ") + ")"
	f.Hint = n.ignoreLine()
	return f
}

// failChoice records that no criterion settles a choice.
func (x *search) failChoice(c choice) {
	names := make([]string, len(c.candidates))
	for i, p := range c.candidates {
		names[i] = p.name
	}
	slices.Sort(names)
	x.failures = append(x.failures, failure{Problem: Problem{
		Message:     "have choice for " + c.text + c.neededBy("") + ": " + strings.Join(names, " "),
		Hint:        "Prefer: " + names[0],
		Requirement: x.requirement(c.need, nil),
	}})
}

// failClash records that two choices made at once rule out each other.
func (x *search) failClash(n need, chosen *node, by need) {
	problem := Problem{Message: chosen.name + " " + by.against(chosen), Hint: "Prefer: -" + chosen.name}
	x.failures = append(x.failures, failure{Problem: problem})
	x.failures[len(x.failures)-1].Requirement = x.requirement(n, by.appendCauses(nil, chosen))
}

func (x *search) record(f failure, n need, blockers []*node) {
	causes := n.appendCauses(blockers, nil)
	f.blamed, f.cause, f.Requirement = x.blame(causes), cmp.Or(f.cause, f.Message), x.requirement(n, causes)
	f.Message += x.detour(n)
	for _, p := range f.blamed {
		// Choosing otherwise is a gentler cure than dropping a dependency.
		if e := x.entryOf(p); len(e.need.providers) > 1 && e.need.role != supplemented && !e.byName() {
			f.Hint = "Prefer: -" + p.name
			break
		}
	}
	x.failures = append(x.failures, f)
}

// detour tells why a need comes from a second choice, if it does. What went wrong with the
// first choice is often what the packager wants to mend.
func (x *search) detour(n need) string {
	for n.owner != nil {
		e := x.entryOf(n.owner)
		for _, p := range e.need.providers {
			if x.has(p.node) {
				continue
			}
			if by := x.refusal(p.node); by.clause != nil && by.role == learned {
				return ", where " + e.node.name + " was taken because " + p.name + " " + by.against(p.node)
			}
		}
		n = e.need
	}
	return ""
}

// byName reports whether the package is there because a goal names it, which no Prefer changes.
func (e *entry) byName() bool { return e.need.goal != nil && e.rule == RealName }

// blame returns the choices that some installed packages go back to. The base's are not open to change.
func (x *search) blame(causes []*node) []*node {
	var blamed []*node
	seen := map[*node]bool{}
	for queue := slices.Clone(causes); len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		if seen[n] || int(x.marks[n.id].installed) <= len(x.base.trail) {
			continue
		}
		seen[n] = true
		if e := x.entryOf(n); e.free {
			blamed = append(blamed, n)
		} else {
			queue = append(e.need.appendCauses(queue, nil), e.blockers...)
		}
	}
	return blamed
}

// requirement returns the recipe's requirement behind a need, or else behind what it clashes with.
func (x *search) requirement(n need, causes []*node) string {
	for {
		for n.goal == nil {
			n = x.entryOf(n.owner).need
		}
		if n.goal.source == fromRecipe && n.role == requested {
			return n.goal.written
		}
		if len(causes) == 0 {
			return ""
		}
		n, causes = x.entryOf(causes[0]).need, causes[1:]
	}
}

// subject names who has a need.
func (n need) subject() string {
	switch {
	case n.owner != nil:
		return n.owner.name
	case n.goal.source == fromRecipe:
		return "the recipe"
	}
	return `"` + n.goal.line() + `"`
}

func (n need) neededBy(separator string) string {
	if n.goal != nil && n.goal.source == fromRecipe {
		return ""
	}
	return separator + " needed by " + n.subject()
}

// missing names the part of a relation that a clause finds no provider for.
func (c *clause) missing() string {
	if c.rich && len(c.wanted) == 1 {
		return c.wanted[0].text + " in " + c.text
	}
	return c.text
}

// ignoreLine returns the configuration line that drops a package's need, if there is one.
func (n need) ignoreLine() string {
	if n.role != required && n.role != recommended || len(n.wanted) == 0 {
		return ""
	}
	return "Ignore: " + n.owner.name + ":" + n.wanted[0].name
}

// against words what a refusal has against a package.
func (n need) against(p *node) string {
	others := join(n.appendCauses(nil, p), " and ")
	switch {
	case n.role == unreadable:
		return "is broken: " + n.text
	case n.role == forbidden:
		return `is in conflict with "` + n.text + `"`
	case n.role == learned && others == "":
		return "leads to: " + n.text
	case n.role == learned:
		return "together with " + others + " leads to: " + n.text
	case n.role == required || n.role == requested:
		return "leads to: nothing provides " + n.missing() + n.neededBy(",")
	case n.role == obsoleted && n.owner == p:
		return "obsoletes " + others
	case n.role == obsoleted:
		return "is obsoleted by " + others
	case n.owner == p && others == "":
		return "conflicts with always true " + n.text
	case n.owner == p:
		return "conflicts with " + others
	}
	return "is in conflict with " + n.subject()
}

// nearMisses tells of the packages that have a wanted name but do not count.
func (g *graph) nearMisses(c *clause) string {
	var notes []string
	for _, a := range c.wanted {
		for _, p := range g.pools {
			for o := range p.offersOf(a.name) {
				b := p.binaries[o.binary]
				shown, meets := g.visible(b.Name), g.syntax.meets(b, o.which, a, c.role)
				switch {
				case shown != b && meets:
					notes = append(notes, describe(b)+" is hidden by "+describe(shown))
				case shown == b && !meets:
					notes = append(notes, g.syntax.mismatch(b, o.which, a, c.role))
				}
			}
		}
	}
	if len(notes) == 0 {
		return ""
	}
	slices.Sort(notes)
	return " (" + list(slices.Compact(notes), "; ") + ")"
}

func describe(b *pkginfo.Binary) string {
	if b.Source == "" || b.Source == b.Name {
		return b.Name + " " + b.EVR()
	}
	return b.Name + " " + b.EVR() + " from " + b.Source
}

func join(nodes []*node, separator string) string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.name
	}
	slices.Sort(names)
	return list(names, separator)
}

func list(items []string, separator string) string {
	if len(items) > maxListed {
		return strings.Join(items[:maxListed], separator) + separator + fmt.Sprintf("%d more", len(items)-maxListed)
	}
	return strings.Join(items, separator)
}

func shorten(text string) string {
	if len(text) > maxQuoted {
		return strings.ToValidUTF8(text[:maxQuoted], "") + "..."
	}
	return text
}
