package resolve

import (
	"cmp"
	"slices"
)

// Step is one link of the chain that brings a package into a root.
type Step struct {
	// From is the package that has the dependency. In the first step it is empty, and Line
	// is the configuration's line, or empty too if the dependency is the recipe's.
	From, Line string
	// Relation is "requires", "recommends", "conflicts with" or "is supplemented by".
	Relation string
	// Dependency is as written, after any Substitute.
	Dependency string
	// Package was taken for it, by Rule, over the Others that provide it.
	Package string
	Rule    Rule
	Others  []string
	// KeepOut is the configuration line that drops this link, and ChooseOther one that takes
	// another provider. Either may be empty.
	KeepOut, ChooseOther string
}

// String words the step as one line, such as "fig requires awk: mawk (the highest priority, over gawk)".
func (s Step) String() string {
	from := cmp.Or(s.From, "the recipe")
	if s.Line != "" {
		from = `"` + s.Line + `"`
	}
	text := from + " " + s.Relation + " " + s.Dependency
	switch {
	case len(s.Others) > 0:
		return text + ": " + s.Package + " (" + string(s.Rule) + ", over " + list(s.Others, ", ") + ")"
	case s.Package != s.Dependency:
		return text + ": " + s.Package
	}
	return text
}

// Why returns the chain from the recipe or the configuration to a package, or nil if the root
// does not have it. It expands the request again, which spares every root the memory.
func (r *Root) Why(name string) []Step {
	x := r.solver.searches.Get().(*search)
	defer r.solver.searches.Put(x)
	x.expand(r.request)
	i := slices.IndexFunc(x.trail, func(e entry) bool { return e.node.name == name })
	if i < 0 {
		return nil
	}
	var chain []Step
	for e := &x.trail[i]; ; e = x.entryOf(e.need.owner) {
		chain = append(chain, x.step(e))
		if e.need.goal != nil {
			slices.Reverse(chain)
			return chain
		}
	}
}

func (x *search) step(e *entry) Step {
	n := e.need
	s := Step{Relation: "requires", Dependency: n.text, Package: e.node.name, Rule: e.rule, KeepOut: n.ignoreLine()}
	switch n.role {
	case supplemented:
		s.From, s.Relation, s.Dependency, s.KeepOut = n.owner.name, "is supplemented by", s.Package, "Conflict: "+s.Package
		return s
	case recommended:
		s.Relation = "recommends"
	case conflicting:
		s.Relation = "conflicts with"
	}
	for _, p := range n.providers {
		if p.node != e.node {
			s.Others = append(s.Others, p.name)
		}
	}
	scope := ""
	switch {
	case n.owner != nil:
		s.From, scope = n.owner.name, n.owner.name+":"
	case n.goal.source != fromRecipe:
		if s.Line = n.goal.line(); n.goal.source != fromEssential {
			s.KeepOut = string(n.goal.source) + ": !" + n.goal.written
		}
	case n.role == requested && !n.rich && len(n.wanted) == 1:
		s.KeepOut = "Substitute: " + n.wanted[0].name
	}
	switch {
	case len(s.Others) == 0 || e.rule == OnlyOneLeft:
	case e.byName() && len(n.wanted) == 1:
		s.ChooseOther = "Substitute: " + s.Package + " " + s.Others[0]
	case e.byName():
	case e.rule == Preferred:
		s.ChooseOther = "Prefer: -" + scope + s.Package + " " + scope + s.Others[0]
	default:
		s.ChooseOther = "Prefer: " + scope + s.Others[0]
	}
	return s
}
