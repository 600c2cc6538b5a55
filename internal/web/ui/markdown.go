package ui

import (
	"bytes"
	"html/template"
	"regexp"
	"strings"
	"sync"

	"github.com/microcosm-cc/bluemonday"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"
	gutil "github.com/yuin/goldmark/util"
)

// Text that passes these bounds, or is tooDeep, is shown as it is, since the parser takes
// quadratic time over some of it. It pads each row of a table to the width of the first.
const maxMarks, maxCells = 4000, 20_000

var tooDeep = regexp.MustCompile(`(?m)^[ \t>*+\-0-9.)]{80}`)

var markdown = sync.OnceValue(func() goldmark.Markdown {
	// Without its parsers for HTML, what looks like a tag is shown as it was typed. Without
	// references, one long address cannot be used a thousand times.
	return goldmark.New(
		goldmark.WithParser(parser.NewParser(
			parser.WithBlockParsers(
				gutil.Prioritized(parser.NewSetextHeadingParser(), 100), gutil.Prioritized(parser.NewThematicBreakParser(), 200),
				gutil.Prioritized(parser.NewListParser(), 300), gutil.Prioritized(parser.NewListItemParser(), 400),
				gutil.Prioritized(parser.NewCodeBlockParser(), 500), gutil.Prioritized(parser.NewATXHeadingParser(), 600),
				gutil.Prioritized(parser.NewFencedCodeBlockParser(), 700), gutil.Prioritized(parser.NewBlockquoteParser(), 800),
				gutil.Prioritized(parser.NewParagraphParser(), 1000)),
			parser.WithInlineParsers(
				gutil.Prioritized(parser.NewCodeSpanParser(), 100), gutil.Prioritized(parser.NewLinkParser(), 200),
				gutil.Prioritized(parser.NewAutoLinkParser(), 300), gutil.Prioritized(parser.NewEmphasisParser(), 500)),
			parser.WithASTTransformers(gutil.Prioritized(guest{}, 100)))),
		goldmark.WithExtensions(extension.Linkify, extension.Strikethrough, extension.Table),
		goldmark.WithRendererOptions(html.WithHardWraps()))
})

var sanitizer = sync.OnceValue(func() *bluemonday.Policy {
	p := bluemonday.NewPolicy()
	p.AllowStandardURLs()
	p.RequireNoReferrerOnLinks(true)
	p.AllowAttrs("href").OnElements("a")
	p.AllowAttrs("start").Matching(bluemonday.Integer).OnElements("ol")
	p.AllowElements(strings.Fields("p br hr em strong del code pre blockquote ul ol li h3 h4 h5 h6 table thead tbody tr th td")...)
	return p
})

// guest fits a text into a page: its headings go below the page's own, and its pictures become
// links, so that reading it tells no other site.
type guest struct{}

func (guest) Transform(document *ast.Document, _ text.Reader, _ parser.Context) {
	var pictures []*ast.Image
	_ = ast.Walk(document, func(n ast.Node, entering bool) (ast.WalkStatus, error) {
		if heading, ok := n.(*ast.Heading); ok && entering {
			heading.Level = min(heading.Level+2, 6)
		} else if picture, ok := n.(*ast.Image); ok && entering {
			pictures = append(pictures, picture)
		}
		return ast.WalkContinue, nil
	})
	for _, picture := range pictures {
		link := ast.NewLink()
		link.Destination = picture.Destination
		if !picture.HasChildren() {
			link.AppendChild(link, ast.NewString([]byte("picture")))
		}
		for picture.HasChildren() {
			link.AppendChild(link, picture.FirstChild())
		}
		picture.Parent().ReplaceChild(picture.Parent(), picture, link)
	}
}

// Markdown renders a user's text.
func Markdown(source string) template.HTML {
	marks := 0
	for _, mark := range []string{"[", "*", "_", "`", "<", "|", "~"} {
		marks += strings.Count(source, mark)
	}
	columns, rows := 0, 0
	for line := range strings.Lines(source) {
		columns, rows = max(columns, strings.Count(line, "|")), rows+1
	}
	var out bytes.Buffer
	if marks > maxMarks || columns*rows > maxCells || tooDeep.MatchString(source) || markdown().Convert([]byte(source), &out) != nil {
		return template.HTML(`<div class="prose plain">` + template.HTMLEscapeString(source) + `</div>`)
	}
	return template.HTML(`<div class="prose">` + sanitizer().SanitizeReader(&out).String() + `</div>`)
}
