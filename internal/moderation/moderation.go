// Package moderation keeps the code of conduct, and the cases in which moderators decide on what
// users report. It also keeps who has blocked whom.
package moderation

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// MaxCode bounds the code of conduct, in bytes.
const MaxCode = 64 << 10

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Accounts *account.Service
	Projects *project.Service
	Requests *request.Service
	Comments *comment.Service
}

// Service is the moderation service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	accounts *account.Service
	projects *project.Service
	requests *request.Service
	comments *comment.Service
}

// New returns the service. It refuses the comments of silenced users, by whatever way they come.
func New(o Options) *Service {
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e comment.Created) error { return checkVoice(ctx, tx, e.User) })
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e comment.Edited) error { return checkVoice(ctx, tx, e.User) })
	return &Service{o.DB, o.Events, o.Accounts, o.Projects, o.Requests, o.Comments}
}

// Code returns the code of conduct, in Markdown. It may be empty.
func (s *Service) Code(ctx context.Context) (text string, err error) {
	if err = s.db.Row(ctx, `SELECT text FROM code_of_conduct`).Scan(&text); errors.Is(err, db.ErrNoRows) {
		err = nil
	}
	return text, err
}

// SetCode replaces the code of conduct.
func (s *Service) SetCode(ctx context.Context, actor account.User, text string) error {
	if err := cmp.Or(actor.RequireAdmin("change the code of conduct"), actor.CheckScope(""), obsxml.CheckText("code of conduct", text, MaxCode)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return tx.Exec(ctx, `INSERT INTO code_of_conduct (id, text) VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET text = $1`, text)
	})
}

// The marks that a user can have.
const moderator, silenced = "moderator", "silenced"

func marksOf(ctx context.Context, q db.Querier, login string) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT mark FROM moderation_marks WHERE login = $1`, login)
}

func setMark(ctx context.Context, tx *db.Tx, login, mark string, on bool) error {
	if on {
		return tx.Exec(ctx, `INSERT INTO moderation_marks (login, mark) VALUES ($1, $2) ON CONFLICT DO NOTHING`, login, mark)
	}
	return tx.Exec(ctx, `DELETE FROM moderation_marks WHERE login = $1 AND mark = $2`, login, mark)
}

func checkVoice(ctx context.Context, q db.Querier, login string) error {
	marks, err := marksOf(ctx, q, login)
	if slices.Contains(marks, silenced) {
		return fault.Forbidden("silenced_user", "a moderator has barred %s from commenting", login)
	}
	return err
}

// moderates reports whether actor is an administrator or has been made a moderator.
func moderates(ctx context.Context, q db.Querier, actor account.User) (bool, error) {
	if actor.Anonymous() || actor.Admin || actor.Scope.Token {
		return actor.Admin, nil
	}
	marks, err := marksOf(ctx, q, actor.Login)
	return slices.Contains(marks, moderator), err
}

func requireModerator(ctx context.Context, q db.Querier, actor account.User) error {
	if ok, err := moderates(ctx, q, actor); ok || err != nil {
		return cmp.Or(err, actor.CheckScope(""))
	}
	return cmp.Or(actor.RequireLogin(), fault.Forbidden("moderator_required", "only a moderator may do this"))
}

// Standing is what moderation has to say of a user to another.
type Standing struct {
	Moderator bool
	// Silenced and Case, which is an open one about the user, are told only to moderators.
	Silenced bool
	Case     int64
	// Blocked says that the one who asks has blocked the user.
	Blocked bool
}

// Standing returns that of a user.
func (s *Service) Standing(ctx context.Context, actor account.User, login string) (st Standing, err error) {
	blocked, err := s.Blocked(ctx, actor)
	if err != nil {
		return st, err
	}
	marks, err := marksOf(ctx, s.db, login)
	if err != nil {
		return st, err
	}
	st.Blocked, st.Moderator = slices.Contains(blocked, login), slices.Contains(marks, moderator)
	if ok, err := moderates(ctx, s.db, actor); !ok || err != nil || login == actor.Login && !actor.Admin {
		return st, err
	}
	st.Silenced = slices.Contains(marks, silenced)
	st.Case, err = openCase(ctx, s.db, Subject{User: login})
	return st, err
}

// Appointed is the event of a user who has become a moderator, or ceased to be one.
type Appointed struct {
	Login     string `json:"login"`
	Moderator bool   `json:"moderator"`
	By        string `json:"by"`
}

// Kind implements event.Event.
func (Appointed) Kind() string { return "user.moderator" }

// SetModerator gives a user the role, or takes it away.
func (s *Service) SetModerator(ctx context.Context, actor account.User, login string, on bool) error {
	if err := cmp.Or(actor.RequireAdmin("appoint moderators"), actor.CheckScope("")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if _, err := s.accounts.ByLogin(ctx, tx, login); err != nil {
			return err
		}
		marks, err := marksOf(ctx, tx, login)
		if err == nil {
			err = audit.Record(ctx, tx, audit.Change{
				By: actor.Login, Action: "account.change", Subject: login,
				Before: []string{audit.Flag("moderator", slices.Contains(marks, moderator))}, After: []string{audit.Flag("moderator", on)},
			})
		}
		if err != nil {
			return err
		}
		if err := setMark(ctx, tx, login, moderator, on); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Appointed{login, on, actor.Login})
	})
}
