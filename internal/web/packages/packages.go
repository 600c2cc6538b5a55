// Package packages has the pages of a package and its files: making, reading, editing and
// branching them.
package packages

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /package/show/{project}/{package}", Params: "rev expand page", Handle: showPackage},
	{Pattern: "GET /package/linking/{project}/{package}", Params: "page", Handle: showLinking},

	{Pattern: "GET /package/new/{project}", Access: ui.Login, Handle: showNew},
	{Pattern: "POST /package/new/{project}", Handle: create},
	{Pattern: "POST /package/link/{project}", Handle: link},
	{Pattern: "GET /package/branch/{project}/{package}", Params: "rev", Access: ui.Login, Handle: showBranch},
	{Pattern: "POST /package/branch/{project}/{package}", Params: "rev", Handle: makeBranch},

	{Pattern: "GET /package/edit/{project}/{package}", Access: ui.Login, Handle: showDetails},
	{Pattern: "POST /package/edit/{project}/{package}", Handle: saveDetails},
	{Pattern: "POST /package/lock/{project}/{package}", Handle: lock},
	{Pattern: "POST /package/unlock/{project}/{package}", Handle: unlock},
	{Pattern: "POST /package/delete/{project}/{package}", Handle: remove},

	{Pattern: "GET /package/view_file/{project}/{package}/{file}", Params: "rev expand line", Handle: showFile},
	{Pattern: "GET /package/blame/{project}/{package}/{file}", Params: "rev expand line", Kind: ui.Heavy, Handle: showBlame},
	{Pattern: "GET /package/raw/{project}/{package}/{file}", Params: "rev expand", Kind: ui.Transfer, Handle: downloadFile},
	{Pattern: "GET /package/add_file/{project}/{package}", Params: "expand", Access: ui.Login, Handle: showEditor},
	{Pattern: "POST /package/add_file/{project}/{package}", Params: "expand", Handle: addFile},
	{Pattern: "GET /package/edit_file/{project}/{package}/{file}", Params: "expand", Access: ui.Login, Handle: showEditor},
	{Pattern: "POST /package/edit_file/{project}/{package}/{file}", Params: "expand", Handle: saveFile},
	{Pattern: "POST /package/delete_file/{project}/{package}/{file}", Params: "expand", Handle: deleteFile},
	{Pattern: "POST /package/upload/{project}/{package}", Params: "expand", Kind: ui.Transfer, Handle: upload},
}}
