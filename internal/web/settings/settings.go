// Package settings has the pages that set up a project or a package: people, repositories, flags,
// attributes, quotas, and the editors of meta and config.
package settings

import (
	"embed"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html *.css *.js
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: slices.Concat(
	forBoth(
		ui.Route{Pattern: "GET /project/users/{project}", Params: "page", Handle: showPeople},
		ui.Route{Pattern: "POST /project/users/{project}", Handle: addRole},
		ui.Route{Pattern: "POST /project/roles/{project}", Params: "name group", Handle: setRoles},
		ui.Route{Pattern: "GET /project/repositories/{project}", Params: "page", Handle: showRepositories},
		ui.Route{Pattern: "POST /project/flags/{project}", Params: "flag", Handle: setFlag},
		ui.Route{Pattern: "POST /project/protection/{project}", Handle: setProtection},
		ui.Route{Pattern: "GET /project/attributes/{project}", Params: "edit binary page", Handle: showAttributes},
		ui.Route{Pattern: "POST /project/attributes/{project}", Params: "edit binary", Handle: setAttribute},
		ui.Route{Pattern: "POST /project/attributes/{project}/delete", Params: "name binary", Handle: deleteAttribute},
		ui.Route{Pattern: "GET /project/meta/{project}", Params: "rev", Handle: metaEditor.show},
		ui.Route{Pattern: "POST /project/meta/{project}", Handle: metaEditor.save},
	),
	[]ui.Route{
		{Pattern: "GET /project/prjconf/{project}", Params: "rev", Kind: ui.Heavy, Handle: configEditor.show},
		{Pattern: "POST /project/prjconf/{project}", Kind: ui.Heavy, Handle: configEditor.save},
		{Pattern: "POST /package/protection/{project}/{package}/unlock", Handle: unlockPackage},
		{Pattern: "GET /project/quota/{project}", Access: ui.Login, Kind: ui.Heavy, Handle: showQuota},
		{Pattern: "POST /project/quota/{project}", Params: "homes", Handle: saveQuota},
		{Pattern: "POST /project/distribution/{project}", Handle: addDistribution},
		{Pattern: "GET /project/repository/{project}", Params: "name", Access: ui.Login, Handle: showRepository},
		{Pattern: "POST /project/repository/{project}", Params: "name", Handle: saveRepository},
		{Pattern: "POST /project/repository/{project}/remove", Params: "name", Handle: removeRepository},
		{Pattern: "GET /project/mirror/{project}", Params: "repository arch", Access: ui.Login, Handle: showMirror},
		{Pattern: "POST /project/mirror/{project}", Params: "repository arch", Handle: saveMirror},
		{Pattern: "POST /project/mirror/{project}/remove", Params: "repository arch", Handle: removeMirror},
	},
)}

// forBoth returns a project's routes, and the same for a package.
func forBoth(routes ...ui.Route) []ui.Route {
	toPackage := strings.NewReplacer(" /project/", " /package/", "{project}", "{project}/{package}")
	for _, r := range routes {
		r.Pattern = toPackage.Replace(r.Pattern)
		routes = append(routes, r)
	}
	return routes
}

// parse returns the template of a page.
func parse(names ...string) *ui.Template { return ui.Parse(files, append(names, "parts.html")...) }

// returnTo is Call.Done for a form that ends on another page of its project or package.
func returnTo(c *ui.Call, page string, err error, notice string) error {
	if err != nil {
		return err
	}
	return c.Redirect(ui.PlacePage{Project: c.Path("project"), Package: c.Path("package")}.To(page), notice)
}
