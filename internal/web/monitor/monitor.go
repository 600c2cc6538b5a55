// Package monitor shows the builds of a whole project: as a matrix, and as a graph of what needs what.
package monitor

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html *.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /project/monitor/{project}", Params: "pkgname state repository arch page", Handle: showMatrix},
	{Pattern: "GET /project/graph/{project}", Params: "target package", Kind: ui.Heavy, Handle: showGraph},
}}
