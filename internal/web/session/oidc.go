package session

import (
	"net/http"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/identity"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

const (
	callbackPath = "/session/oidc/callback"
	ticketCookie = "packhouse_login"
	// maxNext keeps the ticket within what a browser stores.
	maxNext = 1000
)

// leaveForProvider follows a link, since the pages' policy lets no form lead to another site.
func leaveForProvider(c *ui.Call) error {
	next := c.Param("next")
	if c.OIDC == nil {
		return c.Redirect(ui.Query("/session/new", "next", next), "")
	}
	if len(next) > maxNext || strings.HasPrefix(next, "/session") {
		next = ""
	}
	address, ticket, err := c.OIDC.Begin(c.Ctx, c.Address()+callbackPath, next)
	if err != nil {
		return err
	}
	http.SetCookie(c.W, c.Cookie(c.R, ticketCookie, ticket, identity.LoginTime))
	c.W.Header().Set("Cache-Control", "no-store")
	c.W.Header().Set("Location", address)
	c.W.WriteHeader(http.StatusSeeOther)
	return nil
}

func returnFromProvider(c *ui.Call) error {
	var ticket string
	if cookie, err := c.R.Cookie(ticketCookie); err == nil {
		ticket = cookie.Value
	}
	if c.OIDC == nil || ticket == "" && !c.Actor.Anonymous() {
		return c.Redirect("/session/new", "")
	}
	http.SetCookie(c.W, c.Cookie(c.R, ticketCookie, "", -time.Second))
	id, next, err := c.OIDC.Finish(c.Ctx, ticket, c.R.URL.Query())
	if err != nil {
		return err
	}
	grant, err := c.Accounts.Vouch(c.Ctx, account.OIDC, c.OIDC.Policy(), id)
	if err != nil {
		return err
	}
	c.StartSession(c.W, c.R, grant.Session)
	return c.Redirect(next, "")
}
