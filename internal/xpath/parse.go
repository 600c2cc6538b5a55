package xpath

import "strings"

// Op is what an Expr does.
type Op string

// The operators. All from Exists on are tests of a path.
const (
	And Op = "and"
	Or  Op = "or"
	Not Op = "not"

	Exists     Op = "boolean"
	Equal      Op = "="
	Unequal    Op = "!="
	Less       Op = "<"
	AtMost     Op = "<="
	Greater    Op = ">"
	AtLeast    Op = ">="
	Contains   Op = "contains"
	StartsWith Op = "starts-with"
	EndsWith   Op = "ends-with"
)

// mirrored has the comparisons, each with the one that holds when the sides are swapped.
var mirrored = map[Op]Op{Equal: Equal, Unequal: Unequal, Less: Greater, AtMost: AtLeast, Greater: Less, AtLeast: AtMost}

// maxPath bounds a path, in bytes, since each test in its brackets repeats it.
const maxPath = 200

// Expr is a predicate whose brackets are dissolved: a[@b='1'] is a/@b='1'.
type Expr struct {
	Op Op
	// Args are the operands of And, Or and Not. An And of none is true.
	Args []*Expr
	// Path is what a test looks at. For Not it is the path in whose brackets it stands.
	Path  string
	Value string
}

// Parse reads a predicate. Beyond XPath it takes brackets where parentheses belong, which osc
// sends, and * or nothing for a predicate that is always true.
func Parse(predicate string) (*Expr, error) {
	tokens, err := lex(predicate)
	if err != nil {
		return nil, err
	}
	p := &parser{tokens: tokens}
	if p.next().kind == endToken {
		return &Expr{Op: And}, nil
	}
	e, err := p.or("")
	if err == nil && p.next().kind != endToken {
		return nil, p.expected(`"and", "or" or the end`)
	}
	return e, err
}

// parser descends recursively. In its methods, within is the path whose brackets are open.
type parser struct {
	tokens       []token
	depth, terms int
}

func (p *parser) next() token { return p.tokens[0] }

func (p *parser) take() token {
	t := p.tokens[0]
	p.tokens = p.tokens[1:]
	return t
}

func (p *parser) sees(text string) bool {
	return p.next().kind != literalToken && p.next().text == text
}

func (p *parser) accept(text string) bool {
	if !p.sees(text) {
		return false
	}
	p.take()
	return true
}

func (p *parser) expect(text string) error {
	if !p.accept(text) {
		return p.expected(`"` + text + `"`)
	}
	return nil
}

func (p *parser) expected(what string) error {
	if p.next().kind == endToken {
		return illegal("expected %s at the end of the predicate", what)
	}
	return illegal("expected %s at byte %d of the predicate, not %.40q", what, p.next().at+1, p.next().text)
}

// join makes one operator of operands, and takes in those that have the same.
func join(op Op, operands ...*Expr) *Expr {
	e := &Expr{Op: op}
	for _, operand := range operands {
		if operand.Op == op {
			e.Args = append(e.Args, operand.Args...)
		} else {
			e.Args = append(e.Args, operand)
		}
	}
	if len(e.Args) == 1 {
		return e.Args[0]
	}
	return e
}

func (p *parser) or(within string) (*Expr, error)  { return p.series(Or, p.and, within) }
func (p *parser) and(within string) (*Expr, error) { return p.series(And, p.term, within) }

func (p *parser) series(op Op, operand func(string) (*Expr, error), within string) (*Expr, error) {
	var operands []*Expr
	for more := true; more; more = p.accept(string(op)) {
		e, err := operand(within)
		if err != nil {
			return nil, err
		}
		operands = append(operands, e)
	}
	return join(op, operands...), nil
}

// nested reads up to and including the sign that closes what was just opened.
func (p *parser) nested(within, closing string) (*Expr, error) {
	if p.depth++; p.depth > MaxDepth {
		return nil, illegal("the predicate is nested more than %d deep", MaxDepth)
	}
	e, err := p.or(within)
	if err != nil {
		return nil, err
	}
	p.depth--
	return e, p.expect(closing)
}

