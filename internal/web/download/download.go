// Package download has the pages for those who install packages: how to, the repositories'
// listings, and the badge that links there.
package download

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

const embedParams = "project package repository " + colorParams

// Area has the routes. Its handler needs SpareClients around it.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /package/download/{project}/{package}", Params: "repository", Handle: showInstall},
	{Pattern: "GET /download.html", Params: embedParams, Handle: showEmbedded},
	{Pattern: "GET /download/package", Params: embedParams, Handle: showEmbedded},
	{Pattern: "GET /download/package.iframe", Params: embedParams, Handle: showEmbedded},
	{Pattern: "GET " + colorsPath, Params: colorParams, Handle: sendColors},
	{Pattern: "GET /repositories/{path...}", Params: "q page", Handle: showListing},
	{Pattern: "GET /projects/{project}/packages/{package}/badge.svg", Params: "repository architecture type", Handle: sendBadge},
}}
