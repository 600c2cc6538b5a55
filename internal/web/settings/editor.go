package settings

import (
	"html/template"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/textdiff"
	"github.com/packhouse-build/packhouse/internal/web/syntax"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var editorTemplate = parse("editor.html")

// How many revisions are listed, and how many characters of another's change are shown.
const listedRevisions, maxChange = 10, 20_000

// editor is the page of a document that is edited as text.
type editor struct{ page, file, noun string }

var (
	metaEditor   = editor{"meta", project.MetaFile, "meta"}
	configEditor = editor{"prjconf", project.ConfigFile, "config"}
)

func (e editor) document(c *ui.Call) project.Document {
	return project.Document{Project: c.Path("project"), Package: c.Path("package"), Name: e.file}
}

type editorPage struct {
	ui.PlacePage
	Address, Noun string
	Editor        ui.Form
	// Content is revision Shown. Saving replaces revision Base.
	Content       string
	Shown, Latest int64
	Base          string
	// Lines are for those who cannot edit.
	Lines   []template.HTML
	History []project.Revision
	// Mistake is where a refused text is wrong, and Meanwhile the change that it would have undone.
	Mistake   *mistake
	Meanwhile string
	Warnings  []warning
}

// Lossy reports whether the text has bytes that a form cannot send back, as an uploaded config may.
func (p *editorPage) Lossy() bool { return !utf8.ValidString(p.Content) }

func (e editor) show(c *ui.Call) (err error) {
	p := &editorPage{Noun: e.noun}
	if p.PlacePage, err = c.Place(e.page); err != nil {
		return err
	}
	d := e.document(c)
	latest, content, err := c.Projects.Read(c.Ctx, c.Actor, d, "")
	if err != nil {
		return err
	}
	p.Address, p.Content, p.Shown, p.Latest = p.To(e.page), string(content), latest.Rev, latest.Rev
	p.Editor = c.Form(p.Address)
	p.Base = p.Editor.Value("base", latest.Rev)
	if p.Editor.Stale() {
		_, base, err := c.Projects.Read(c.Ctx, c.Actor, d, p.Base)
		if err != nil {
			return err
		}
		p.Meanwhile, p.Base = ui.Shorten(maxChange, string(textdiff.Hunks(base, content))), strconv.FormatInt(latest.Rev, 10)
	} else if p.Editor.Refused() {
		p.Mistake = locate(c.Refusal(), p.Editor.Value("text", ""), e == metaEditor)
	}
	if rev := c.Param("rev"); rev != "" {
		shown, content, err := c.Projects.Read(c.Ctx, c.Actor, d, rev)
		if err != nil {
			return err
		}
		p.Shown, p.Content = shown.Rev, string(content)
	}
	if p.History, err = c.Projects.History(c.Ctx, c.Actor, d, listedRevisions); err != nil {
		return err
	}
	slices.Reverse(p.History)
	if e == configEditor && p.Shown == p.Latest && !p.Editor.Refused() {
		if p.Warnings, err = configWarnings(c, p.At.Project); err != nil {
			return err
		}
	}
	if !p.At.Writes() && !p.Editor.Refused() {
		p.Lines = syntax.Lines(e.file, p.Content)
	}
	return c.Render(editorTemplate, p)
}

// declaredEncoding is that of the file which a text was pasted from. A form is always UTF-8.
var declaredEncoding = regexp.MustCompile(`^(\x{FEFF}?<\?xml[^>]*?)encoding *= *["'][^"'\n]*["']`)

func (e editor) save(c *ui.Call) error {
	base, err := strconv.ParseInt(c.Field("base"), 10, 64)
	if err != nil {
		return fault.Invalid("invalid_parameter", "The form must name the revision that it replaces")
	}
	text := c.Text("text")
	if e == metaEditor {
		text = declaredEncoding.ReplaceAllString(text, "$1")
	}
	edit := project.Edit{Comment: c.Field("comment"), Force: c.Checked("force")}
	return returnTo(c, e.page, c.Projects.Replace(c.Ctx, c.Actor, e.document(c), base, text, edit), "The "+e.noun+" is saved.")
}
