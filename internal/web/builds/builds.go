// Package builds has the pages about what is built of a package: states and their reasons,
// binaries, history, and the commands to rebuild, abort and wipe.
package builds

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /package/history/{project}/{package}", Params: "repository arch page", Handle: showHistory},
	{Pattern: "GET /package/why/{project}/{package}/{repository}/{arch}", Params: "binary", Kind: ui.Heavy, Handle: showWhy},
	{Pattern: "GET /package/binaries/{project}/{package}/{repository}", Params: "page", Handle: showBinaries},
	{Pattern: "GET /package/binary/{project}/{package}/{repository}/{arch}/{file}", Params: "path page", Kind: ui.Heavy, Handle: showBinary},
	{Pattern: "GET /package/download_binary/{project}/{package}/{repository}/{arch}/{file}", Kind: ui.Transfer, Handle: downloadBinary},
	{Pattern: "POST /package/rebuild/{project}/{package}", Params: "repository arch code", Handle: command((*build.Service).Rebuild, "A rebuild is asked for.")},
	{Pattern: "POST /package/abort/{project}/{package}", Params: "repository arch", Handle: command((*build.Service).Abort, "What was running is aborted.")},
	{Pattern: "POST /package/wipe/{project}/{package}", Params: "repository arch", Handle: command((*build.Service).Wipe, "The binaries are wiped.")},
}}
