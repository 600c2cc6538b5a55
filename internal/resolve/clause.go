package resolve

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// MaxRelation bounds the bytes of one relation.
	MaxRelation = 16 << 10
	// MaxClauses bounds the conditions that one rich dependency may multiply out to.
	MaxClauses = 4096
)

var (
	errTooLong    = fmt.Errorf("it is longer than %d bytes", MaxRelation)
	errTooComplex = fmt.Errorf("it multiplies out to more than %d conditions", MaxClauses)
)

// role is what a relation, or a clause, stands for.
type role uint8

const (
	required role = iota
	// requested is required by a recipe or the configuration.
	requested
	recommended
	supplemented
	conflicting
	obsoleted
	// forbidden and unreadable rule out the package that has the clause.
	forbidden
	unreadable
	// learned rules out a combination that has been tried.
	learned
)

// clause says: once all of when are installed, one of providers must be. Without providers it
// is a conflict, so one form serves for every kind of relation.
type clause struct {
	providers []provider
	when      []*node
	role      role
	// text is the whole relation, and wanted its parts that providers were sought for.
	text   string
	wanted []*atom
	// rich says that text is an RPM expression.
	rich bool
}

type provider struct {
	*node
	// alternative is the position of the first of the clause's alternatives that it meets.
	alternative int32
	// named says that this alternative has the package's own name.
	named bool
}

type relationKey struct {
	text string
	role role
}

// relation is the clauses that one relation comes to, all of which must hold.
type relation struct {
	clauses []*clause
	err     error
}

// relation translates a relation, once for all packages that have it. The caller holds g.mu.
func (g *graph) relation(text string, as role) relation {
	key := relationKey{text, as}
	rel, ok := g.relations[key]
	if ok {
		return rel
	}
	if len(text) > MaxRelation {
		return relation{err: errTooLong}
	}
	var e *expression
	if e, rel.err = g.syntax.parse(text); rel.err == nil {
		rel.clauses, rel.err = g.clauses(e, as, as == conflicting || as == obsoleted)
	}
	for _, c := range rel.clauses {
		c.text, c.role, c.rich = text, as, strings.HasPrefix(text, "(")
	}
	g.relations[key] = rel
	return rel
}

// clauses returns an expression, or its negation, in conjunctive normal form.
func (g *graph) clauses(e *expression, as role, negated bool) ([]*clause, error) {
	switch e.op {
	case opAtom, opWith, opWithout:
		return g.literal(e, as, negated), nil
	case opNot:
		return g.clauses(e.args[0], as, !negated)
	}
	var all []*clause
	for i, arg := range e.args {
		next, err := g.clauses(arg, as, negated)
		switch {
		case err != nil:
			return nil, err
		case i == 0 || (e.op == opAnd) != negated:
			all = append(all, next...)
		case len(all)*len(next) > MaxClauses:
			return nil, errTooComplex
		default:
			all = multiply(all, next)
		}
		if len(all) > MaxClauses {
			return nil, errTooComplex
		}
	}
	return all, nil
}

// literal translates an expression that one package meets by itself.
func (g *graph) literal(e *expression, as role, negated bool) []*clause {
	if e.op == opAtom && !negated && strings.HasPrefix(e.atom.name, "rpmlib(") {
		return nil // rpm itself provides these.
	}
	nodes := g.matches(e, as)
	if negated {
		clauses := make([]*clause, len(nodes))
		for i := range nodes {
			clauses[i] = &clause{when: nodes[i : i+1]}
		}
		return clauses
	}
	c := &clause{wanted: e.atoms(nil), providers: make([]provider, len(nodes))}
	for i, n := range nodes {
		c.providers[i] = provider{node: n, named: n.name == c.wanted[0].name}
	}
	return []*clause{c}
}

// matches returns the packages that meet an expression by themselves, by name.
func (g *graph) matches(e *expression, as role) []*node {
	if e.op == opAtom {
		return g.providers(e.atom, as)
	}
	nodes := g.matches(e.args[0], as)
	for _, arg := range e.args[1:] {
		others := g.matches(arg, as)
		if e.op == opOr {
			nodes = append(nodes, others...)
			slices.SortFunc(nodes, compareNodes)
			nodes = slices.Compact(nodes)
			continue
		}
		nodes = slices.DeleteFunc(nodes, func(n *node) bool {
			_, both := slices.BinarySearchFunc(others, n, compareNodes)
			return both == (e.op == opWithout)
		})
	}
	return nodes
}

// multiply returns the clauses of "left or right".
func multiply(left, right []*clause) []*clause {
	var product []*clause
	for _, a := range left {
		for _, b := range right {
			if c := either(a, b); !slices.ContainsFunc(c.when, c.providedBy) {
				product = append(product, c)
			}
		}
	}
	return product
}

func either(a, b *clause) *clause {
	c := &clause{providers: slices.Clone(a.providers), when: slices.Clone(a.when), wanted: slices.Concat(a.wanted, b.wanted)}
	for _, p := range b.providers {
		if !a.providedBy(p.node) {
			p.alternative += int32(len(a.wanted))
			c.providers = append(c.providers, p)
		}
	}
	for _, n := range b.when {
		if !slices.Contains(a.when, n) {
			c.when = append(c.when, n)
		}
	}
	return c
}

func (c *clause) providedBy(n *node) bool {
	return slices.ContainsFunc(c.providers, func(p provider) bool { return p.node == n })
}
