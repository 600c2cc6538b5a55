package inbox

import (
	"cmp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var (
	hooksTemplate = ui.Parse(files, "webhooks.html", "follows.html")
	hookTemplate  = ui.Parse(files, "webhook.html", "follows.html")
)

// listedCalls is how many deliveries a page has.
const listedCalls = 20

func listHooks(c *ui.Call) error {
	hooks, err := c.Notifications.Hooks(c.Ctx, c.Actor)
	if err != nil {
		return err
	}
	return c.Render(hooksTemplate, &struct {
		ui.Page
		Hooks []notify.Hook
	}{frame(c, "/my/webhooks"), hooks})
}

func addHook(c *ui.Call) error {
	id, secret, err := c.Notifications.AddHook(c.Ctx, c.Actor, notify.Hook{
		Project: c.Field("project"), Group: c.Field("group"), Description: c.Field("description"), Events: strings.Fields(strings.ReplaceAll(c.Field("events"), ",", " ")),
	}, c.Field("address"))
	if err != nil {
		return err
	}
	return showSecret(c, "/my/webhooks", "The secret of your webhook", secret,
		"Each call is signed with it in the header Webhook-Signature, which any library for Standard Webhooks can check.", ui.URL("/my/webhooks", id))
}

func showHook(c *ui.Call) error {
	id, err := c.Number("id")
	pager, pagerErr := c.Pager(listedCalls)
	if err = cmp.Or(err, pagerErr); err != nil {
		return err
	}
	history, err := c.Notifications.History(c.Ctx, c.Actor, id, pager.Offset, listedCalls+1)
	if err != nil {
		return err
	}
	c.Watch(history.Changed)
	calls := history.Calls[:min(len(history.Calls), listedCalls)]
	pager.Found(len(calls), len(history.Calls) > listedCalls)
	return c.Render(hookTemplate, &struct {
		ui.Page
		Hook  notify.Hook
		Calls []notify.Call
		Pager *ui.Pager
	}{frame(c, "/my/webhooks"), history.Hook, calls, pager})
}

func callHook(c *ui.Call) error {
	id, err := c.Number("id")
	again, againErr := c.Number("again")
	switch err = cmp.Or(err, againErr); {
	case err != nil:
		return err
	case again != 0:
		return c.Done(c.Notifications.Redeliver(c.Ctx, c.Actor, id, again), "It is being sent again.")
	}
	return c.Done(c.Notifications.Ping(c.Ctx, c.Actor, id), "A ping is on its way.")
}

func deleteHook(c *ui.Call) error {
	id, err := c.Number("id")
	if err == nil {
		err = c.Notifications.DeleteHook(c.Ctx, c.Actor, id)
	}
	if err != nil {
		return err
	}
	return c.Redirect("/my/webhooks", "The webhook is deleted.")
}
