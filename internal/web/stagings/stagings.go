// Package stagings has the pages of staging workflows and of checks.
package stagings

import "github.com/packhouse-build/packhouse/internal/web/ui"

// Area has the routes.
var Area = ui.Area{}
