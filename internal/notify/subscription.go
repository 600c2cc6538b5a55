package notify

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Subscriber says whose subscriptions are meant. The zero value is the actor.
type Subscriber struct {
	Group string
	// Defaults are what holds for everybody who has not chosen otherwise.
	Defaults bool
}

// Choice is one thing that can be subscribed to.
type Choice struct {
	Topic   string  `json:"event"`
	Role    string  `json:"role"`
	Channel Channel `json:"channel"`
}

// Subscription is a choice as it stands.
type Subscription struct {
	Choice
	Enabled bool `json:"enabled"`
	// Own says that it is not inherited.
	Own bool `json:"own,omitempty"`
	// Overruled says that it is inherited, and that one of the user's groups has chosen the opposite.
	Overruled bool `json:"overruled,omitempty"`
}

const defaultsKey = "all"

func userKey(login string) string { return "user:" + login }
func groupKey(name string) string { return "group:" + name }

// choices remembers what subscribers have chosen, for the length of one job.
type choices struct {
	q     db.Querier
	known map[string]map[Choice]bool
}

func newChoices(q db.Querier) *choices { return &choices{q, map[string]map[Choice]bool{}} }

func (cs *choices) of(ctx context.Context, key string) (map[Choice]bool, error) {
	if cs.known[key] == nil {
		stored, err := db.All(ctx, cs.q, func(s *Subscription) []any { return []any{&s.Topic, &s.Role, &s.Channel, &s.Enabled} },
			`SELECT topic, role, channel, enabled FROM subscriptions WHERE subscriber = $1`, key)
		if err != nil {
			return nil, err
		}
		cs.known[key] = map[Choice]bool{}
		for _, s := range stored {
			cs.known[key][s.Choice] = s.Enabled
		}
	}
	return cs.known[key], nil
}

// enabled returns what the first of the subscribers to have a say has chosen.
func (cs *choices) enabled(ctx context.Context, c Choice, keys ...string) (bool, error) {
	for _, key := range keys {
		chosen, err := cs.of(ctx, key)
		if on, said := chosen[c]; said || err != nil {
			return on, err
		}
	}
	role, _ := findRole(c.Topic, c.Role)
	return slices.Contains(role.usual, c.Channel), nil
}

// lineage returns the key of a subscriber whom actor may choose for, and those that it inherits from.
func (s *Service) lineage(ctx context.Context, actor account.User, of Subscriber) ([]string, error) {
	switch {
	case of.Defaults && of.Group != "":
		return nil, fault.Invalid("invalid_parameter", "the defaults are not those of a group")
	case of.Defaults:
		return []string{defaultsKey}, actor.RequireAdmin("choose the default subscriptions")
	case of.Group != "":
		return []string{groupKey(of.Group), defaultsKey}, s.checkManager(ctx, actor, of.Group)
	}
	return []string{userKey(actor.Login), defaultsKey}, actor.RequireLogin()
}

func (s *Service) checkManager(ctx context.Context, actor account.User, group string) error {
	g, err := s.o.Accounts.Group(ctx, actor, group)
	if err == nil && !g.ManagedBy(actor) {
		return fault.Forbidden("update_group_not_authorized", "%s is not a maintainer of group %s", actor.Login, group)
	}
	return err
}

// offered returns the choices that a subscriber has, in the order of Topics and Channels.
func offered(to Subscriber) (all []Choice) {
	for _, t := range Topics {
		for _, r := range t.Roles {
			for _, channel := range Channels {
				if to.Group == "" || !r.Personal {
					all = append(all, Choice{t.Name, r.Name, channel})
				}
			}
		}
	}
	return all
}

