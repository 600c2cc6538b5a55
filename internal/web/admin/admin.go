// Package admin has the pages on which administrators run an instance.
package admin

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html style.css
var files embed.FS

// Area has the routes.
var Area = ui.Area{Files: files, Routes: []ui.Route{
	{Pattern: "GET /admin", Access: ui.Login, Handle: tab("/admin", showConfiguration)},
	{Pattern: "POST /admin", Handle: configure},
	{Pattern: "GET /admin/code_of_conduct", Access: ui.Login, Handle: tab("/admin/code_of_conduct", showCode)},
	{Pattern: "POST /admin/code_of_conduct", Handle: saveCode},

	{Pattern: "GET /admin/users", Params: "text state page", Access: ui.Login, Handle: tab("/admin/users", listUsers)},
	{Pattern: "POST /admin/users", Handle: createUser},
	{Pattern: "GET /admin/users/{login}", Access: ui.Login, Handle: tab("/admin/users", showUser)},
	{Pattern: "POST /admin/users/{login}", Handle: saveUser},
	{Pattern: "POST /admin/users/{login}/state", Handle: setState},
	{Pattern: "POST /admin/users/{login}/source", Handle: setUserSource},
	{Pattern: "GET /admin/groups", Params: "page", Access: ui.Login, Handle: tab("/admin/groups", listGroups)},
	{Pattern: "POST /admin/groups", Handle: createGroup},
	{Pattern: "POST /admin/groups/{name}/delete", Handle: deleteGroup},
	{Pattern: "POST /admin/groups/{name}/source", Handle: setGroupSource},
	{Pattern: "GET /admin/audit", Params: "user action subject address request_id since until before", Access: ui.Login, Handle: tab("/admin/audit", showAudit)},

	{Pattern: "GET /admin/distributions", Params: "page", Access: ui.Login, Handle: tab("/admin/distributions", listDistributions)},
	{Pattern: "POST /admin/distributions", Params: "id", Handle: saveDistribution},
	{Pattern: "POST /admin/distributions/{id}/delete", Handle: deleteDistribution},
	{Pattern: "GET /admin/announcements", Params: "page", Access: ui.Login, Handle: tab("/admin/announcements", listMessages)},
	{Pattern: "POST /admin/announcements", Params: "id", Handle: saveMessage},
	{Pattern: "POST /admin/announcements/{id}/delete", Handle: deleteMessage},
}}

// tab gives a handler the frame with one tab marked. Much of what these pages show is no secret,
// but their forms are of use to nobody else.
func tab(address string, handle func(*ui.Call, ui.Page) error) func(*ui.Call) error {
	return func(c *ui.Call) error {
		if err := c.Actor.RequireAdmin("see the administration"); err != nil {
			return err
		}
		p := ui.Page{Heading: "Administration", Tabs: []ui.Link{
			{Text: "Configuration", URL: "/admin"}, {Text: "Users", URL: "/admin/users"}, {Text: "Groups", URL: "/admin/groups"},
			{Text: "Distributions", URL: "/admin/distributions"}, {Text: "Announcements", URL: "/admin/announcements"},
			{Text: "Code of conduct", URL: "/admin/code_of_conduct"}, {Text: "Notifications", URL: "/admin/notifications"}, {Text: "Reports", URL: "/reports"},
			{Text: "Audit log", URL: "/admin/audit"},
		}}
		for i, link := range p.Tabs {
			if link.URL == address {
				p.Title, p.Tabs[i].Current = link.Text, true
			}
		}
		return handle(c, p)
	}
}
