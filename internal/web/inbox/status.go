package inbox

import (
	"time"

	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var statusTemplate = ui.Parse(files, "status.html")

// outlet is the bus or mail.
type outlet struct {
	notify.Queue
	Name, Flags string
}

func showStatus(c *ui.Call) error {
	status, err := c.Notifications.Status(c.Ctx, c.Actor)
	if err != nil {
		return err
	}
	c.WatchEvery(3 * time.Second)
	return c.Render(statusTemplate, &struct {
		ui.Page
		Status  notify.Status
		Outlets []outlet
	}{frame(c, "/admin/notifications"), status, []outlet{{status.Bus, "Message bus", "--amqp"}, {status.Mail, "Email", "--smtp"}}})
}

func retry(c *ui.Call) error {
	return c.Done(c.Notifications.Retry(c.Ctx, c.Actor), "All that waits or was refused is being tried again.")
}
