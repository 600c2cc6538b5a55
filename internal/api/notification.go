package api

import (
	"cmp"
	"encoding/xml"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/notify"
)

func (s *server) notificationRoutes() []route {
	return append([]route{
		{pattern: "GET /my/notifications", summary: "List your notifications, the newest first.",
			params: "kind state project group page show_maximum notifications_type", handle: s.notifications},
		{pattern: "PUT /my/notifications/{id}", summary: "Mark a notification as read, or as unread if it is read.", handle: withID(func(c *call, id int64) error {
			return c.done(s.Notifications.Toggle(c.ctx, c.actor, id))
		})},
		{pattern: "GET /user/rss_notifications/{secret}", summary: "Give the notifications of the feed with a secret as RSS.", auth: authOwn, handle: s.feed},
	}, s.subscriptionRoutes()...)
}

// notificationPage is how many a page has unless show_maximum says otherwise.
const notificationPage = 25

type notificationDocument struct {
	ID        int64  `xml:"id,attr"`
	Title     string `xml:"title"`
	Who       string `xml:"who,omitempty"`
	State     string `xml:"state,omitempty"`
	When      string `xml:"when"`
	EventType string `xml:"event_type"`
	Request   int64  `xml:"request_number,omitempty"`
	Excerpt   string `xml:"excerpt,omitempty"`
}

// notificationFilter also takes notifications_type, by which older OBS chose a kind or a state.
func (c *call) notificationFilter() (notify.Filter, error) {
	kind, state := c.param("kind"), c.param("state")
	switch older := c.param("notifications_type"); {
	case older != "" && kind+state != "":
		return notify.Filter{}, fault.Invalid("filter_not_supported", "notifications_type stands in for kind and state: give one or the others")
	case older == "read", older == "unread":
		state = older
	default:
		kind = cmp.Or(older, kind)
	}
	if state != "" && state != "read" && state != "unread" {
		return notify.Filter{}, fault.Invalid("filter_not_supported", "the state is read or unread, not %.60q", state)
	}
	return notify.Filter{Read: state == "read", Kind: kind, Project: c.param("project"), Group: c.param("group")}, nil
}

func (s *server) notifications(c *call) error {
	filter, err := c.notificationFilter()
	page, pageErr := c.number("page", 1)
	size, sizeErr := c.number("show_maximum", notificationPage)
	switch err = cmp.Or(err, pageErr, sizeErr); {
	case err != nil:
		return err
	case page < 1 || page > notify.MaxNotifications:
		return c.badParam("page", "the number of a page, from 1")
	case size < 1:
		return c.badParam("show_maximum", "above 0")
	}
	size = min(size, notify.MaxPage)
	found, total, err := s.Notifications.Inbox(c.ctx, c.actor, filter, int((page-1)*size), int(size))
	if err != nil {
		return err
	}
	list := struct {
		XMLName xml.Name               `xml:"notifications"`
		Count   int                    `xml:"count,attr"`
		Pages   int64                  `xml:"total_pages,omitempty"`
		Page    int64                  `xml:"current_page,omitempty"`
		All     []notificationDocument `xml:"notification"`
	}{Count: total}
	if total > 0 {
		list.Pages, list.Page = (int64(total)+size-1)/size, page
	}
	for _, n := range found {
		list.All = append(list.All, notificationDocument{n.ID, n.Title, n.Who, n.State, time.Unix(n.Time, 0).UTC().Format("2006-01-02T15:04:05"), n.Topic, n.Request, n.Text})
	}
	return c.xml(list)
}
