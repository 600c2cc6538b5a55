// Package inbox has the pages of notifications and subscriptions.
package inbox

import "github.com/packhouse-build/packhouse/internal/web/ui"

// Area has the routes.
var Area = ui.Area{}
