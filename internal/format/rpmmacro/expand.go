package rpmmacro

import (
	"errors"
	"strings"
)

// Result is expanded text.
type Result struct {
	// Text is the best guess. Undefined macros stay in it, as they do in rpm.
	Text  string
	Doubt Doubt
	// known is the length of the start of Text that is certain.
	known int
	// others holds pieces of text that the true result may have and the guess has not.
	others []string
}

// expansion is the state of one call of Expand.
type expansion struct {
	out []byte
	err error
	taint
	// doubted is any doubt that arose, even one that went into a definition.
	doubted Doubt
	depth   int
	call    *call
	// locals names the macros that the calls under way have defined.
	locals []string
	// quoting keeps the marks of %quote, while arguments are read.
	quoting bool
}

// taint is what is doubtful about the text being written.
type taint struct {
	doubt  Doubt
	known  int
	others []string
}

// quote encloses an argument that must not be split.
const quote = "\x1f"

// Expand expands the macros in text. With an error, the result's Doubt says whether the
// distribution's rpm might have fared better.
func (c *Context) Expand(text string) (Result, error) {
	if strings.IndexByte(text, '%') < 0 {
		return Result{Text: text, known: len(text)}, nil
	}
	c.begin()
	c.expand(text)
	if c.err != nil {
		return Result{Doubt: c.doubted}, c.err
	}
	if string(c.out) != text {
		text = string(c.out)
	}
	if !c.doubt.Set() {
		c.known = len(text)
	}
	return Result{text, c.doubt, c.known, c.others}, nil
}

func (c *Context) begin() {
	c.expansion = expansion{out: c.out[:0], taint: taint{others: c.others[:0]}}
}

// suspect marks the text from here on as a guess.
func (c *Context) suspect(doubt Doubt) {
	if !c.doubt.Set() {
		if doubt.Line == 0 {
			doubt.Line = c.Line
		}
		c.doubt, c.known, c.doubted = doubt, len(c.out), doubt
	}
}

// guess writes text that might be anything else.
func (c *Context) guess(text string, doubt Doubt) {
	c.suspect(doubt)
	if n := len(c.others); n == 0 || c.others[n-1] != Hole {
		c.others = append(c.others, Hole)
	}
	c.write(text)
}

func (c *Context) write(text string) {
	if c.spend(len(text)) {
		c.out = append(c.out, text...)
	}
}

// capture expands text on the side. It returns the doubt, and leaves the output certain.
func (c *Context) capture(text string, quoting bool) (string, Doubt) {
	if strings.IndexByte(text, '%') < 0 {
		return text, Doubt{}
	}
	start, outer, wasQuoting := len(c.out), c.taint, c.quoting
	c.taint, c.quoting = taint{}, quoting
	c.expand(text)
	text, doubt := string(c.out[start:]), c.doubt
	c.out, c.taint, c.quoting = c.out[:start], outer, wasQuoting
	return text, doubt
}

// under expands text whose definitions are as doubtful as its being expanded at all.
func (c *Context) under(doubt Doubt, text string) {
	given := c.given
	c.given = given.Or(doubt)
	c.expand(text)
	c.given = given
}

// pass reads dry a branch that the guess passes over.
func (c *Context) pass(doubt Doubt, text string) {
	c.suspect(doubt)
	if c.dry > maxDry {
		c.Unsettle(doubt)
		c.guess("", doubt)
		return
	}
	start := len(c.out)
	c.dry++
	c.under(doubt, text)
	c.dry--
	if c.err != nil && c.work <= MaxWork {
		c.err = nil
		c.Unsettle(doubt)
		c.guess("", doubt)
	} else if len(c.out) > start {
		c.others = append(c.others, string(c.out[start:]))
	}
	c.out = c.out[:start]
}

func (c *Context) expand(s string) {
	if c.depth++; c.depth > MaxDepth {
		c.fail("macros nest too deeply, perhaps one uses itself: %w of %d levels", ErrLimit, MaxDepth)
	}
	for c.err == nil {
		i := strings.IndexByte(s, '%')
		if i < 0 || i == len(s)-1 {
			c.write(s)
			break
		}
		if s[i+1] == '%' {
			c.write(s[:i+1])
			s = s[i+2:]
			continue
		}
		c.write(s[:i])
		s = c.percent(s[i+1:])
	}
	c.depth--
}

// percent expands what follows a percent sign, and returns the rest of s.
func (c *Context) percent(s string) string {
	end := macroEnd(s)
	if end < 0 {
		c.fail("%%%c is not closed: %%%.40s", s[0], firstLine(s))
	}
	if !c.spend(callCost + end) {
		return ""
	}
	switch s[0] {
	case '(':
		c.shell(s[1 : end-1])
		return s[end:]
	case '[':
		c.expression(s[1:end-1], true, Doubt{})
		return s[end:]
	}
	u := parseUse(s, end)
	if u.name == "" {
		c.write("%")
		return u.unparsed
	}
	m, doubt := c.find(u.name)
	switch {
	case u.test || u.name[0] == '-':
		c.test(&u, m, doubt)
	case m == nil:
		if doubt.Set() {
			c.guess("", doubt)
		}
		c.write("%")
		return u.unparsed
	case m.builtin != nil || m.parametric:
		return c.invoke(&u, m, doubt)
	default:
		c.body(m, doubt)
	}
	return u.rest
}

// test expands %{?name}, %{!?name:text} and their like.
func (c *Context) test(u *use, m *macro, doubt Doubt) {
	holds := (m != nil) != u.negated
	switch {
	case u.colon && u.argument != "" && holds:
		if doubt.Set() {
			c.suspect(doubt)
		}
		c.under(doubt, u.argument)
	case u.colon && u.argument != "":
		if doubt.Set() {
			c.pass(doubt, u.argument)
		}
	case holds && m != nil && m.builtin != nil:
		c.run(u.name, m.builtin, nil, Doubt{})
	case holds && m != nil:
		c.body(m, doubt)
	case doubt.Set() && !u.negated:
		c.guess("", doubt)
	}
}

func (c *Context) body(m *macro, doubt Doubt) {
	if doubt = m.doubt.Or(doubt); doubt.Set() {
		c.guess("", doubt)
	}
	text := m.body
	if !c.quoting {
		text = unquote(text)
	}
	if m.literal {
		c.write(text)
	} else {
		c.under(doubt, text)
	}
}

// excusable reports whether an error may be a consequence of a wrong guess.
func excusable(err error, doubt Doubt) bool { return doubt.Set() && !errors.Is(err, ErrLimit) }

func unquote(s string) string {
	if strings.IndexByte(s, quote[0]) < 0 {
		return s
	}
	return strings.ReplaceAll(s, quote, "")
}

func firstLine(s string) string {
	line, _, _ := strings.Cut(s, "\n")
	return line
}
