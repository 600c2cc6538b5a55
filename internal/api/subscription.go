package api

import (
	"bytes"
	"encoding/json"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/notify"
)

// listedCalls is how many deliveries of a webhook one answer has.
const listedCalls = 50

func (s *server) subscriptionRoutes() []route {
	const whose = "group defaults"
	return []route{
		{pattern: "GET /packhouse/v1/subscriptions", summary: "List your subscriptions, a group's or the defaults.", params: whose, handle: func(c *call) error {
			return s.listSubscriptions(c, nil)
		}},
		{pattern: "POST /packhouse/v1/subscriptions", summary: "Change some subscriptions.", params: whose, handle: s.subscribe},
		{pattern: "DELETE /packhouse/v1/subscriptions", summary: "Inherit all subscriptions again.", params: whose, handle: func(c *call) error {
			return s.listSubscriptions(c, s.Notifications.ResetSubscriptions(c.ctx, c.actor, c.subscriber()))
		}},
		{pattern: "POST /packhouse/v1/feed", summary: "Give your feed a new secret address.", handle: func(c *call) error {
			secret, err := s.Notifications.NewFeed(c.ctx, c.actor)
			return c.jsonUnless(err, map[string]string{"url": s.Base(c.r) + notify.FeedPath(secret)})
		}},
		{pattern: "DELETE /packhouse/v1/feed", summary: "Close your feed.", handle: func(c *call) error {
			return c.jsonUnless(s.Notifications.CloseFeed(c.ctx, c.actor), struct{}{})
		}},
		{pattern: "GET /packhouse/v1/webhooks", summary: "List your webhooks.", handle: func(c *call) error {
			hooks, err := s.Notifications.Hooks(c.ctx, c.actor)
			return c.jsonUnless(err, append([]notify.Hook{}, hooks...))
		}},
		{pattern: "POST /packhouse/v1/webhooks", summary: "Add a webhook, and show its secret once.", handle: s.addWebhook},
		{pattern: "GET /packhouse/v1/webhooks/{id}", summary: "Show a webhook with its latest deliveries.", params: "offset", handle: withID(s.webhook)},
		{pattern: "DELETE /packhouse/v1/webhooks/{id}", summary: "Delete a webhook.", handle: withID(func(c *call, id int64) error {
			return c.jsonUnless(s.Notifications.DeleteHook(c.ctx, c.actor, id), struct{}{})
		})},
		{pattern: "POST /packhouse/v1/webhooks/{id}/deliveries", summary: "Send a webhook a ping, or one delivery again.", params: "again", handle: withID(s.callWebhook)},
		{pattern: "GET /packhouse/v1/outlets", summary: "Show what waits for the bus, the mail server and webhooks, and why.", handle: func(c *call) error {
			status, err := s.Notifications.Status(c.ctx, c.actor)
			return c.jsonUnless(err, status)
		}},
		{pattern: "POST /packhouse/v1/outlets/retry", summary: "Try the bus and all mail again now.", handle: func(c *call) error {
			return c.jsonUnless(s.Notifications.Retry(c.ctx, c.actor), struct{}{})
		}},
	}
}

// jsonUnless answers with v if err is nil, and otherwise returns err.
func (c *call) jsonUnless(err error, v any) error {
	if err != nil {
		return err
	}
	return c.json(v)
}

// readKnownJSON is readJSON for a body whose misspelt fields must not be passed over.
func (c *call) readKnownJSON(v any) error {
	var body json.RawMessage
	if err := c.readJSON(&body); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(v); err != nil {
		return fault.Invalid("invalid_json", "the body is not the JSON expected: %.200s", err)
	}
	return nil
}

func (c *call) subscriber() notify.Subscriber {
	return notify.Subscriber{Group: c.param("group"), Defaults: c.flag("defaults")}
}

// listSubscriptions answers unless a change to them has failed.
func (s *server) listSubscriptions(c *call, failure error) error {
	if failure != nil {
		return failure
	}
	all, err := s.Notifications.Subscriptions(c.ctx, c.actor, c.subscriber())
	return c.jsonUnless(err, all)
}

func (s *server) subscribe(c *call) error {
	var changes []struct {
		notify.Choice
		Enabled *bool
	}
	if err := c.readKnownJSON(&changes); err != nil {
		return err
	}
	choices := map[notify.Choice]bool{}
	for _, change := range changes {
		if change.Enabled == nil {
			return fault.Invalid("invalid_subscription", "each subscription needs enabled, as true or false")
		}
		choices[change.Choice] = *change.Enabled
	}
	return s.listSubscriptions(c, s.Notifications.Subscribe(c.ctx, c.actor, c.subscriber(), choices))
}

func (s *server) addWebhook(c *call) error {
	var h struct {
		URL, Project, Group, Description string
		Events                           []string
	}
	if err := c.readKnownJSON(&h); err != nil {
		return err
	}
	id, secret, err := s.Notifications.AddHook(c.ctx, c.actor, notify.Hook{Project: h.Project, Group: h.Group, Events: h.Events, Description: h.Description}, h.URL)
	return c.jsonUnless(err, map[string]any{"id": id, "secret": secret})
}

func (s *server) webhook(c *call, id int64) error {
	offset, err := c.number("offset", 0)
	if err != nil || offset < 0 {
		return c.badParam("offset", "a number from 0")
	}
	history, err := s.Notifications.History(c.ctx, c.actor, id, int(offset), listedCalls)
	return c.jsonUnless(err, history)
}

func (s *server) callWebhook(c *call, id int64) error {
	again, err := c.number("again", 0)
	switch {
	case err != nil:
	case c.query.Has("again"):
		err = s.Notifications.Redeliver(c.ctx, c.actor, id, again)
	default:
		err = s.Notifications.Ping(c.ctx, c.actor, id)
	}
	return c.jsonUnless(err, struct{}{})
}
