package ui

import (
	"bytes"
	"cmp"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"slices"
	"sync"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/moderation"
)

//go:embed templates
var templates embed.FS

// Template is a page's templates within the layout. It is parsed when it is first needed.
type Template struct {
	parsed func() (*template.Template, error)
}

// Parse returns the template of those files. They define "main", and may define "actions", which
// stands beside the heading, and "live", which {{template "live-part" .}} shows and keeps current.
func Parse(files fs.FS, names ...string) *Template {
	return &Template{sync.OnceValues(func() (*template.Template, error) {
		t, err := template.New("").Funcs(funcs).ParseFS(templates, "templates/layout.html", "templates/parts.html")
		if err != nil {
			return nil, err
		}
		return t.ParseFS(files, names...)
	})}
}

// Fragment renders one of the templates that t defines, for a page of another area to show.
func (t *Template) Fragment(name string, data any) (template.HTML, error) {
	out, err := t.execute(name, data)
	return template.HTML(out), err
}

func (t *Template) execute(name string, data any) ([]byte, error) {
	parsed, err := t.parsed()
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = parsed.ExecuteTemplate(&out, name, data)
	return out.Bytes(), err
}

// Link is a step of the breadcrumbs, or a tab.
type Link struct {
	Text, URL string
	Current   bool
}

// Page is what the layout needs. The data of each page embeds it.
type Page struct {
	// Call is set by Render.
	*Call
	// Title is for the browser's tab, and is the heading unless Heading is set.
	Title, Heading string
	// Lead is a line below the heading.
	Lead string
	// Marks are short facts beside the heading, such as "hidden".
	Marks        []string
	Crumbs, Tabs []Link
	// Subject is what the page is about, if that can be watched and reported.
	Subject account.Watch
	// Narrow suits a page that is one form, and Wide a large table.
	Narrow, Wide bool

	// Frame is set by Render.
	Frame Frame
}

// Frame is what stands around every page.
type Frame struct {
	Site, Style, Script, Icon string
	Notice, Problem           string
	Ignored                   []string
	Announcements             []string
	Watching                  bool
	Moderation                moderation.Heed
}

func (p *Page) page() *Page { return p }

// Data is a pointer to a struct that embeds Page.
type Data interface{ page() *Page }

// Render answers with a page.
func (c *Call) Render(t *Template, data Data) (err error) {
	p, name := data.page(), "layout"
	if p.Call = c; c.live {
		name = "live"
	} else if p.Frame, err = c.frame(p.Subject); err != nil {
		return err
	}
	body, err := t.execute(name, data)
	if err != nil {
		return err
	}
	if c.live && len(body) == 0 {
		return fault.NotFound("not_live", "This page has no live part")
	}
	c.answer = answer{status: http.StatusOK, contentType: htmlType, body: body, page: true}
	return nil
}

// maxAnnouncements is how many stand above a page, and scannedMessages among how many they are looked for.
const maxAnnouncements, scannedMessages = 2, 20

func (c *Call) frame(subject account.Watch) (Frame, error) {
	a := c.handler.assets
	f := Frame{Site: "Packhouse", Style: a.style.path, Script: a.script.path, Icon: a.icon.path, Notice: c.takeNotice(), Ignored: c.ignored}
	if c.refusal != nil {
		f.Problem = Sentence(c.refusal.err.Error())
	}
	settings, err := c.Settings()
	if err != nil {
		return f, err
	}
	f.Site = cmp.Or(settings["title"], f.Site)
	messages, err := c.Instance.Messages(c.Ctx, c.Actor, scannedMessages)
	if err != nil {
		return f, err
	}
	for _, m := range messages {
		if m.Severity == "announcement" && len(f.Announcements) < maxAnnouncements {
			f.Announcements = append(f.Announcements, m.Text)
		}
	}
	about := comment.Subject{Project: subject.Project, Package: subject.Package, Request: subject.Request}
	if f.Moderation, err = c.Moderation.Heed(c.Ctx, c.Actor, about); err != nil {
		return f, err
	}
	if subject != (account.Watch{}) && !c.Actor.Anonymous() {
		profile, err := c.Accounts.Profile(c.Ctx, c.Actor, c.Actor.Login)
		if err != nil {
			return f, err
		}
		f.Watching = profile.Watchlist != nil && slices.Contains(*profile.Watchlist, subject)
	}
	return f, nil
}
