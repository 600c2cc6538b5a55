package people

import (
	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	accountTemplate   = ui.Parse(files, "account.html")
	watchlistTemplate = ui.Parse(files, "watchlist.html")
)

func showAccount(c *ui.Call) error {
	me, err := c.Accounts.Profile(c.Ctx, c.Actor, c.Actor.Login)
	if err != nil {
		return err
	}
	blocked, err := c.Moderation.Blocked(c.Ctx, c.Actor)
	if err != nil {
		return err
	}
	return c.Render(accountTemplate, &struct {
		ui.Page
		Me      account.Profile
		Blocked []string
	}{settings("/my/account"), me, blocked})
}

func saveProfile(c *ui.Call) error {
	change := account.Change{RealName: new(c.Field("realname")), Email: new(c.Field("email"))}
	return c.Done(c.Accounts.Update(c.Ctx, c.Actor, c.Actor.Login, change), "Your profile is saved.")
}

func changePassword(c *ui.Call) error {
	login, from, password := c.Actor.Login, c.ClientAddress(c.R), c.Text("new_password")
	if password != c.Text("new_password_again") {
		return fault.Invalid("password_mismatch", "The two new passwords differ")
	}
	// A session that was left open must not be enough to take the account over.
	grant, err := c.Accounts.Authenticate(c.Ctx, from, login, c.Text("password"))
	if err != nil {
		return err
	}
	if err := c.Accounts.Update(c.Ctx, grant.User, login, account.Change{Password: &password}); err != nil {
		return err
	}
	if grant, err = c.Accounts.Authenticate(c.Ctx, from, login, password); err == nil {
		c.StartSession(c.W, c.R, grant.Session)
	}
	return c.Done(err, "Your password is changed, and your other sessions have ended.")
}

func endSessions(c *ui.Call) error {
	if err := c.Accounts.EndSessions(c.Ctx, c.Actor, c.Actor.Login); err != nil {
		return err
	}
	return c.Redirect("/session/new", "All your sessions have ended.")
}

func showWatchlist(c *ui.Call) error {
	pager, err := c.Pager(100)
	if err != nil {
		return err
	}
	me, err := c.Accounts.Profile(c.Ctx, c.Actor, c.Actor.Login)
	if err != nil {
		return err
	}
	return c.Render(watchlistTemplate, &struct {
		ui.Page
		Watches []account.Watch
		Pager   *ui.Pager
	}{settings("/my/watchlist"), ui.Cut(pager, *me.Watchlist), pager})
}

func watch(c *ui.Call) error {
	id, err := c.Number("request")
	if err != nil {
		return err
	}
	w := account.Watch{Project: c.Param("project"), Package: c.Param("package"), Request: id}
	return c.Done(c.Accounts.SetWatch(c.Ctx, c.Actor, w, !c.Flag("stop")), "")
}
