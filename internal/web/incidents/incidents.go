// Package incidents has the pages of maintenance and of released binaries.
package incidents

import "github.com/packhouse-build/packhouse/internal/web/ui"

// Area has the routes.
var Area = ui.Area{}
