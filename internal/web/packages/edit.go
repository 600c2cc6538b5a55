package packages

import (
	"cmp"
	"html/template"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/textdiff"
	"github.com/packhouse-build/packhouse/internal/web/syntax"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// maxEdited is the size up to which a file is offered for editing, and maxClash how much is shown
// of its difference from a commit that came first.
const maxEdited, maxClash = 1 << 20, 64 << 10

var editTemplate = ui.Parse(files, "edit.html", "common.html")

// editPage has no File while that is new.
type editPage struct {
	filePage
	Editor ui.Form
	// Overtaken says that the file has changed since the form was begun. Clash is how saving would change it now.
	Overtaken bool
	Clash     []template.HTML
}

func showEditor(c *ui.Call) (err error) {
	p := &editPage{}
	if p.sourcePage, err = loadSources(c); err != nil {
		return err
	}
	if c.Path("file") == "" {
		p.Title, p.Editor = "New file · "+p.Title, c.Form(p.In("add_file"))
		return c.Render(editTemplate, p)
	}
	if err := p.read(c); err != nil {
		return err
	}
	p.Editor = c.Form(p.In("edit_file", p.File.Name))
	if p.Overtaken = p.Editor.Value("was", p.File.MD5) != p.File.MD5; p.Overtaken {
		hunks := textdiff.Hunks([]byte(p.Content), []byte(withLineEnds(p.Content, p.Editor.Value("content", ""))))
		p.Clash = syntax.Lines("clash.diff", ui.Shorten(maxClash, string(hunks)))
	}
	return c.Render(editTemplate, p)
}

func addFile(c *ui.Call) error {
	name := c.Field("name")
	return write(c, target(c, "Add "+name), name, source.Absent, c.Text("content"))
}

func saveFile(c *ui.Call) (err error) {
	// "over" is the newer content that the user has seen, and chosen to replace.
	was := cmp.Or(c.Field("over"), c.Field("was"))
	var p filePage
	if p.revision, err = loadRevision(c); err != nil {
		return err
	}
	switch err := p.read(c); {
	case err != nil:
		return err
	case p.File.MD5 != was:
		return source.Overtaken(p.File.Name)
	case !p.Typable():
		return fault.Invalid("not_text", "Only UTF-8 text of at most %s can be edited here. Upload the file instead", ui.Bytes(maxEdited))
	}
	return write(c, target(c, "Edit "+p.File.Name), p.File.Name, was, withLineEnds(p.Content, c.Text("content")))
}

func write(c *ui.Call, t source.Target, name, was, content string) error {
	a, err := c.Sources.Offer(c.Ctx, c.Actor, t, name, strings.NewReader(content))
	if err != nil {
		return err
	}
	a.Was = was
	return commit(c, t, name, a)
}

func deleteFile(c *ui.Call) error {
	name := c.Path("file")
	return commit(c, target(c, "Delete "+name), "", source.Amendment{Name: name, Was: c.Field("was")})
}
