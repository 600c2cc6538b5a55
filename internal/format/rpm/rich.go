package rpm

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Limits of one rich dependency.
const (
	MaxExprDepth  = 64
	MaxExprLength = 64 << 10
)

// Connective joins the operands of a rich dependency. Its value is its keyword.
type Connective string

// The connectives. And, Or and With take two or more operands, and Without takes two.
// If and Unless take the subject, the condition and, after "else", perhaps a third.
// With and Without speak of one package, and have only themselves and Or below them.
const (
	Simple  Connective = ""
	And     Connective = "and"
	Or      Connective = "or"
	If      Connective = "if"
	Unless  Connective = "unless"
	With    Connective = "with"
	Without Connective = "without"
)

// Expr is a dependency, rich or not. If Op is Simple it is Dep, and otherwise it has Args.
type Expr struct {
	Op   Connective
	Dep  Dep
	Args []*Expr
}

// IsRich reports whether text, or the name of a dependency in a header, is a rich dependency.
func IsRich(text string) bool { return strings.HasPrefix(text, "(") }

// ParseExpr reads one dependency: "plum >= 1" or "(plum >= 1 if (fig or pear))".
// Parentheses round a lone operand leave no trace.
func ParseExpr(s string) (*Expr, error) {
	p := depParser{rest: s}
	e, err := p.whole()
	if err == nil {
		err = p.end()
	}
	if err != nil {
		return nil, badDep(s, err)
	}
	return e, nil
}

// ParseList reads dependencies that are separated by spaces or commas, as in a spec's tag.
func ParseList(s string) ([]*Expr, error) {
	var list []*Expr
	p := depParser{rest: s}
	for p.skip(); p.rest != ""; p.skip() {
		start := p.rest
		e, err := p.whole()
		if err != nil {
			return nil, badDep(start, err)
		}
		list = append(list, e)
	}
	return list, nil
}

// whole reads a dependency, and looks no further than the longest that is allowed.
func (p *depParser) whole() (*Expr, error) {
	all := p.rest
	p.rest = all[:min(len(all), 2*MaxExprLength)]
	window := len(p.rest)
	e, err := p.expr()
	used := window - len(p.rest)
	if used > MaxExprLength {
		return nil, fmt.Errorf("longer than %d bytes", MaxExprLength)
	}
	p.rest = all[used:]
	return e, err
}

func (p *depParser) expr() (*Expr, error) {
	if !p.at('(') {
		d, err := p.dep()
		return &Expr{Dep: d}, err
	}
	if p.depth++; p.depth > MaxExprDepth {
		return nil, fmt.Errorf("nested more than %d deep", MaxExprDepth)
	}
	p.rest = p.rest[1:]
	e := new(Expr)
	for {
		arg, err := p.expr()
		if err != nil {
			return nil, err
		}
		e.Args = append(e.Args, arg)
		if p.at(')') {
			break
		}
		if err := e.join(p.word()); err != nil {
			return nil, err
		}
	}
	p.depth--
	p.rest = p.rest[1:]
	if e.Op == Simple {
		return e.Args[0], nil
	}
	if (e.Op == With || e.Op == Without) && !e.ofOnePackage() {
		return nil, fmt.Errorf(`only "or", "with" and "without" can stand inside %q`, e.Op)
	}
	return e, nil
}

// join accepts the word that follows e's last operand.
func (e *Expr) join(word string) error {
	op := Connective(word)
	switch {
	case word == "":
		return errors.New(`a ")" is missing`)
	case word == "else":
		if e.Op != If && e.Op != Unless || len(e.Args) != 2 {
			return errors.New(`"else" needs an "if" or "unless" of its own`)
		}
	case !slices.Contains([]Connective{And, Or, If, Unless, With, Without}, op):
		return fmt.Errorf("unknown operator %.40q", word)
	case e.Op == Simple:
		e.Op = op
	case e.Op != op || op != And && op != Or && op != With:
		return fmt.Errorf("%q after %q needs parentheses", op, e.Op)
	}
	return nil
}

func (e *Expr) ofOnePackage() bool {
	return e.Op != And && e.Op != If && e.Op != Unless &&
		!slices.ContainsFunc(e.Args, func(arg *Expr) bool { return !arg.ofOnePackage() })
}

// Check refuses what rpmbuild refuses in a dependency of the given kind: a rich Provides,
// Obsoletes or ordering hint, an "if" where one true operand is enough, and an "unless"
// where all must be true.
func (e *Expr) Check(kind DepKind) error {
	err := error(nil)
	switch {
	case e.Op == Simple:
	case kind == Provides || kind == Obsoletes || kind == OrderWithRequires:
		err = fmt.Errorf("%s cannot be rich", kind)
	case kind == Conflicts || kind == Supplements || kind == Enhances:
		err = e.checkWithin(Or)
	default:
		err = e.checkWithin(And)
	}
	if err != nil {
		return badDep(e.String(), err)
	}
	return nil
}

// checkWithin takes And, Or, or Simple for a condition, in which anything may stand.
func (e *Expr) checkWithin(context Connective) error {
	inner := e.Op
	switch {
	case e.Op == If && context == Or:
		return errors.New(`"if" would be true whenever its condition is false: use "and"`)
	case e.Op == Unless && context == And:
		return errors.New(`"unless" would be false whenever its condition is true: use "or"`)
	case e.Op == If:
		inner = And
	case e.Op == Unless:
		inner = Or
	}
	for i, arg := range e.Args {
		context = inner
		if i == 1 && (e.Op == If || e.Op == Unless) {
			context = Simple
		}
		if err := arg.checkWithin(context); err != nil {
			return err
		}
	}
	return nil
}

// String returns the dependency with single spaces and the usual spelling of operators.
func (e *Expr) String() string {
	if e.Op == Simple {
		return e.Dep.String()
	}
	return string(e.appendTo(nil))
}

func (e *Expr) appendTo(b []byte) []byte {
	if e.Op == Simple {
		return append(b, e.Dep.String()...)
	}
	b = append(b, '(')
	for i, arg := range e.Args {
		if i == 2 && (e.Op == If || e.Op == Unless) {
			b = append(b, " else "...)
		} else if i > 0 {
			b = append(append(append(b, ' '), e.Op...), ' ')
		}
		b = arg.appendTo(b)
	}
	return append(b, ')')
}

// Walk calls visit for each simple dependency in e, from left to right. It may change them.
func (e *Expr) Walk(visit func(*Dep)) {
	if e.Op == Simple {
		visit(&e.Dep)
	}
	for _, arg := range e.Args {
		arg.Walk(visit)
	}
}
