// Package publications has the pages of a repository's past publications.
package publications

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

const (
	all = " /project/publications/{project}/{repository}"
	one = all + "/{publication}"
)

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET" + all, Params: "page", Handle: showHistory},
	{Pattern: "POST" + all + "/resume", Handle: resume},
	{Pattern: "GET" + one, Params: "from q page", Handle: showPublication, Kind: ui.Heavy},
	{Pattern: "POST" + one + "/pin", Handle: pin},
	{Pattern: "POST" + one + "/unpin", Handle: unpin},
	{Pattern: "POST" + one + "/rollback", Handle: rollBack},
}}

// repositoryPage is what both pages have.
type repositoryPage struct {
	ui.PlacePage
	publish.History
	Repository string
}

func (p *repositoryPage) place(c *ui.Call) (err error) {
	p.Repository = c.Path("repository")
	p.PlacePage, err = c.Place("repositories")
	return err
}

// Below returns the address of the history, with more segments after it.
func (p *repositoryPage) Below(more ...any) string {
	return ui.URL(p.To("publications", p.Repository), more...)
}

// Files returns the address of the repository as it is now.
func (p *repositoryPage) Files() string { return publish.URLPath(p.Project, p.Repository) }

func historyAddress(c *ui.Call) string {
	return ui.URL("/project/publications", c.Path("project"), c.Path("repository"))
}
