package rpm

import (
	"errors"
	"fmt"
	"strings"
)

// Op is a set of comparison results. The bits are those of a dependency's flags in a header.
type Op uint8

// The operators are unions of these: Less|Equal is "<=". Zero means any version.
const (
	Less Op = 1 << (iota + 1)
	Greater
	Equal
)

// ParseOp reads an operator in any spelling that rpm accepts. It returns 0 for other text.
func ParseOp(s string) Op {
	switch s {
	case "<":
		return Less
	case "<=", "=<":
		return Less | Equal
	case "=", "==":
		return Equal
	case ">=", "=>":
		return Greater | Equal
	case ">":
		return Greater
	}
	return 0
}

func (o Op) String() string {
	return [...]string{"", "<", ">", "<>", "=", "<=", ">=", "<>="}[o>>1&7]
}

// Dep is a name with an optional range of versions, such as "plum >= 1:2-3".
type Dep struct {
	Name string
	Op   Op
	EVR  EVR
}

// ParseDep reads "NAME" or "NAME OP EVR". As in rpm, the operator needs space round it:
// "plum>=1" is a name. For text that may be a rich dependency use ParseExpr.
func ParseDep(s string) (Dep, error) {
	p := depParser{rest: s}
	d, err := Dep{}, errors.New("a rich dependency is not allowed here")
	if !p.at('(') {
		d, err = p.dep()
	}
	if err == nil {
		err = p.end()
	}
	if err != nil {
		return Dep{}, badDep(s, err)
	}
	return d, nil
}

func badDep(s string, err error) error { return fmt.Errorf("bad dependency %.200q: %w", s, err) }

func (d Dep) String() string {
	if !d.versioned() {
		return d.Name
	}
	return d.Name + " " + d.Op.String() + " " + d.EVR.String()
}

func (d Dep) versioned() bool { return d.Op != 0 && d.EVR != EVR{} }

// Overlaps reports whether d and e have one name and a version in common, which is how
// rpm matches a Provides with a Requires, Conflicts or Obsoletes. It is symmetric. No
// version stands for all versions, no release for all releases, and no epoch for 0.
func (d Dep) Overlaps(e Dep) bool {
	if d.Name != e.Name {
		return false
	}
	if !d.versioned() || !e.versioned() {
		return true
	}
	order := d.EVR.compareUpstream(e.EVR)
	if order == 0 {
		switch dHas, eHas := d.EVR.Release != "", e.EVR.Release != ""; {
		case dHas && eHas:
			order = CompareVersions(d.EVR.Release, e.EVR.Release)
		case dHas && e.Op&Equal != 0, eHas && d.Op&Equal != 0:
			return true
		}
	}
	switch {
	case order < 0:
		return d.Op&Greater != 0 || e.Op&Less != 0
	case order > 0:
		return d.Op&Less != 0 || e.Op&Greater != 0
	}
	return d.Op&e.Op != 0
}

// depParser consumes the text of dependencies.
type depParser struct {
	rest string
	// depth counts the open parentheses of rich dependencies.
	depth int
}

func isSeparator(c byte) bool { return c == ' ' || c == ',' || '\t' <= c && c <= '\r' }

func (p *depParser) skip() {
	for p.rest != "" && isSeparator(p.rest[0]) {
		p.rest = p.rest[1:]
	}
}

// at reports whether the next word starts with c.
func (p *depParser) at(c byte) bool {
	p.skip()
	return p.rest != "" && p.rest[0] == c
}

// word takes the next word. In a rich dependency it ends at a ")" that it did not open,
// so that "(perl(A) or perl(B))" has the names that it seems to have.
func (p *depParser) word() string {
	p.skip()
	n := 0
	for open := 0; n < len(p.rest) && !isSeparator(p.rest[n]); n++ {
		if p.rest[n] == '(' {
			open++
		} else if p.rest[n] == ')' {
			if open--; open < 0 && p.depth > 0 {
				break
			}
		}
	}
	word := p.rest[:n]
	p.rest = p.rest[n:]
	return word
}

func (p *depParser) dep() (Dep, error) {
	d := Dep{Name: p.word()}
	if d.Name == "" || strings.IndexByte("<=>)", d.Name[0]) >= 0 {
		return d, errors.New("a name is missing")
	}
	afterName := p.rest
	if d.Op = ParseOp(p.word()); d.Op == 0 {
		p.rest = afterName
		return d, nil
	}
	evr := p.word()
	if evr == "" {
		return d, fmt.Errorf("a version is missing after %q", d.Op)
	}
	d.EVR = ParseEVR(evr)
	return d, nil
}

func (p *depParser) end() error {
	if p.skip(); p.rest != "" {
		return fmt.Errorf("unexpected %.40q", p.rest)
	}
	return nil
}
