package ui

import (
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/notify"
)

// maxCounted bounds the unread notifications that every page counts.
const maxCounted = 99

// Inbox returns how many notifications are unread, for the header, or "".
func (c *Call) Inbox() (string, error) {
	n, err := c.Notifications.Count(c.Ctx, c.Actor, notify.Filter{}, maxCounted+1)
	switch {
	case n == 0:
		return "", err
	case n > maxCounted:
		return strconv.Itoa(maxCounted) + "+", err
	}
	return strconv.Itoa(n), err
}

// Unseen is how many notifications are unread, and the id of the latest.
type Unseen struct {
	Count  int
	Latest int64
}

// UnreadAbout returns those about a page's subject, or nil.
func (c *Call) UnreadAbout(subject account.Watch) (*Unseen, error) {
	latest, n, err := c.Notifications.Inbox(c.Ctx, c.Actor, notify.Filter{About: subject}, 0, 1)
	if len(latest) == 0 {
		return nil, err
	}
	return &Unseen{n, latest[0].ID}, err
}

// HeldUp names to an administrator what cannot be sent.
func (c *Call) HeldUp() ([]string, error) { return c.Notifications.Problems(c.Ctx, c.Actor) }
