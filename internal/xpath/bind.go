package xpath

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// node is an And or Or of nodes, or else a leaf: a condition on one row, in SQL.
type node struct {
	op   Op
	args []*node
	sql  string
	// cost counts the tests in sql, and lookups the subqueries.
	cost, lookups int
	// sources has each relation whose row the node speaks of, and nil for the table's own.
	sources []*Relation
}

func leaf(in *Relation, sql string) *node { return &node{sql: sql, cost: 1, sources: []*Relation{in}} }

// combine makes one operator of operands, and takes in those that have the same.
func combine(op Op, operands ...*node) *node {
	switch len(operands) {
	case 0:
		return leaf(nil, "TRUE")
	case 1:
		return operands[0]
	}
	n := &node{op: op}
	for _, operand := range operands {
		if operand.op == op {
			n.args = append(n.args, operand.args...)
		} else {
			n.args = append(n.args, operand)
		}
		for _, source := range operand.sources {
			if !slices.Contains(n.sources, source) {
				n.sources = append(n.sources, source)
			}
		}
	}
	return n
}

// bind gives the paths of e their columns.
func (c *compiler) bind(e *Expr) (*node, error) {
	operands := make([]*node, len(e.Args))
	for i, arg := range e.Args {
		var err error
		if operands[i], err = c.bind(arg); err != nil {
			return nil, err
		}
	}
	switch e.Op {
	case And, Or:
		return combine(e.Op, operands...), nil
	case Not:
		return c.negate(operands[0], e.Path)
	}
	if path, ok := c.Paths[e.Path]; ok {
		return c.test(e, path)
	}
	names := c.below(e.Path)
	if e.Op != Exists || len(names) == 0 {
		return nil, illegal("unknown path %.60q: choose from %s", e.Path, strings.Join(slices.Sorted(maps.Keys(c.Paths)), ", "))
	}
	for _, name := range names {
		operands = append(operands, exists(c.Paths[name]))
	}
	return combine(Or, operands...), nil
}

// below returns the paths at and under an element, in order.
func (c *compiler) below(element string) (names []string) {
	for name := range c.Paths {
		if name == element || strings.HasPrefix(name, element+"/") {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// negate makes a leaf of not(n). In the brackets of an element that is a row of a relation it
// speaks of that row, and elsewhere of all rows.
func (c *compiler) negate(n *node, within string) (*node, error) {
	var in *Relation
	names := c.below(within)
	if len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return c.Paths[name].In != n.sources[0] }) {
		in = n.sources[0]
	}
	var sql string
	if in != nil {
		sql = c.onRow(n)
	} else {
		sql = c.condition(n)
	}
	// NOT would leave NULL as it is.
	negation := leaf(in, "("+sql+") IS NOT TRUE")
	err := c.checkSize()
	// The leaf is counted each time that it is written.
	negation.cost, negation.lookups, c.cost, c.lookups = c.cost, c.lookups, 0, 0
	return negation, err
}

func exists(p Path) *node {
	if p.Type == Number || p.Type == Time {
		return leaf(p.In, p.Column+" IS NOT NULL")
	}
	return leaf(p.In, p.Column+" != ''")
}

func (c *compiler) test(e *Expr, p Path) (*node, error) {
	_, compares := mirrored[e.Op]
	switch {
	case e.Op == Exists:
		return exists(p), nil
	case !compares && (p.Type == Number || p.Type == Time):
		return nil, illegal("%s() needs text, which %s is not", e.Op, e.Path)
	case compares && p.Type == Text && e.Op != Equal && e.Op != Unequal:
		return nil, illegal("%s has no order, so %s cannot compare it", e.Path, e.Op)
	case e.Op == Contains:
		return c.contains(p, e.Value)
	case !compares:
		return c.affix(e.Op, p, e.Value), nil
	}
	value, err := p.Type.value(e)
	if err != nil {
		return nil, err
	}
	return leaf(p.In, p.Column+" "+string(e.Op)+" "+c.param(value)), nil
}

var timeLayouts = []string{"2006-01-02T15:04:05", time.RFC3339, time.DateTime, time.DateTime + " MST", "2006-01-02T15:04", time.DateOnly}

func (t Type) value(e *Expr) (any, error) {
	switch t {
	case Number:
		n, err := strconv.ParseInt(strings.TrimSpace(e.Value), 10, 64)
		if err != nil {
			return nil, illegal("%s is an integer, which %.40q is not", e.Path, e.Value)
		}
		return n, nil
	case Time:
		for _, layout := range timeLayouts {
			if when, err := time.ParseInLocation(layout, e.Value, time.UTC); err == nil {
				return when.Unix(), nil
			}
		}
		return nil, illegal("%s is a time such as 2030-12-31T23:59:59, which %.40q is not", e.Path, e.Value)
	}
	return e.Value, nil
}

// affix does without LIKE, which heeds case on one database only.
func (c *compiler) affix(op Op, p Path, text string) *node {
	length, param := strconv.Itoa(utf8.RuneCountInString(text)), c.param(text)
	switch {
	case op == EndsWith:
		return leaf(p.In, "SUBSTR("+p.Column+", LENGTH("+p.Column+") + 1 - "+length+") = "+param)
	case p.Type == Name:
		return leaf(p.In, "("+p.Column+" >= "+param+" AND "+p.Column+" < "+c.param(text+string(unicode.MaxRune))+")")
	}
	return leaf(p.In, "SUBSTR("+p.Column+", 1, "+length+") = "+param)
}

var likeEscapes = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// contains ignores case. LOWER can be trusted only with ASCII, so each other letter of the
// text is folded by name.
func (c *compiler) contains(p Path, text string) (*node, error) {
	text = strings.ToLower(text)
	column, folded := p.Column, map[rune]bool{}
	for _, r := range text {
		if upper := unicode.ToUpper(r); r >= utf8.RuneSelf && upper != r && unicode.ToLower(upper) == r && !folded[r] {
			folded[r] = true
			column = "REPLACE(" + column + ", " + c.param(string(upper)) + ", " + c.param(string(r)) + ")"
		}
	}
	if len(folded) > MaxFolded {
		return nil, illegal("the text of contains() has more than %d different letters outside ASCII", MaxFolded)
	}
	n := leaf(p.In, "LOWER("+column+") LIKE "+c.param("%"+likeEscapes.Replace(text)+"%")+" ESCAPE '!'")
	n.cost += len(folded)
	return n, nil
}
