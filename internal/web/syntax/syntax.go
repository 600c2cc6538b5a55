// Package syntax shows a text's lines with colours.
package syntax

import (
	"embed"
	"fmt"
	"html/template"
	"path"
	"strings"
	"time"
	"unicode"

	"github.com/alecthomas/chroma/v2"
	"github.com/alecthomas/chroma/v2/lexers"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed style.css script.js
var files embed.FS

// Area has only the colours, and the look and behaviour of numbered lines.
var Area = ui.Area{Files: files}

// Lexers backtrack, so what lies beyond either bound stays plain.
const (
	maxColoured = 256 << 10
	maxTime     = time.Second
)

// Lines returns each line of text as HTML, without its line end. filename chooses the language.
func Lines(filename, text string) []template.HTML {
	text = strings.ToValidUTF8(text, "\uFFFD")
	var out writer
	done := 0
	if lexer := lexerFor(filename, text); lexer != nil {
		done = out.colour(lexer, text[:strings.LastIndexByte(text[:min(len(text), maxColoured)], '\n')+1])
	}
	if out.add("", text[done:]); text != "" && !strings.HasSuffix(text, "\n") {
		out.endLine()
	}
	return out.lines
}

// languages are those of packaging files that chroma does not know by name, by name or extension.
var languages = map[string]string{
	"_link": "xml", "_meta": "xml", "_multibuild": "xml", "_constraints": "xml", "_aggregate": "xml", ".kiwi": "xml",
	"debian.rules": "make", "rules": "make", ".spec": "rpmspec", "_config": "rpmspec", ".dif": "diff",
	".dsc": "properties", "debian.control": "properties", "control": "properties",
}

func lexerFor(filename, text string) chroma.Lexer {
	filename = path.Base(filename)
	for _, key := range []string{filename, path.Ext(filename)} {
		if language, ok := languages[key]; ok {
			return lexers.Get(language)
		}
	}
	lexer := lexers.Match(filename)
	if first, _, _ := strings.Cut(text, "\n"); lexer == nil && strings.HasPrefix(first, "#!") && strings.Contains(first, "sh") {
		return lexers.Get("bash")
	}
	return lexer
}

type writer struct {
	lines []template.HTML
	line  strings.Builder
}

// colour adds as much of text as time allows, and returns how many bytes that is.
func (w *writer) colour(lexer chroma.Lexer, text string) (done int) {
	// Some lexers panic on input that their rules did not foresee.
	defer func() { _ = recover() }()
	tokens, err := lexer.Tokenise(&chroma.TokeniseOptions{State: "root"}, text)
	if err != nil {
		return 0
	}
	class, start := "", 0
	defer func() { w.add(class, text[start:done]) }()
	for deadline := time.Now().Add(maxTime); time.Now().Before(deadline); {
		// A lexer that drops or adds something is not believed any further.
		token := tokens()
		if token == chroma.EOF || !strings.HasPrefix(text[done:], token.Value) {
			break
		}
		if next := classOf(token.Type); next != class {
			w.add(class, text[start:done])
			class, start = next, done
		}
		done += len(token.Value)
	}
	return done
}

func classOf(t chroma.TokenType) string {
	switch {
	case t == chroma.GenericInserted:
		return "sy-add"
	case t == chroma.GenericDeleted:
		return "sy-del"
	case t == chroma.GenericHeading, t == chroma.GenericSubheading, t == chroma.NameTag, t == chroma.NameAttribute:
		return "sy-tag"
	case t.InCategory(chroma.Keyword), t == chroma.NameDecorator, t.InSubCategory(chroma.CommentPreproc):
		return "sy-key"
	case t.InCategory(chroma.Comment):
		return "sy-note"
	case t.InCategory(chroma.Literal):
		return "sy-text"
	case t.InCategory(chroma.Name) && t != chroma.Name && t != chroma.NameOther:
		return "sy-name"
	}
	return ""
}

func (w *writer) add(class, text string) {
	for line := range strings.Lines(text) {
		line, ends := strings.CutSuffix(line, "\n")
		if line = strings.TrimSuffix(line, "\r"); class != "" && line != "" {
			w.line.WriteString(`<span class="` + class + `">` + string(Escape(line)) + `</span>`)
		} else {
			w.line.WriteString(string(Escape(line)))
		}
		if ends {
			w.endLine()
		}
	}
}

func (w *writer) endLine() {
	w.lines = append(w.lines, template.HTML(w.line.String()))
	w.line.Reset()
}

// Escape returns one line as HTML. It spells out the characters that cannot be seen, or that would
// make the line read otherwise than a compiler reads it.
func Escape(line string) template.HTML {
	var out strings.Builder
	start := 0
	for i, r := range line {
		if r != '\t' && unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r) {
			fmt.Fprintf(&out, `%s<span class="sy-odd">U+%04X</span>`, template.HTMLEscapeString(line[start:i]), r)
			start = i + len(string(r))
		}
	}
	return template.HTML(out.String() + template.HTMLEscapeString(line[start:]))
}