// brackets reads any number of [predicates].
func (p *parser) brackets(within string) (all []*Expr, err error) {
	for p.accept("[") {
		e, err := p.nested(within, "]")
		if err != nil {
			return nil, err
		}
		all = append(all, e)
	}
	return all, nil
}

func (p *parser) term(within string) (*Expr, error) {
	switch {
	case p.accept("("):
		return p.nested(within, ")")
	case p.sees("["):
		all, err := p.brackets(within)
		return join(And, all...), err
	case p.accept("*"):
		return p.test(nil, &Expr{Op: And})
	case p.next().kind == wordToken && p.tokens[1].kind == signToken && p.tokens[1].text == "(":
		name := p.take().text
		p.take()
		return p.function(Op(name), within)
	case p.next().kind == literalToken:
		value := p.take().text
		op, ok := p.comparison()
		if !ok {
			return nil, p.expected("a comparison")
		}
		path, filters, err := p.path(within)
		if err != nil {
			return nil, err
		}
		return p.test(filters, &Expr{Op: mirrored[op], Path: path, Value: value})
	}
	return p.pathTerm(within)
}

func (p *parser) pathTerm(within string) (*Expr, error) {
	path, filters, err := p.path(within)
	if err != nil {
		return nil, err
	}
	if op, ok := p.comparison(); ok {
		value, err := p.literal()
		if err != nil {
			return nil, err
		}
		return p.test(filters, &Expr{Op: op, Path: path, Value: value})
	}
	// What passes a filter on itself or on something in it exists.
	if n := len(filters); n > 0 && filters[n-1].path == path {
		return p.test(filters, &Expr{Op: And})
	}
	return p.test(filters, &Expr{Op: Exists, Path: path})
}

func (p *parser) function(op Op, within string) (*Expr, error) {
	switch op {
	case Exists:
		return p.nested(within, ")")
	case Not:
		e, err := p.nested(within, ")")
		if err != nil {
			return nil, err
		}
		return p.test(nil, &Expr{Op: Not, Args: []*Expr{e}, Path: within})
	case Contains, StartsWith, EndsWith:
		path, filters, err := p.path(within)
		if err != nil {
			return nil, err
		}
		if err := p.expect(","); err != nil {
			return nil, err
		}
		value, err := p.literal()
		if err != nil {
			return nil, err
		}
		if err := p.expect(")"); err != nil {
			return nil, err
		}
		return p.test(filters, &Expr{Op: op, Path: path, Value: value})
	}
	return nil, illegal("unknown function %.40q: choose from boolean, contains, ends-with, not, starts-with", op)
}

// filter is a predicate on one step of a path.
type filter struct {
	path string
	*Expr
}

// test counts e, and joins it to the filters of its path.
func (p *parser) test(filters []filter, e *Expr) (*Expr, error) {
	if e.Op != And || len(filters) == 0 {
		p.terms++
	}
	if p.terms > MaxTerms {
		return nil, illegal("the predicate has more than %d terms", MaxTerms)
	}
	var all []*Expr
	for _, f := range filters {
		all = append(all, f.Expr)
	}
	return join(And, append(all, e)...), nil
}

func (p *parser) path(within string) (path string, filters []filter, err error) {
	path = within
	for more := true; more; more = p.accept("/") {
		if p.next().kind == wordToken {
			path = strings.TrimPrefix(path+"/"+p.take().text, "/")
		} else if !p.accept(".") && (path == within || !p.sees("[")) { // osc 0.169 writes devel/[...]
			return "", nil, p.expected("a path")
		}
		if len(path) > maxPath {
			return "", nil, illegal("unknown path %.60q", path)
		}
		all, err := p.brackets(path)
		if err != nil {
			return "", nil, err
		}
		for _, e := range all {
			filters = append(filters, filter{path, e})
		}
	}
	return path, filters, nil
}

func (p *parser) comparison() (Op, bool) {
	if p.next().kind != signToken || mirrored[Op(p.next().text)] == "" {
		return "", false
	}
	return Op(p.take().text), true
}

func (p *parser) literal() (string, error) {
	if p.next().kind != literalToken {
		return "", p.expected("a quoted text or a number")
	}
	return p.take().text, nil
}
