// Package builds has the pages about what is built of a package: states and their reasons,
// binaries, history, and the commands to rebuild, abort and wipe.
package builds

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files}
