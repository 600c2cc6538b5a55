package rpmmacro

import (
	"errors"
	"fmt"
	"strings"
)

// parser evaluates an expression as it reads it.
type parser struct {
	c *Context
	// s is what is left to read.
	s string
	// expands says that operands have macros, as in %[...].
	expands bool
	// discards is set in an operand that a short circuit passes over.
	discards bool
	doubt    Doubt
	depth    int
	err      error
}

// expression writes the value of %[text] or %{expr:text}.
func (c *Context) expression(text string, expands bool, doubt Doubt) {
	p := parser{c: c, s: text, expands: expands, doubt: doubt}
	v, err := p.evaluate()
	switch {
	case err == nil:
		c.emit(v.String(), p.doubt)
	case excusable(err, p.doubt):
		c.guess(Hole, p.doubt)
	default:
		c.fail("%w", err)
	}
}

// evaluate says whether an expression whose macros are expanded is true.
func (c *Context) evaluate(text string) (bool, error) {
	c.begin()
	p := parser{c: c, s: text}
	v, err := p.evaluate()
	return err == nil && v.isTrue(), err
}

func (p *parser) evaluate() (value, error) {
	text := p.s
	v := p.ternary()
	if p.skipSpace(); p.s != "" {
		p.fail("unexpected %.20q", p.s)
	}
	if p.err != nil {
		return v, fmt.Errorf("%w in the expression %.80q", p.err, strings.TrimSpace(text))
	}
	return v, nil
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.s = ""
}

func (p *parser) skipSpace() { p.s = p.s[span(p.s, 0, isSpace):] }

// accept reads the first of the tokens that comes next, if any does.
func (p *parser) accept(tokens ...string) string {
	p.skipSpace()
	for _, token := range tokens {
		if rest, ok := strings.CutPrefix(p.s, token); ok {
			p.s = rest
			return token
		}
	}
	return ""
}

func (p *parser) enter() {
	if p.depth++; p.depth > 2*MaxDepth { // a parenthesis enters twice
		p.fail("nesting %w of %d levels", ErrLimit, MaxDepth)
	}
}

// branch reads an operand that counts only if it is taken.
func (p *parser) branch(taken bool, read func() value) value {
	discards := p.discards
	p.discards = discards || !taken
	v := read()
	p.discards = discards
	return v
}

func (p *parser) ternary() value {
	p.enter()
	v := p.binary(0)
	if p.accept("?") != "" {
		yes := p.branch(v.isTrue(), p.ternary)
		if p.accept(":") == "" {
			p.fail("? without :")
		}
		no := p.branch(!v.isTrue(), p.ternary)
		if p.match(&yes, &no); v.isTrue() {
			v = yes
		} else {
			v = no
		}
	}
	p.depth--
	return v
}

// operators lists the levels from the loosest. In rpm, && binds no tighter than ||.
var operators = [...][]string{{"&&", "||"}, {"==", "!=", "<=", ">=", "<", ">"}, {"+", "-"}, {"*", "/"}}

func (p *parser) binary(level int) value {
	if level == len(operators) {
		return p.operand()
	}
	v := p.binary(level + 1)
	for {
		operator := p.accept(operators[level]...)
		if operator == "" {
			return v
		}
		if level == 0 {
			taken := v.isTrue() == (operator == "&&")
			w := p.branch(taken, func() value { return p.binary(1) })
			if !p.c.Lenient {
				p.match(&v, &w)
			}
			if taken {
				v = w
			}
			continue
		}
		w := p.binary(level + 1)
		p.match(&v, &w)
		if !p.c.spend(len(v.s) + len(w.s)) {
			p.fail("%w", p.c.err)
		}
		var err error
		if v, err = v.apply(operator, w); err != nil && (!p.discards || !errors.Is(err, errDivision)) {
			p.fail("%w", err)
		}
	}
}

func (p *parser) match(v, w *value) {
	switch {
	case v.kind == w.kind:
	case p.c.Lenient:
		*v, *w = value{kind: stringValue, s: v.String()}, value{kind: stringValue, s: w.String()}
	default:
		p.fail("operands of different types")
	}
}

func (p *parser) operand() (v value) {
	p.enter()
	switch p.accept("(", "-", "!", `"`, `v"`) {
	case "(":
		if v = p.ternary(); p.accept(")") == "" {
			p.fail("( without )")
		}
	case "-":
		if v = p.operand(); v.kind != numberValue {
			p.fail("- takes a number")
		}
		v.n = -v.n
	case "!":
		v = truth(!p.operand().isTrue())
	case `"`:
		v = value{kind: stringValue, s: p.quoted()}
	case `v"`:
		if v = (value{kind: versionValue, s: p.quoted()}); v.s == "" && !p.discards {
			p.fail("an empty version")
		}
	default:
		v = p.word()
	}
	p.depth--
	return v
}

func (p *parser) quoted() string {
	text := p.token(func(b byte) bool { return b != '"' })
	if p.accept(`"`) == "" {
		p.fail("a string is not closed")
	}
	return text
}

func (p *parser) word() value {
	switch {
	case p.s == "":
		p.fail("an operand is missing")
	case p.c.Lenient && !p.expands && isBare(p.s):
		return value{kind: stringValue, s: p.token(func(b byte) bool { return isWord(b) || strings.IndexByte("%{}.:+-", b) >= 0 })}
	case isDigit(p.s[0]) || p.s[0] == '%' && p.expands:
		text := p.token(isDigit)
		n, ok := integer(text)
		if !ok {
			p.fail("%.40q is not a number", text)
		}
		return value{n: n}
	case strings.HasPrefix(p.s, "lua:"):
		p.doubt = p.doubt.Or(Because(p.c.Line, "a Lua function runs only in the build root"))
		p.fail("a Lua function")
	case isLetter(p.s[0]):
		p.fail("the word %.40s needs double quotes", p.s[:span(p.s, 0, isWord)])
	default:
		p.fail("unexpected %.20q", p.s)
	}
	return value{}
}

// isBare reports whether s starts with a word that is not a number, such as Plum-15 or 15.6.
func isBare(s string) bool {
	i := span(s, 0, isDigit)
	return i < len(s) && (isWord(s[i]) || s[i] == '%' || i > 0 && s[i] == '.')
}

// token reads bytes of a class and any macros among them, and expands those.
func (p *parser) token(class func(byte) bool) string {
	i := 0
	for i < len(p.s) {
		switch {
		case p.expands && strings.HasPrefix(p.s[i:], "%%"):
			i += 2
			continue
		case p.expands && p.s[i] == '%':
			if end := macroEnd(p.s[i+1:]); end >= 0 {
				i += 1 + end
			} else {
				i = len(p.s)
			}
			continue
		case class(p.s[i]):
			i++
			continue
		}
		break
	}
	text := p.s[:i]
	if p.s = p.s[i:]; !p.expands {
		return text
	}
	return p.expand(text)
}

func (p *parser) expand(text string) string {
	c := p.c
	if p.discards {
		if p.doubt.Set() {
			outer := c.taint
			c.taint = taint{}
			c.pass(p.doubt, text)
			c.taint = outer
		}
		return ""
	}
	given := c.given
	c.given = given.Or(p.doubt)
	text, doubt := c.capture(text, false)
	c.given, p.doubt = given, p.doubt.Or(doubt)
	if c.err != nil {
		p.fail("%w", c.err)
	}
	return text
}
