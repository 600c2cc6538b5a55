// Package projects has the lists of projects, a project's overview, and the pages that create,
// lock and delete one and manage its key.
package projects

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html *.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /project", Params: "filter all page", Handle: showAll},
	{Pattern: "GET /project/subprojects/{project}", Params: "filter page", Handle: showSubprojects},
	{Pattern: "GET /project/show/{project}", Params: "filter inherited page", Handle: showOverview},

	{Pattern: "GET /project/new", Params: "namespace", Access: ui.Login, Handle: showNew},
	{Pattern: "POST /project/new", Handle: create},
	{Pattern: "GET /project/edit/{project}", Access: ui.Login, Handle: showEdit},
	{Pattern: "POST /project/edit/{project}", Handle: describe},
	{Pattern: "POST /project/lock/{project}", Handle: lock},
	{Pattern: "POST /project/unlock/{project}", Handle: unlock},
	{Pattern: "POST /project/delete/{project}", Handle: remove},

	{Pattern: "GET /project/keys/{project}", Handle: showKeys},
	{Pattern: "GET /project/keys/{project}/{fingerprint}", Handle: downloadKey},
	{Pattern: "POST /project/keys/{project}/create", Kind: ui.Heavy, Handle: createKey},
	{Pattern: "POST /project/keys/{project}/extend", Handle: extendKey},
	{Pattern: "POST /project/keys/{project}/delete", Handle: deleteKey},
}}
