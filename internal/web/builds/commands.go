package builds

import (
	"context"
	"html/template"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

func command(run func(*build.Service, context.Context, account.User, string, build.Filter) error, notice string) func(*ui.Call) error {
	return func(c *ui.Call) error {
		f := build.Filter{Packages: []string{c.Path("package")}, Repositories: c.Params("repository"), Archs: c.Params("arch"), Codes: c.Params("code")}
		if err := run(c.Builds, c.Ctx, c.Actor, c.Path("project"), f); err != nil {
			return err
		}
		// From the log of one build, the way leads on to that of the next.
		return c.Redirect(ui.Query(c.Origin(), "build", "", "line", ""), notice)
	}
}

// Target returns where a command for the row is posted to. A row with no repository stands for all.
func (r Row) Target(command string) string {
	return ui.Query(ui.URL("/package/"+command, r.Project, r.Unit), "repository", r.Repository, "arch", r.Arch)
}

var barTemplate = ui.Parse(files, "unit.html")

// Bar returns the top of a page about a unit: its state, its other pages and its commands.
// current is the second segment of the page's address.
func (p *Page) Bar(current string) (template.HTML, error) {
	links := []ui.Link{
		{Text: "Log", URL: p.Row.To("live_build_log"), Current: current == "live_build_log"},
		{Text: "Why", URL: p.Row.To("why"), Current: current == "why"},
		{Text: "Binaries", URL: p.Row.Binaries(), Current: current == "binary"},
		{Text: "History", URL: p.Row.Target("history")},
	}
	return barTemplate.Fragment("bar", ui.Passed{Page: p, Item: links})
}
