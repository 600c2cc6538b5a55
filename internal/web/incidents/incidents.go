// Package incidents has the pages of maintenance and of released binaries.
package incidents

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html *.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /project/incidents/{project}", Params: "all page", Handle: showIncidents},
	{Pattern: "POST /project/incidents/{project}", Handle: createIncident},
	{Pattern: "POST /project/incidents/{project}/branch", Kind: ui.Heavy, Handle: branchMaintained},
	{Pattern: "POST /project/incidents/{project}/merge/{request}", Handle: setIncident},
	{Pattern: "GET /project/maintained/{project}", Params: "page", Handle: showMaintained},
	{Pattern: "POST /project/maintained/{project}", Handle: addMaintained},
	{Pattern: "POST /project/maintained/{project}/remove/{other}", Handle: removeMaintained},

	{Pattern: "GET /project/update/{project}", Params: "page", Kind: ui.Heavy, Handle: showUpdate},
	{Pattern: "POST /project/update/{project}/propose", Kind: ui.Heavy, Handle: propose},
	{Pattern: "POST /project/update/{project}/release", Kind: ui.Heavy, Handle: askRelease},
	{Pattern: "POST /project/update/{project}/embargo", Handle: setEmbargo},
	{Pattern: "POST /project/update/{project}/reopen", Handle: reopen},
	{Pattern: "POST /project/update/{project}/retract", Handle: retract},
	{Pattern: "POST /project/update/{project}/patchinfo", Kind: ui.Heavy, Handle: createPatchinfo},
	{Pattern: "POST /project/update/{project}/channels", Kind: ui.Heavy, Handle: addChannels},
	{Pattern: "POST /project/update/{project}/enable/{channel}", Handle: enableChannel},

	{Pattern: "GET /package/patchinfo/{project}/{package}", Handle: showPatchinfo},
	{Pattern: "GET /package/patchinfo/{project}/{package}/edit", Access: ui.Login, Handle: showEditor},
	{Pattern: "POST /package/patchinfo/{project}/{package}/edit", Handle: savePatchinfo},
	{Pattern: "POST /package/patchinfo/{project}/{package}/issues", Kind: ui.Heavy, Handle: updatePatchinfo},

	{Pattern: "GET /project/released/{project}", Params: "name update page", Handle: showReleased},
}}

func parse(name string) *ui.Template { return ui.Parse(files, name, "parts.html") }
