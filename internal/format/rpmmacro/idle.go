package rpmmacro

import "strings"

// maxGlances bounds the macros that idle looks at before it leaves a line to be expanded.
const maxGlances = 32

// idle reports whether expanding a line is sure to define nothing, to raise no error, and to
// give one line that starts with no keyword. Most lines of scripts and file lists are so,
// and telling it is much cheaper than expanding them.
func (c *Context) idle(line string) bool {
	if strings.IndexByte(line, '\\') >= 0 {
		return false
	}
	g := glance{c, maxGlances}
	idle := g.plain(line, true)
	c.work += len(line) + callCost*(maxGlances-g.left)
	return idle
}

// glance follows macros without expanding them.
type glance struct {
	c    *Context
	left int
}

// plain reports whether text has only macros that stand for text within a line. If it is
// at the start of the line, it must also settle that no keyword is there.
func (g *glance) plain(text string, atStart bool) bool {
	if atStart {
		if text = text[span(text, 0, isSpace):]; text == "" {
			return false
		}
		atStart = text[0] == '%'
	}
	for ; ; atStart = false {
		i := strings.IndexByte(text, '%')
		if i < 0 {
			return true
		}
		name, optional, rest := cutMention(text[i+1:])
		if g.left--; name == "" || g.left < 0 || atStart && optional {
			return false
		}
		switch m := g.c.entry(name); {
		case m == nil || m.absent:
			if atStart && text[1] != '{' && !isOtherWord(text, name, rest) {
				return false
			}
		case m.builtin != nil || m.parametric || !g.body(m.body, atStart):
			return false
		}
		text = rest
	}
}

func (g *glance) body(body string, atStart bool) bool {
	// Bodies are short, and what is long is left to the expansion, which counts its work.
	return body == Hole || len(body) < 256 && span(body, 0, func(b byte) bool { return b >= ' ' }) == len(body) && g.plain(body, atStart)
}

// cutMention reads the name of %name, %{name} or %{?name} from after the percent sign. For
// any other form it is empty.
func cutMention(s string) (name string, optional bool, rest string) {
	s, braced := strings.CutPrefix(s, "{")
	s, optional = strings.CutPrefix(s, "?")
	end := span(s, 0, isWord)
	rest, closed := s[end:], true
	if braced {
		rest, closed = strings.CutPrefix(rest, "}")
	} else if rest != "" {
		closed = rest[0] != '*' && rest[0] != '#'
	}
	if !closed {
		return "", false, ""
	}
	return s[:end], optional, rest
}

// isOtherWord reports whether text, which is "%" + name + rest, starts with a whole word that is no keyword.
func isOtherWord(text, name, rest string) bool {
	keyword, _ := Conditional(text)
	return keyword == "" && rest != "" && isSpace(rest[0]) && !keywords[strings.ToLower(name)]
}
