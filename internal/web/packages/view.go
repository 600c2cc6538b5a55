package packages

import (
	"html/template"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/syntax"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Bounds on what is shown of a file.
const (
	maxViewed = 4 << 20
	// A longer file is shown in parts of about partLines or partBytes.
	partLines, partBytes = 2000, 128 << 10
	// maxLine is in characters.
	maxLine = 10_000
)

var viewTemplate = ui.Parse(files, "view.html", "common.html")

// filePage is a page about one file.
type filePage struct {
	sourcePage
	File source.File
	// Content is empty if the file is Large or Binary. Foreign says that it is not UTF-8.
	Content                string
	Large, Binary, Foreign bool
}

func (p *filePage) read(c *ui.Call) error {
	f, content, err := c.Sources.Open(c.Ctx, c.Actor, p.ref, c.Path("file"))
	if err != nil {
		return err
	}
	defer content.Close()
	if p.File, p.Title, p.Large = f, f.Name+" · "+p.Title, f.Size > maxViewed; p.Large {
		return nil
	}
	var text strings.Builder
	_, err = io.Copy(&text, content)
	if p.Binary = strings.Contains(text.String(), "\x00"); !p.Binary {
		p.Content, p.Foreign = text.String(), !utf8.ValidString(text.String())
	}
	return err
}

// Typable reports whether the file would come through a browser's editor unharmed.
func (p *filePage) Typable() bool { return !p.Binary && !p.Foreign && p.File.Size <= maxEdited }

type viewPage struct {
	filePage
	Blame bool
	// Runs have the lines from First to Last of Total. Previous and Next are lines of other parts, or 0.
	Runs                               []run
	First, Last, Total, Previous, Next int
}

// run is lines of one origin, or without blame all lines.
type run struct {
	Origin *source.LineOrigin
	Lines  []line
}

type line struct {
	Number int
	HTML   template.HTML
}

func showFile(c *ui.Call) error  { return view(c, false) }
func showBlame(c *ui.Call) error { return view(c, true) }

func view(c *ui.Call, blame bool) (err error) {
	p := &viewPage{Blame: blame}
	wanted, err := c.Number("line")
	if err != nil {
		return err
	}
	if p.sourcePage, err = loadSources(c); err != nil {
		return err
	}
	if err := p.read(c); err != nil {
		return err
	}
	var blamed []source.BlamedLine
	if blame && p.Content != "" {
		if blamed, err = c.Sources.Blame(c.Ctx, c.Actor, p.ref, p.File.Name); err != nil {
			return err
		}
	}
	for i, html := range syntax.Lines(p.File.Name, p.part(int(wanted))) {
		var origin *source.LineOrigin
		if p.First+i <= len(blamed) {
			origin = blamed[p.First+i-1].Origin
		}
		if len(p.Runs) == 0 || p.Runs[len(p.Runs)-1].Origin != origin {
			p.Runs = append(p.Runs, run{Origin: origin})
		}
		last := &p.Runs[len(p.Runs)-1]
		last.Lines = append(last.Lines, line{p.First + i, html})
	}
	return c.Render(viewTemplate, p)
}

// part returns the part of the content that has a line, or else the last, and notes where it is.
func (p *viewPage) part(wanted int) string {
	var text strings.Builder
	p.First = 1
	for l := range strings.Lines(p.Content) {
		if p.Total++; p.Next != 0 {
			continue
		}
		if p.Total-p.First >= partLines || text.Len() >= partBytes {
			if wanted < p.Total {
				p.Next = p.Total
				continue
			}
			p.Previous, p.First = p.First, p.Total
			text.Reset()
		}
		if short := ui.Shorten(maxLine, l); short != l {
			l = short + "\n"
		}
		text.WriteString(l)
		p.Last = p.Total
	}
	return text.String()
}

// LineLink returns what comes before the # in the links to the lines shown.
func (p *viewPage) LineLink() string {
	if p.Previous == 0 {
		return p.Here("line", "")
	}
	return p.Here("line", p.First)
}

func downloadFile(c *ui.Call) error {
	r, err := loadRevision(c)
	if err != nil {
		return err
	}
	f, content, err := c.Sources.Open(c.Ctx, c.Actor, r.ref, c.Path("file"))
	if err != nil {
		return err
	}
	defer content.Close()
	return c.Download(f.Name, string(f.Blob), content)
}
