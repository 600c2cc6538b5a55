package admin

import (
	"cmp"

	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var messagesTemplate = ui.Parse(files, "announcements.html")

type choice struct{ Value, Text string }

type messagesPage struct {
	ui.Page
	Messages           []instance.Message
	Blank              instance.Message
	Severities, Scopes []choice
	Pager              *ui.Pager
}

func listMessages(c *ui.Call, p ui.Page) error {
	pager, err := c.Pager(10)
	all, err2 := c.Instance.Messages(c.Ctx, c.Actor, instance.MaxMessages)
	if err = cmp.Or(err, err2); err != nil {
		return err
	}
	return c.Render(messagesTemplate, &messagesPage{
		Page: p, Messages: ui.Cut(pager, all), Pager: pager,
		Severities: []choice{{"information", "News"}, {"green", "News: all is well"}, {"yellow", "News: a warning"}, {"red", "News: an outage"}, {"announcement", "Above every page"}},
		Scopes:     []choice{{instance.AllUsers, "Everybody"}, {instance.LoggedInUsers, "Those logged in"}, {instance.AdminUsers, "Administrators"}},
	})
}

func saveMessage(c *ui.Call) error {
	id, err := c.Number("id")
	if err == nil {
		_, err = c.Instance.PutMessage(c.Ctx, c.Actor, instance.Message{ID: id, Text: c.Field("text"), Severity: c.Field("severity"), Scope: c.Field("scope")})
	}
	return c.Done(err, "The message is saved.")
}

func deleteMessage(c *ui.Call) error {
	id, err := c.Number("id")
	if err != nil {
		return err
	}
	return c.Done(c.Instance.DeleteMessage(c.Ctx, c.Actor, id), "The message is deleted.")
}
