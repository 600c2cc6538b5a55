// Package publications has the pages of past publications.
package publications

import "github.com/packhouse-build/packhouse/internal/web/ui"

// Area has the routes.
var Area = ui.Area{}
