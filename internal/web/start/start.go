// Package start has the start page and the search.
package start

import (
	"embed"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /{$}", Handle: show},
	{Pattern: "GET /search", Params: "search_text search_for page", Kind: ui.Heavy, Handle: find},
	{Pattern: "GET /robots.txt", Handle: func(c *ui.Call) error { return c.Send("text/plain; charset=utf-8", []byte(robots)) }},
}}

// robots leaves crawlers the pages that say what a project or package is, and how to install it.
const robots = `User-agent: *
Allow: /$
Allow: /static/
Allow: /project$
Allow: /project/show/
Allow: /package/show/
Allow: /package/download/
Disallow: /
`

var startTemplate = ui.Parse(files, "start.html")

type startPage struct {
	ui.Page
	Description   string
	Counters      instance.Counters
	Recent        []instance.Item
	News          []instance.Message
	Distributions []instance.Distribution
}

// Plain reports whether osc has to be told that HTTP will do.
func (p *startPage) Plain() bool { return strings.HasPrefix(p.Address(), "http:") }

func show(c *ui.Call) (err error) {
	p := &startPage{}
	settings, err := c.Settings()
	if err != nil {
		return err
	}
	p.Description = settings["description"]
	if p.Counters, err = c.Instance.Counters(c.Ctx, c.Actor); err != nil {
		return err
	}
	if p.Recent, err = c.Instance.LatestUpdated(c.Ctx, c.Actor, instance.Filter{}, 12); err != nil {
		return err
	}
	if p.News, err = c.Instance.Messages(c.Ctx, c.Actor, 4); err != nil {
		return err
	}
	p.News = slices.DeleteFunc(p.News, func(m instance.Message) bool { return m.Severity == "announcement" })
	if p.Distributions, err = c.Instance.Distributions(c.Ctx, c.Actor); err != nil {
		return err
	}
	return c.Render(startTemplate, p)
}
