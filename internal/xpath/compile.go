package xpath

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Compile is Where for a predicate that is parsed already.
//
// No subquery of the condition refers to the outer query, so that a database can begin with
// whichever index is best.
func (t *Table) Compile(e *Expr, args []any) (string, []any, error) {
	c := &compiler{Table: t, args: slices.Clip(args), params: map[any]string{}}
	n, err := c.bind(e)
	if err != nil {
		return "", nil, err
	}
	sql := c.condition(n)
	if err := c.checkSize(); err != nil {
		return "", nil, err
	}
	if height(sql) > maxHeight {
		return "", nil, illegal("the predicate is too complex: its subqueries are nested too deep")
	}
	return sql, c.args, nil
}

type compiler struct {
	*Table
	args   []any
	params map[any]string
	// cost and lookups count the tests and the subqueries that have been written.
	cost, lookups int
}

func (c *compiler) param(value any) string {
	if c.params[value] == "" {
		c.args = append(c.args, value)
		c.params[value] = "$" + strconv.Itoa(len(c.args))
	}
	return c.params[value]
}

func (c *compiler) tooLarge() bool { return c.cost > MaxExpansion || c.lookups > MaxSubqueries }

func (c *compiler) checkSize() error {
	if c.tooLarge() {
		return illegal("the predicate is too complex: it takes more than %d tests or %d subqueries", MaxExpansion, MaxSubqueries)
	}
	return nil
}

// onRow writes a node that has one source, as a condition on a row of that source.
func (c *compiler) onRow(n *node) string {
	if n.op == "" {
		c.cost += n.cost
		c.lookups += n.lookups
		return n.sql
	}
	parts := make([]string, len(n.args))
	for i, arg := range n.args {
		parts[i] = c.onRow(arg)
	}
	return balance(n.op, parts)
}

// balance joins conditions as a shallow tree, since SQLite bounds an expression's depth.
func balance(op Op, parts []string) string {
	if len(parts) == 1 {
		return parts[0]
	}
	half := len(parts) / 2
	return "(" + balance(op, parts[:half]) + " " + strings.ToUpper(string(op)) + " " + balance(op, parts[half:]) + ")"
}

// maxHeight leaves the caller's query room below SQLite's limit of 1000.
const maxHeight = 600

// height estimates the depth that SQLite finds in a condition: it counts the expression once
// more for each level of subqueries.
func height(sql string) int {
	subqueries := []int{0} // for each open parenthesis, how many are around it
	deepest, most := 0, 0
	for i := range len(sql) {
		switch sql[i] {
		case '(':
			n := subqueries[len(subqueries)-1]
			if strings.HasPrefix(sql[i:], "(SELECT") {
				n++
			}
			subqueries = append(subqueries, n)
			deepest, most = max(deepest, len(subqueries)), max(most, n)
		case ')':
			subqueries = subqueries[:max(1, len(subqueries)-1)]
		}
	}
	return deepest * (most + 1)
}

// condition writes a node as a condition on a row of the table.
func (c *compiler) condition(n *node) string {
	switch {
	case c.tooLarge():
		return ""
	case len(n.sources) == 1 && n.sources[0] == nil:
		return c.onRow(n)
	case len(n.sources) == 1:
		return c.key(n.sources[0]) + " IN (" + c.owners(n) + ")"
	case n.op == Or:
		return c.union(n.args)
	}
	groups := sharingRows(n.args)
	if len(groups) == 1 {
		return c.condition(distribute(n.args))
	}
	parts := make([]string, len(groups))
	for i, group := range groups {
		parts[i] = c.condition(group)
	}
	return balance(And, parts)
}

func (c *compiler) key(r *Relation) string { return cmp.Or(r.Key, c.Key) }

// owners selects the keys of the rows for which a node of one relation holds.
func (c *compiler) owners(n *node) string {
	c.lookups++
	r, where := n.sources[0], c.onRow(n)
	if r.Where != "" {
		where += " AND (" + r.Where + ")"
	}
	return "SELECT " + r.Owner + " FROM " + r.From + " WHERE " + where
}

// union writes alternatives as one set of keys. With OR, PostgreSQL would try every row.
func (c *compiler) union(alternatives []*node) string {
	var selects []string
	for _, n := range bySource(Or, alternatives) {
		if r := n.sources[0]; len(n.sources) == 1 && r != nil && c.key(r) == c.Key {
			selects = append(selects, c.owners(n))
			continue
		}
		c.lookups++
		selects = append(selects, "SELECT "+c.Key+" FROM "+c.From+" WHERE "+c.condition(n))
	}
	return c.Key + " IN (" + strings.Join(selects, " UNION ALL ") + ")"
}

// bySource combines the operands that have the same single source. The others stay apart.
func bySource(op Op, operands []*node) []*node {
	var groups [][]*node
	index := map[*Relation]int{}
	for _, n := range operands {
		i, known := index[n.sources[0]]
		switch {
		case len(n.sources) > 1:
			groups = append(groups, []*node{n})
		case known:
			groups[i] = append(groups[i], n)
		default:
			index[n.sources[0]] = len(groups)
			groups = append(groups, []*node{n})
		}
	}
	combined := make([]*node, len(groups))
	for i, group := range groups {
		combined[i] = combine(op, group...)
	}
	return combined
}

// sharingRows divides the operands of an And into groups that have no relation in common.
func sharingRows(operands []*node) (groups []*node) {
	for _, n := range bySource(And, operands) {
		var sharing, apart []*node
		for _, group := range groups {
			if slices.ContainsFunc(n.sources, func(r *Relation) bool { return r != nil && slices.Contains(group.sources, r) }) {
				sharing = append(sharing, group)
			} else {
				apart = append(apart, group)
			}
		}
		groups = append(apart, combine(And, append(sharing, n)...))
	}
	return groups
}

// distribute turns (a or b) and c into (a and c) or (b and c), where a and b have different
// sources. That brings together what must hold of the same row.
func distribute(operands []*node) *node {
	i := slices.IndexFunc(operands, func(n *node) bool { return len(n.sources) > 1 })
	others := slices.Delete(slices.Clone(operands), i, i+1)
	alternatives := bySource(Or, operands[i].args)
	for j, n := range alternatives {
		alternatives[j] = combine(And, append([]*node{n}, others...)...)
	}
	return combine(Or, alternatives...)
}
