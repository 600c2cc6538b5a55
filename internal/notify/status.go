package notify

import (
	"cmp"
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// MaxTroubles bounds the messages that Status lists.
const MaxTroubles = 50

// Status is how sending is going. Its times are in Unix seconds.
type Status struct {
	// Events are those for which it has not been worked out who is told.
	Events Queue `json:"events"`
	Bus    Queue `json:"bus"`
	Mail   Queue `json:"email"`
	// Webhooks is for all of them together.
	Webhooks Queue `json:"webhooks"`
	// Troubles are the latest messages that a server has refused or put off.
	Troubles []Trouble `json:"troubles"`
}

// Queue is what waits at an outlet.
type Queue struct {
	// To is the server that it sends to, without its password. It is empty if none is set up.
	To      string `json:"to,omitempty"`
	Waiting int64  `json:"waiting"`
	Oldest  int64  `json:"oldest,omitempty"`
	// Problem is why nothing goes out, since when, and when that was last tried.
	Problem string `json:"problem,omitempty"`
	Since   int64  `json:"since,omitempty"`
	Tried   int64  `json:"tried,omitempty"`
}

// Trouble is a message that has not gone out: to a user, to a group, or else to the bus.
type Trouble struct {
	Login   string `json:"login,omitempty"`
	Group   string `json:"group,omitempty"`
	Title   string `json:"title"`
	State   string `json:"state"`
	Outcome string `json:"outcome"`
	Tried   int64  `json:"tried"`
}

// SendsMail reports whether a mail server is set up.
func (s *Service) SendsMail() bool { return s.o.Mail != nil }

// Status is for administrators.
func (s *Service) Status(ctx context.Context, actor account.User) (st Status, err error) {
	if err := actor.RequireAdmin("see how notifications are sent"); err != nil {
		return st, err
	}
	if s.o.Bus != nil {
		st.Bus.To = s.o.Bus.String()
	}
	if s.o.Mail != nil {
		st.Mail.To = s.o.Mail.String()
	}
	for outlet, q := range map[string]*Queue{dispatching: &st.Events, busOutlet: &st.Bus, mailOutlet: &st.Mail, webhookOutlet: &st.Webhooks} {
		err = s.db.Row(ctx, `SELECT COUNT(*), COALESCE(MIN(queued), 0) FROM deliveries WHERE state = 'waiting' AND outlet >= $1 AND outlet < $2`,
			outlet, outlet+"~").Scan(&q.Waiting, &q.Oldest)
		if err == nil && outlet == dispatching {
			err = s.db.Row(ctx, `SELECT COUNT(*), COALESCE(MIN(time), 0), COALESCE(MAX(problem), '') FROM events WHERE NOT told`).Scan(&q.Waiting, &q.Oldest, &q.Problem)
		}
		if err == nil && s.sends(outlet) {
			err = s.db.Row(ctx, `SELECT problem, since, tried FROM delivery_problems WHERE outlet = $1`, outlet).Scan(&q.Problem, &q.Since, &q.Tried)
		}
		if err != nil && !errors.Is(err, db.ErrNoRows) {
			return st, err
		}
	}
	st.Troubles, err = db.All(ctx, s.db, func(t *Trouble) []any { return []any{&t.Login, &t.Group, &t.Title, &t.State, &t.Outcome, &t.Tried} },
		`SELECT d.login, d.group_name, n.title, d.state, d.outcome, d.tried FROM deliveries d JOIN notices n ON n.id = d.notice
		WHERE d.outlet IN ($1, $2) AND d.tried > 0 ORDER BY d.id DESC LIMIT $3`, busOutlet, mailOutlet, MaxTroubles)
	return st, err
}

// Problems names what is held up, for an administrator. Others are told of nothing.
func (s *Service) Problems(ctx context.Context, actor account.User) (held []string, err error) {
	if !actor.Admin {
		return nil, nil
	}
	outlets, err := db.Column[string](ctx, s.db, `SELECT outlet FROM delivery_problems ORDER BY outlet`)
	for _, outlet := range outlets {
		if s.sends(outlet) {
			held = append(held, map[string]string{dispatching: "new notifications", busOutlet: "messages to the bus", mailOutlet: "mails"}[outlet])
		}
	}
	return held, err
}

// Retry has all events, all for the bus and all mail tried now, what has been refused too.
func (s *Service) Retry(ctx context.Context, actor account.User) error {
	if err := cmp.Or(actor.RequireAdmin("have notifications sent again"), actor.CheckScope("")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) (err error) {
		if err = tx.Exec(ctx, `UPDATE events SET due = 0 WHERE NOT told AND due > 0`); err == nil {
			err = tx.Enqueue(ctx, dispatchTask, "")
		}
		for _, outlet := range []string{busOutlet, mailOutlet} {
			if err == nil && s.sends(outlet) {
				err = errors.Join(requeue(ctx, tx, `outlet = $2 AND tried > 0`, outlet), askToSend(ctx, tx, outlet))
			}
		}
		return err
	})
}