// Subscriptions returns every choice that a subscriber has, in the order of Topics and Channels.
func (s *Service) Subscriptions(ctx context.Context, actor account.User, of Subscriber) (all []Subscription, err error) {
	keys, err := s.lineage(ctx, actor, of)
	if err != nil {
		return nil, err
	}
	var groups []string
	if of == (Subscriber{}) {
		if groups, err = s.o.Accounts.GroupsOf(ctx, s.db, actor); err != nil {
			return nil, err
		}
	}
	cs := newChoices(s.db)
	for _, c := range offered(of) {
		on, err := cs.enabled(ctx, c, keys...)
		if err != nil {
			return nil, err
		}
		sub := Subscription{Choice: c, Enabled: on}
		_, sub.Own = cs.known[keys[0]][c]
		for _, group := range groups {
			through, err := cs.enabled(ctx, c, keys[0], groupKey(group), defaultsKey)
			if err != nil {
				return nil, err
			}
			sub.Overruled = sub.Overruled || through != on
		}
		all = append(all, sub)
	}
	return all, nil
}

// Subscribe makes some choices, which are then no longer inherited.
func (s *Service) Subscribe(ctx context.Context, actor account.User, of Subscriber, choices map[Choice]bool) error {
	keys, err := s.lineage(ctx, actor, of)
	if err = cmp.Or(err, actor.CheckScope("")); err != nil {
		return err
	}
	possible := offered(of)
	for c := range choices {
		if !slices.Contains(possible, c) {
			return fault.Invalid("invalid_subscription", "there is no subscription to the event %.60q in the role %.60q on the channel %.60q", c.Topic, c.Role, c.Channel)
		}
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		for c, on := range choices {
			err := tx.Exec(ctx, `INSERT INTO subscriptions (subscriber, topic, role, channel, enabled) VALUES ($1, $2, $3, $4, $5)
				ON CONFLICT (subscriber, topic, role, channel) DO UPDATE SET enabled = $5`, keys[0], c.Topic, c.Role, c.Channel, on)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// ResetSubscriptions has a subscriber inherit all choices again.
func (s *Service) ResetSubscriptions(ctx context.Context, actor account.User, of Subscriber) error {
	keys, err := s.lineage(ctx, actor, of)
	if err = cmp.Or(err, actor.CheckScope("")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `DELETE FROM subscriptions WHERE subscriber = $1`, keys[0]) })
}

// Membership says on which channels a member hears what concerns a group.
type Membership struct {
	Group    string
	Channels []Channel
}

// Memberships returns one for each of actor's groups, by name.
func (s *Service) Memberships(ctx context.Context, actor account.User) (all []Membership, err error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	groups, err := s.o.Accounts.GroupsOf(ctx, s.db, actor)
	for _, group := range groups {
		muted, err := db.Column[Channel](ctx, s.db, `SELECT channel FROM subscription_mutes WHERE user_id = $1 AND group_name = $2`, actor.ID, group)
		if err != nil {
			return nil, err
		}
		all = append(all, Membership{group, slices.DeleteFunc(slices.Clone(Channels), func(c Channel) bool { return slices.Contains(muted, c) })})
	}
	return all, err
}

// SetMemberships replaces some of those that Memberships returns.
func (s *Service) SetMemberships(ctx context.Context, actor account.User, changes []Membership) error {
	if err := cmp.Or(actor.RequireLogin(), actor.CheckScope("")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		groups, err := s.o.Accounts.GroupsOf(ctx, tx, actor)
		for _, m := range changes {
			if err == nil && !slices.Contains(groups, m.Group) {
				err = fault.Invalid("invalid_subscription", "you are not in the group %.100q", m.Group)
			}
			if err == nil {
				err = tx.Exec(ctx, `DELETE FROM subscription_mutes WHERE user_id = $1 AND group_name = $2`, actor.ID, m.Group)
			}
			for _, channel := range Channels {
				if err == nil && !slices.Contains(m.Channels, channel) {
					err = tx.Exec(ctx, `INSERT INTO subscription_mutes (user_id, group_name, channel) VALUES ($1, $2, $3)`, actor.ID, m.Group, channel)
				}
			}
		}
		return err
	})
}
