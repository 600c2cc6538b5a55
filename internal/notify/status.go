package notify

import (
	"cmp"
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// MaxTroubles bounds the mails that Status lists.
const MaxTroubles = 50

// Status is how sending is going. Its times are in Unix seconds.
type Status struct {
	Bus  Queue `json:"bus"`
	Mail Queue `json:"email"`
	// Webhooks is for all of them together.
	Webhooks Queue `json:"webhooks"`
	// Troubles are the latest mails that the server has refused or put off.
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

// Trouble is a mail that has not gone out, to a user or else to a group.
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
	for outlet, q := range map[string]*Queue{busOutlet: &st.Bus, mailOutlet: &st.Mail, webhookOutlet: &st.Webhooks} {
		err = s.db.Row(ctx, `SELECT COUNT(*), COALESCE(MIN(queued), 0) FROM deliveries WHERE state = 'waiting' AND outlet >= $1 AND outlet < $2`,
			outlet, outlet+"~").Scan(&q.Waiting, &q.Oldest)
		if err == nil && q.To != "" {
			err = s.db.Row(ctx, `SELECT problem, since, tried FROM delivery_problems WHERE outlet = $1`, outlet).Scan(&q.Problem, &q.Since, &q.Tried)
		}
		if err != nil && !errors.Is(err, db.ErrNoRows) {
			return st, err
		}
	}
	st.Troubles, err = db.All(ctx, s.db, func(t *Trouble) []any { return []any{&t.Login, &t.Group, &t.Title, &t.State, &t.Outcome, &t.Tried} },
		`SELECT d.login, d.group_name, n.title, d.state, d.outcome, d.tried FROM deliveries d JOIN notices n ON n.id = d.notice
		WHERE d.outlet = $1 AND d.tried > 0 ORDER BY d.id DESC LIMIT $2`, mailOutlet, MaxTroubles)
	return st, err
}

// Problems names what is held up, for an administrator. Others are told of nothing.
func (s *Service) Problems(ctx context.Context, actor account.User) (held []string, err error) {
	if !actor.Admin || s.o.Bus == nil && s.o.Mail == nil {
		return nil, nil
	}
	outlets, err := db.Column[string](ctx, s.db, `SELECT outlet FROM delivery_problems ORDER BY outlet`)
	for _, outlet := range outlets {
		if outlet == busOutlet && s.o.Bus != nil {
			held = append(held, "messages to the bus")
		} else if outlet == mailOutlet && s.o.Mail != nil {
			held = append(held, "mails")
		}
	}
	return held, err
}

// Retry has the bus and all mail tried now, the mail that has been refused too.
func (s *Service) Retry(ctx context.Context, actor account.User) error {
	if err := cmp.Or(actor.RequireAdmin("have notifications sent again"), actor.CheckScope("")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) (err error) {
		if s.o.Bus != nil {
			err = askToSend(ctx, tx, busOutlet)
		}
		if s.o.Mail == nil || err != nil {
			return err
		}
		if err := requeue(ctx, tx, `outlet = $2 AND tried > 0`, mailOutlet); err != nil {
			return err
		}
		return askToSend(ctx, tx, mailOutlet)
	})
}
