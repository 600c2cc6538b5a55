package notify

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
)

// wishes are the channels on which each user wants a notice, and the first reason for each.
type wishes struct {
	logins []string
	why    map[string]map[Channel]hearer
}

// toPeople addresses a notice to its hearers, and to the members of those that are groups, as they
// have chosen. Each gets it once on a channel, however many roles they have.
func (r *round) toPeople(ctx context.Context, p *parcel, eventID int64) error {
	w := wishes{why: map[string]map[Channel]hearer{}}
	for _, h := range p.hearers {
		var err error
		if h.group != "" {
			err = r.toGroup(ctx, p, &w, h, eventID)
		} else {
			err = r.wish(ctx, p, &w, h, Channels, userKey(h.login), defaultsKey)
		}
		if err != nil {
			return err
		}
	}
	for _, login := range w.logins {
		if err := r.toUser(ctx, p, login, w.why[login], eventID); err != nil {
			return err
		}
	}
	return nil
}

// wish notes those of the channels that the first of the subscribers to have a say has chosen.
func (r *round) wish(ctx context.Context, p *parcel, w *wishes, h hearer, channels []Channel, subscribers ...string) error {
	if h.login == p.who {
		return nil
	}
	for _, channel := range channels {
		on, err := r.choices.enabled(ctx, Choice{p.topic, h.role, channel}, subscribers...)
		if err != nil {
			return err
		}
		if _, has := w.why[h.login][channel]; has || !on {
			continue
		}
		if w.why[h.login] == nil {
			w.logins, w.why[h.login] = append(w.logins, h.login), map[Channel]hearer{}
		}
		w.why[h.login][channel] = h
	}
	return nil
}

func (r *round) toGroup(ctx context.Context, p *parcel, w *wishes, h hearer, eventID int64) error {
	own := []string{groupKey(h.group), defaultsKey}
	hooked, err := r.choices.enabled(ctx, Choice{p.topic, h.role, Webhook}, own...)
	for _, hook := range r.hooks {
		if err == nil && hooked && hook.Group == h.group {
			err = r.toHook(ctx, p, hook, h, eventID)
		}
	}
	if err != nil {
		return err
	}
	listed, err := r.toList(ctx, p, h, own)
	if err != nil {
		return err
	}
	type mute struct {
		login   string
		channel Channel
	}
	rows, err := db.All(ctx, r.db, func(m *mute) []any { return []any{&m.login, &m.channel} }, `SELECT u.login, COALESCE(x.channel, '')
		FROM user_groups g JOIN group_members m ON m.group_id = g.id JOIN users u ON u.id = m.user_id
		LEFT JOIN subscription_mutes x ON x.user_id = u.id AND x.group_name = g.name WHERE g.name = $1 ORDER BY u.login`, h.group)
	muted := map[mute]bool{}
	for _, m := range rows {
		muted[m] = true
	}
	for _, m := range slices.CompactFunc(rows, func(a, b mute) bool { return a.login == b.login }) {
		channels := slices.DeleteFunc(slices.Clone(Channels), func(c Channel) bool { return muted[mute{m.login, c}] || c == Email && listed })
		if err == nil {
			err = r.wish(ctx, p, w, hearer{h.role, m.login, h.group}, channels, userKey(m.login), own[0], own[1])
		}
	}
	return err
}

// toList addresses a mail to a group's own address, and reports whether that takes the place of
// mail to each member. Nobody knows who reads a list, so it does only for what all may read.
func (r *round) toList(ctx context.Context, p *parcel, h hearer, subscribers []string) (bool, error) {
	if r.o.Mail == nil {
		return false, nil
	}
	if to, err := r.mailbox(ctx, h); to == nil {
		return false, err
	}
	if public, err := r.mayRead(ctx, stranger, p.scope); !public {
		return false, err
	}
	on, err := r.choices.enabled(ctx, Choice{p.topic, h.role, Email}, subscribers...)
	if on && !slices.ContainsFunc(p.deliveries, func(e envelope) bool { return e.outlet == mailOutlet && e.group == h.group }) {
		p.deliveries = append(p.deliveries, envelope{mailOutlet, h})
	}
	return on, err
}

func (r *round) toUser(ctx context.Context, p *parcel, login string, why map[Channel]hearer, eventID int64) error {
	user, ok, err := r.readerOf(ctx, login, p.scope)
	if !ok {
		return err
	}
	if p.comment != 0 {
		if blocked, err := r.o.Moderation.Blocked(ctx, user); err != nil || slices.Contains(blocked, p.who) {
			return err
		}
	}
	if h, web := why[Web]; web {
		_, rss := why[RSS]
		p.notifications = append(p.notifications, notification{user.ID, h, true, rss})
	} else if h, rss := why[RSS]; rss {
		p.notifications = append(p.notifications, notification{user.ID, h, false, true})
	}
	if h, wanted := why[Email]; wanted && r.o.Mail != nil {
		if to, err := r.mailbox(ctx, h); err != nil {
			return err
		} else if to != nil {
			p.deliveries = append(p.deliveries, envelope{mailOutlet, h})
		}
	}
	for _, hook := range r.hooks {
		if h, wanted := why[Webhook]; wanted && err == nil && hook.login == login && hook.Project == "" && hook.Group == "" {
			err = r.toHook(ctx, p, hook, h, eventID)
		}
	}
	return err
}
