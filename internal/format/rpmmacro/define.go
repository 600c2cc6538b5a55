package rpmmacro

import (
	"errors"
	"fmt"
	"strings"
)

// Define makes a definition given as to rpm's --define: "NAME BODY" or "NAME(OPTIONS) BODY".
func (c *Context) Define(definition string) error {
	c.begin()
	c.define(strings.TrimPrefix(definition, "%"), false, false)
	return c.err
}

// Assume is Define for a macro that the distribution may define otherwise.
func (c *Context) Assume(definition string) error {
	name, m, _, err := parseDefinition(definition, false)
	if err == nil {
		err = c.checkName(name)
	}
	if err == nil {
		m.doubt = Doubt{kind: varyingMacro, name: name}
		c.push(name, m)
	}
	return err
}

// Load makes the definitions of a macro file. Like rpm it goes on after one that is wrong.
// It returns the first error.
func (c *Context) Load(text string) error {
	c.begin()
	c.load(text)
	return c.err
}

func (c *Context) load(text string) {
	var first error
	for text != "" && c.spend(callCost) {
		var definition string
		if definition, text = CutDefinition(text); strings.HasPrefix(definition, "%") {
			c.define(definition[1:], false, false)
			if !errors.Is(c.err, ErrLimit) {
				if first == nil {
					first = c.err
				}
				c.err = nil
			}
		}
	}
	if c.err == nil {
		c.err = first
	}
}

// CutDefinition cuts the first entry from a macro file: a definition, which starts with a
// percent sign and may have many lines, or one line of anything else.
func CutDefinition(text string) (entry, rest string) {
	text = text[span(text, 0, isBlank):]
	if strings.HasPrefix(text, "%") {
		entry, rest, _ = CutLine(text)
		return entry, rest
	}
	end := lineEnd(text, 0)
	return text[:end], text[end:]
}

// define reads a definition from the start of s, or from all of it, and returns the rest.
func (c *Context) define(s string, whole, global bool) string {
	name, m, rest, err := parseDefinition(s, whole)
	if err == nil {
		err = c.checkName(name)
	}
	if err != nil {
		c.fail("%w", err)
	}
	if !c.spend(len(s) - len(rest)) {
		return ""
	}
	if global {
		m.body, m.doubt = c.capture(m.body, true)
	} else {
		m.level = c.call.depth()
	}
	if c.err == nil {
		c.push(name, m)
	}
	return rest
}

func (c *Context) checkName(name string) error {
	if !validName(name) {
		return fmt.Errorf("%.40q is not a name for a macro", name)
	}
	if m := c.entry(name); m != nil && m.builtin != nil && !m.builtin.replaceable {
		return fmt.Errorf("%%%s is built in, and cannot be changed", name)
	}
	return nil
}

func parseDefinition(s string, whole bool) (name string, m *macro, rest string, err error) {
	start := span(s, 0, isBlank)
	end := span(s, start, isWord)
	name, s, m = s[start:end], s[end:], &macro{}
	closed := true
	if m.parametric = strings.HasPrefix(s, "("); m.parametric {
		if m.options, s, closed = strings.Cut(s[1:], ")"); !closed {
			return "", nil, "", fmt.Errorf("the options of %%%.80s are not closed", name)
		}
	}
	switch s = s[span(s, 0, isBlank):]; {
	case whole:
		m.body = s
	case strings.HasPrefix(s, "{"):
		end := closing(s, '}')
		if closed = end > 0; closed {
			m.body, rest = s[1:end-1], s[end:]
		}
	default:
		m.body, rest, closed = CutLine(s)
		m.body = strings.TrimRight(unescape(m.body), " \t\r\n")
	}
	switch {
	case !closed:
		err = fmt.Errorf("the body of %%%.80s is not closed", name)
	case m.body == "":
		err = fmt.Errorf("the body of %%%.80s is empty", name)
	}
	return name, m, rest[span(rest, 0, isEOL):], err
}

// unescape drops each backslash and keeps the byte after it.
func unescape(s string) string {
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' && i+1 < len(s) {
			i++
		}
		out = append(out, s[i])
	}
	return string(out)
}
