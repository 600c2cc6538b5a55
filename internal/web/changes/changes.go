// Package changes shows diffs, for its own pages about revisions and for those of requests.
package changes

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css script.js
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /package/revisions/{project}/{package}", Params: "page", Handle: showRevisions},
	{Pattern: "GET /package/rdiff/{project}/{package}", Params: "rev linkrev oproject opackage orev olinkrev expand " + Params, Kind: ui.Heavy, Handle: showDiff},
}}
