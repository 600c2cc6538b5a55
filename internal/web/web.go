// Package web is the interface for browsers. Each package below it is one area of pages, made
// with package ui. Like the API, it holds no SQL and decides no permissions.
package web

import (
	"net/http"

	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/web/admin"
	"github.com/packhouse-build/packhouse/internal/web/buildlog"
	"github.com/packhouse-build/packhouse/internal/web/builds"
	"github.com/packhouse-build/packhouse/internal/web/changes"
	"github.com/packhouse-build/packhouse/internal/web/download"
	"github.com/packhouse-build/packhouse/internal/web/inbox"
	"github.com/packhouse-build/packhouse/internal/web/incidents"
	"github.com/packhouse-build/packhouse/internal/web/monitor"
	"github.com/packhouse-build/packhouse/internal/web/packages"
	"github.com/packhouse-build/packhouse/internal/web/people"
	"github.com/packhouse-build/packhouse/internal/web/plot"
	"github.com/packhouse-build/packhouse/internal/web/projects"
	"github.com/packhouse-build/packhouse/internal/web/publications"
	"github.com/packhouse-build/packhouse/internal/web/reports"
	"github.com/packhouse-build/packhouse/internal/web/requests"
	"github.com/packhouse-build/packhouse/internal/web/session"
	"github.com/packhouse-build/packhouse/internal/web/settings"
	"github.com/packhouse-build/packhouse/internal/web/stagings"
	"github.com/packhouse-build/packhouse/internal/web/start"
	"github.com/packhouse-build/packhouse/internal/web/status"
	"github.com/packhouse-build/packhouse/internal/web/syntax"
	"github.com/packhouse-build/packhouse/internal/web/talk"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Areas are all pages.
var Areas = []ui.Area{
	start.Area,
	changes.Area,
	download.Area,
	requests.Area,
	session.Area,
	projects.Area,
	settings.Area,
	monitor.Area,
	people.Area,
	admin.Area,
	status.Area,
	packages.Area,
	buildlog.Area,
	builds.Area,
	syntax.Area,
	plot.Area,
	talk.Area,
	reports.Area,
	stagings.Area,
	incidents.Area,
	publications.Area,
	inbox.Area,
}

// New returns a handler that serves the pages, and leaves all other addresses to api.
func New(services edge.Services, api http.Handler) http.Handler {
	return download.SpareClients(ui.NewHandler(services, api, Areas...), api)
}
