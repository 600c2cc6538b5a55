// Package deb reads Debian's formats as dpkg does: control stanzas, versions, relations,
// architecture wildcards and binary packages. Architectures have dpkg's names throughout.
package deb

import (
	"iter"
	"strings"
)

// Stanza is one paragraph of a control file. It is immutable. The strings that it returns
// share the memory of its text: clone those that are kept for long.
type Stanza struct {
	text   string
	fields []span
	line   int
}

// span locates a field in a stanza's text. The value lies between the colon and end.
type span struct{ start, colon, end int32 }

// ParseStanza returns the first stanza of text, which may be clearsigned.
func ParseStanza(text string) (Stanza, error) {
	return first(newReader(strings.NewReader(text), len(text)+1))
}

// Text returns the stanza as written, ending in one newline, without comments and
// carriage returns.
func (s Stanza) Text() string { return s.text }

// Line returns the number of the line on which the stanza starts.
func (s Stanza) Line() int { return s.line }

// Get returns a field's value, or "" if it is absent. Names match in any case. Space around
// the value is dropped; continuation lines keep their newline and indentation.
func (s Stanza) Get(name string) string {
	for _, f := range s.fields {
		if int(f.colon-f.start) == len(name) && sameName(s.text[f.start:f.colon], name) {
			return s.value(f)
		}
	}
	return ""
}

// All yields the name and value of each field, in order.
func (s Stanza) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, f := range s.fields {
			if !yield(s.text[f.start:f.colon], s.value(f)) {
				return
			}
		}
	}
}

// Without returns Text less the named fields.
func (s Stanza) Without(names ...string) string {
	var b strings.Builder
	b.Grow(len(s.text))
fields:
	for _, f := range s.fields {
		for _, name := range names {
			if strings.EqualFold(s.text[f.start:f.colon], name) {
				continue fields
			}
		}
		b.WriteString(s.text[f.start:f.end])
	}
	return b.String()
}

func (s Stanza) value(f span) string {
	_, v, _ := strings.Cut(s.text[f.colon:f.end], ":") // space may precede the colon
	return trim(v)
}

// sameName compares two names of equal length, which is not zero.
func sameName(a, b string) bool {
	return a[0]|0x20 == b[0]|0x20 && (a == b || strings.EqualFold(a, b))
}

func isSpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }
func isDigit(c byte) bool { return c >= '0' && c <= '9' }
func isAlpha(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

func trimLeft(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	return s
}

// trim drops ASCII space only, as dpkg does.
func trim(s string) string {
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return trimLeft(s)
}
