// Package people has the pages of users and groups, and each user's own settings.
package people

import (
	"embed"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

//go:embed *.html
var files embed.FS

// Area has the routes.
var Area = ui.Area{Routes: []ui.Route{
	{Pattern: "GET /users/{login}", Params: "page", Access: ui.Login, Handle: showUser},
	{Pattern: "POST /users/{login}/block", Params: "stop", Handle: block},
	{Pattern: "GET /groups/{name}", Params: "page members", Access: ui.Login, Handle: showGroup},
	{Pattern: "POST /groups/{name}/email", Handle: setGroupEmail},
	{Pattern: "POST /groups/{name}/member", Params: "login", Handle: changeMember},

	{Pattern: "GET /my/home", Access: ui.Login, Handle: goHome},
	{Pattern: "GET /my/account", Access: ui.Login, Handle: showAccount},
	{Pattern: "POST /my/account", Handle: saveProfile},
	{Pattern: "POST /my/password", Handle: changePassword},
	{Pattern: "POST /my/sessions", Handle: endSessions},
	{Pattern: "GET /my/watchlist", Params: "page", Access: ui.Login, Handle: showWatchlist},
	{Pattern: "POST /my/watch", Params: "project package request stop", Handle: watch},

	{Pattern: "GET /my/ssh_keys", Access: ui.Login, Handle: showKeys},
	{Pattern: "POST /my/ssh_keys", Handle: addKey},
	{Pattern: "POST /my/ssh_keys/{id}/delete", Handle: removeKey},
	{Pattern: "GET /my/tokens", Params: "page", Access: ui.Login, Handle: showTokens},
	{Pattern: "POST /my/tokens", Handle: createToken},
	{Pattern: "POST /my/tokens/{id}/delete", Handle: revokeToken},
	{Pattern: "POST /my/triggers", Handle: createTrigger},
	{Pattern: "POST /my/triggers/{id}", Handle: changeTrigger},
}}

// settings returns the frame of the page at an address.
func settings(address string) ui.Page {
	p := ui.Page{Heading: "Settings", Tabs: []ui.Link{
		{Text: "Account", URL: "/my/account"}, {Text: "SSH keys", URL: "/my/ssh_keys"}, {Text: "Tokens", URL: "/my/tokens"}, {Text: "Watchlist", URL: "/my/watchlist"},
		{Text: "Subscriptions", URL: "/my/subscriptions"},
	}}
	for i, tab := range p.Tabs {
		if tab.URL == address {
			p.Title, p.Tabs[i].Current = tab.Text, true
		}
	}
	return p
}
