// Package inbox has the pages of notifications, subscriptions and webhooks.
package inbox

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css script.js
var files embed.FS

const filters = "state kind project group"

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /my/notifications", Params: filters + " page", Handle: showInbox},
	{Pattern: "POST /my/notifications", Params: filters + " upto", Handle: mark},
	{Pattern: "POST /my/notifications/seen", Params: "project package request upto", Handle: markSeen},

	{Pattern: "GET /my/subscriptions", Access: ui.Login, Handle: showOwn},
	{Pattern: "POST /my/subscriptions", Params: "group defaults", Handle: subscribe},
	{Pattern: "POST /my/subscriptions/groups", Handle: setMemberships},
	{Pattern: "POST /my/subscriptions/feed", Handle: changeFeed},
	{Pattern: "GET /groups/{name}/subscriptions", Access: ui.Login, Handle: showGroup},
	{Pattern: "GET /admin/subscriptions", Access: ui.Login, Handle: showDefaults},

	{Pattern: "GET /my/webhooks", Access: ui.Login, Handle: listHooks},
	{Pattern: "POST /my/webhooks", Handle: addHook},
	{Pattern: "GET /my/webhooks/{id}", Params: "page", Access: ui.Login, Handle: showHook},
	{Pattern: "POST /my/webhooks/{id}/call", Params: "again", Handle: callHook},
	{Pattern: "POST /my/webhooks/{id}/delete", Handle: deleteHook},

	{Pattern: "GET /admin/notifications", Access: ui.Login, Handle: showStatus},
	{Pattern: "POST /admin/notifications", Handle: retry},
}}

// frame returns that of the page under the tab with an address.
func frame(c *ui.Call, address string) ui.Page {
	p := ui.Page{Heading: "Notifications", Tabs: []ui.Link{
		{Text: "Inbox", URL: "/my/notifications"}, {Text: "Subscriptions", URL: "/my/subscriptions"}, {Text: "Webhooks", URL: "/my/webhooks"},
	}}
	if c.Actor.Admin {
		p.Tabs = append(p.Tabs, ui.Link{Text: "Everybody's defaults", URL: "/admin/subscriptions"}, ui.Link{Text: "Sending", URL: "/admin/notifications"})
	}
	for i, tab := range p.Tabs {
		if tab.URL == address {
			p.Title, p.Tabs[i].Current = tab.Text, true
		}
	}
	return p
}

var secretTemplate = ui.Parse(files, "secret.html")

// showSecret answers the form itself, so that the secret is in no address and no cookie.
func showSecret(c *ui.Call, tab, what, secret, use, next string) error {
	c.W.Header().Set("Cache-Control", "no-store")
	return c.Render(secretTemplate, &struct {
		ui.Page
		What, Secret, Use, Next string
	}{frame(c, tab), what, secret, use, next})
}
