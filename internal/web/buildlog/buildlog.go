// Package buildlog shows the logs of builds. A log may have hundreds of megabytes, so a page has
// only a window of it, found through an index for which the log is scanned once.
package buildlog

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css script.js
var files embed.FS

const unit = "/{project}/{package}/{repository}/{arch}"

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /package/live_build_log" + unit, Params: "build line unfold", Handle: showLog},
	{Pattern: "GET /package/log_lines" + unit, Params: "build from to last", Handle: sendLines},
	{Pattern: "GET /package/log_events" + unit, Params: "build from", Kind: ui.Transfer, Handle: followLog},
	{Pattern: "GET /package/raw_log" + unit, Params: "build", Kind: ui.Transfer, Handle: downloadLog},
	{Pattern: "GET /package/compare_builds" + unit, Params: "build with page", Kind: ui.Heavy, Handle: showComparison},
}}
