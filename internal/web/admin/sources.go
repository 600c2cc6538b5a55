package admin

import (
	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

func setUserSource(c *ui.Call) error {
	source, err := account.ParseSource(c.Field("source"))
	if err == nil {
		err = c.Accounts.Update(c.Ctx, c.Actor, c.Path("login"), account.Change{Source: &source})
	}
	return c.Done(err, "The account now belongs to "+source.Title()+".")
}

func setGroupSource(c *ui.Call) error {
	source, err := account.ParseSource(c.Field("source"))
	if err == nil {
		err = c.Accounts.SetGroupSource(c.Ctx, c.Actor, c.Path("name"), source)
	}
	return c.Done(err, "The members now come from "+source.Title()+".")
}
