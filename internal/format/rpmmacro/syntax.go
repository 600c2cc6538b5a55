package rpmmacro

import "strings"

// use is one mention of a macro.
type use struct {
	name          string
	test, negated bool
	braced        bool
	// argument follows a colon or a space inside braces.
	argument      string
	colon, spaced bool
	// rest follows the mention, and unparsed is where to go on if it is left as it stands.
	rest, unparsed string
}

// parseUse reads s[:end], which follows a percent sign.
func parseUse(s string, end int) use {
	u := use{rest: s[end:], unparsed: s, braced: s[0] == '{'}
	inner := s[:end]
	if u.braced {
		inner = s[1 : end-1]
	}
	for ; inner != "" && (inner[0] == '?' || inner[0] == '!'); inner = inner[1:] {
		u.test, u.negated = u.test || inner[0] == '?', u.negated != (inner[0] == '!')
	}
	if !u.braced {
		u.name, u.unparsed = inner, s[end-len(inner):]
		return u
	}
	i := span(inner, 0, func(b byte) bool { return b != ' ' && b != ':' && b != '}' })
	u.name = inner[:i]
	if i < len(inner) {
		u.argument, u.colon, u.spaced = inner[i+1:], inner[i] == ':', inner[i] == ' '
	}
	return u
}

// macroEnd returns the length of the mention that follows a percent sign, or -1 if its
// bracket is not closed.
func macroEnd(s string) int {
	if s == "" {
		return 0
	}
	if kind := strings.IndexByte(openers, s[0]); kind >= 0 {
		return closing(s, closers[kind])
	}
	i := span(s, 0, func(b byte) bool { return b == '?' || b == '!' })
	if strings.HasPrefix(s[i:], "-") {
		i++
	}
	i = span(s, i, isWord)
	switch {
	case strings.HasPrefix(s[i:], "**"):
		i += 2
	case i < len(s) && (s[i] == '*' || s[i] == '#'):
		i++
	}
	return i
}

const openers, closers = "{([", "})]"

// closing returns the index after the bracket that closes s[0], or -1.
func closing(s string, closer byte) int {
	depth := 0
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case s[0]:
			depth++
		case closer:
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return -1
}

// brackets counts the open brackets of macros, which carry a line on into the next.
type brackets [len(openers)]int

func (b *brackets) open() bool { return *b != brackets{} }

var punctuation = [256]bool{'\\': true, '%': true, '{': true, '}': true, '(': true, ')': true, '[': true, ']': true}

// scan reads one line. It reports whether the newline at its end is escaped.
func (b *brackets) scan(line string) (escaped bool) {
	for i := 0; i < len(line); i++ {
		if !punctuation[line[i]] {
			continue
		}
		switch ch := line[i]; ch {
		case '\\':
			i++
			escaped = i < len(line) && line[i] == '\n'
		case '%':
			if i+1 == len(line) {
				break
			}
			if kind := strings.IndexByte(openers, line[i+1]); kind >= 0 {
				b[kind]++
				i++
			} else if line[i+1] == '%' {
				i++
			}
		case '{', '(', '[':
			if kind := strings.IndexByte(openers, ch); b[kind] > 0 {
				b[kind]++
			}
		case '}', ')', ']':
			if kind := strings.IndexByte(closers, ch); b[kind] > 0 {
				b[kind]--
			}
		}
	}
	return escaped
}

// CutLine cuts from text its first line, with the lines that continue it after a backslash
// or inside a macro's brackets. closed is false if a bracket is open at the end of text.
func CutLine(text string) (line, rest string, closed bool) {
	var b brackets
	for end := 0; end < len(text); {
		next := lineEnd(text, end)
		escaped := b.scan(text[end:next])
		if end = next; !escaped && !b.open() {
			return text[:end], text[end:], true
		}
	}
	return text, "", !b.open()
}

// lineEnd returns the index after the first newline from start on, or the length of text.
func lineEnd(text string, start int) int {
	if i := strings.IndexByte(text[start:], '\n'); i >= 0 {
		return start + i + 1
	}
	return len(text)
}
