package rpmmd

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// xmlWriter collects lines. Foreign text must pass xmlText or xmlAttribute first.
type xmlWriter []byte

func (w *xmlWriter) line(format string, args ...any) {
	*w = append(fmt.Appendf(*w, format, args...), '\n')
}

var (
	textEscapes      = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#13;")
	attributeEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#13;", `"`, "&quot;", "\n", "&#10;", "\t", "&#9;")
)

func xmlText(s string) string      { return textEscapes.Replace(xmlCharacters(s)) }
func xmlAttribute(s string) string { return attributeEscapes.Replace(xmlCharacters(s)) }

// xmlCharacters reads text that is not UTF-8 as Latin-1, and drops what XML cannot hold. One
// such character would make a client refuse the whole index.
func xmlCharacters(s string) string {
	if !utf8.ValidString(s) {
		runes := make([]rune, len(s))
		for i := range runes {
			runes[i] = rune(s[i])
		}
		s = string(runes)
	}
	return strings.Map(func(r rune) rune {
		if r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff {
			return -1
		}
		return r
	}, s)
}
