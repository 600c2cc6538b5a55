package inbox

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var subscriptionsTemplate = ui.Parse(files, "subscriptions.html")

var channelLabels = map[notify.Channel]string{notify.Web: "Inbox", notify.RSS: "RSS", notify.Email: "Email", notify.Webhook: "Webhook"}

type subscriptionsPage struct {
	ui.Page
	Of      notify.Subscriber
	Topics  []topic
	Columns []string
	// Changed says that some choice is not inherited, and Overruled that a group has made some otherwise.
	Changed, Overruled bool

	// Mailbox is where mail goes, if Mailable.
	Mailbox  string
	Mailable bool
	// Memberships and FeedSince are for a user's own page.
	Memberships []row
	FeedSince   int64
}

type topic struct {
	Label string
	Rows  []row
}

type row struct {
	Label string
	Boxes []box
}

type box struct {
	Value, Label            string
	Checked, Own, Overruled bool
}

func valueOf(c notify.Choice) string { return fmt.Sprint(c.Topic, ".", c.Role, ".", c.Channel) }

func newSubscriptionsPage(c *ui.Call, page ui.Page, of notify.Subscriber) (*subscriptionsPage, error) {
	all, err := c.Notifications.Subscriptions(c.Ctx, c.Actor, of)
	p := &subscriptionsPage{Page: page, Of: of}
	for _, channel := range notify.Channels {
		p.Columns = append(p.Columns, channelLabels[channel])
	}
	for _, t := range notify.Topics {
		shown := topic{Label: t.Label}
		for _, role := range t.Roles {
			r := row{Label: role.Label}
			for _, s := range all {
				if s.Topic == t.Name && s.Role == role.Name {
					r.Boxes = append(r.Boxes, box{valueOf(s.Choice), t.Label + ", " + role.Label + ": " + channelLabels[s.Channel], s.Enabled, s.Own, s.Overruled})
					p.Changed, p.Overruled = p.Changed || s.Own, p.Overruled || s.Overruled
				}
			}
			if r.Boxes != nil {
				shown.Rows = append(shown.Rows, r)
			}
		}
		if shown.Rows != nil {
			p.Topics = append(p.Topics, shown)
		}
	}
	return p, err
}

func (p *subscriptionsPage) render(c *ui.Call, mailbox string) error {
	p.Mailbox, p.Mailable = mailbox, notify.CanBeMailed(mailbox)
	return c.Render(subscriptionsTemplate, p)
}

func showOwn(c *ui.Call) error {
	p, err := newSubscriptionsPage(c, frame(c, "/my/subscriptions"), notify.Subscriber{})
	profile, profileErr := c.Accounts.Profile(c.Ctx, c.Actor, c.Actor.Login)
	memberships, groupsErr := c.Notifications.Memberships(c.Ctx, c.Actor)
	if err = cmp.Or(err, profileErr, groupsErr); err != nil {
		return err
	}
	for _, m := range memberships {
		r := row{Label: m.Group}
		for _, channel := range notify.Channels {
			r.Boxes = append(r.Boxes, box{Value: m.Group + " " + string(channel), Label: m.Group + ": " + channelLabels[channel], Checked: slices.Contains(m.Channels, channel)})
		}
		p.Memberships = append(p.Memberships, r)
	}
	if p.FeedSince, err = c.Notifications.FeedSince(c.Ctx, c.Actor); err != nil {
		return err
	}
	return p.render(c, profile.Email)
}

func showGroup(c *ui.Call) error {
	g, err := c.Accounts.Group(c.Ctx, c.Actor, c.Path("name"))
	if err != nil {
		return err
	}
	page := ui.Page{Title: "Subscriptions of " + g.Name, Crumbs: []ui.Link{{Text: g.Name, URL: ui.URL("/groups", g.Name)}}}
	p, err := newSubscriptionsPage(c, page, notify.Subscriber{Group: g.Name})
	if err != nil {
		return err
	}
	return p.render(c, g.Email)
}

func showDefaults(c *ui.Call) error {
	p, err := newSubscriptionsPage(c, frame(c, "/admin/subscriptions"), notify.Subscriber{Defaults: true})
	if err != nil {
		return err
	}
	return p.render(c, "")
}

func subscribe(c *ui.Call) error {
	of := notify.Subscriber{Group: c.Param("group"), Defaults: c.Flag("defaults")}
	if c.Checked("reset") {
		return c.Done(c.Notifications.ResetSubscriptions(c.Ctx, c.Actor, of), "The defaults hold again.")
	}
	all, err := c.Notifications.Subscriptions(c.Ctx, c.Actor, of)
	if err != nil {
		return err
	}
	// A box that is left as it was goes on following the default, unless that is not what happens.
	choices := map[notify.Choice]bool{}
	for _, s := range all {
		if on := slices.Contains(c.Fields("on"), valueOf(s.Choice)); on != s.Enabled || s.Overruled {
			choices[s.Choice] = on
		}
	}
	return c.Done(c.Notifications.Subscribe(c.Ctx, c.Actor, of, choices), "The subscriptions are saved.")
}

// setMemberships changes only the groups that the form showed.
func setMemberships(c *ui.Call) error {
	var changes []notify.Membership
	for _, group := range slices.Compact(slices.Sorted(slices.Values(c.Fields("group")))) {
		on := slices.DeleteFunc(slices.Clone(notify.Channels), func(channel notify.Channel) bool {
			return !slices.Contains(c.Fields("on"), group+" "+string(channel))
		})
		changes = append(changes, notify.Membership{Group: group, Channels: on})
	}
	return c.Done(c.Notifications.SetMemberships(c.Ctx, c.Actor, changes), "What you hear for your groups is saved.")
}

func changeFeed(c *ui.Call) error {
	if c.Checked("close") {
		return c.Done(c.Notifications.CloseFeed(c.Ctx, c.Actor), "The feed is closed.")
	}
	secret, err := c.Notifications.NewFeed(c.Ctx, c.Actor)
	if err != nil {
		return err
	}
	return showSecret(c, "/my/subscriptions", "The address of your feed", c.Address()+notify.FeedPath(secret),
		"Give it to your feed reader, and to nobody else: it takes no login.", "/my/subscriptions")
}
