package moderation

import (
	"cmp"
	"context"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on what each user keeps.
const (
	MaxBlocks  = 1000
	MaxAnswers = 50
)

// Blocked lists, in order, the users whose comments actor does not want to see.
func (s *Service) Blocked(ctx context.Context, actor account.User) ([]string, error) {
	if actor.Anonymous() {
		return nil, nil
	}
	return db.Column[string](ctx, s.db, `SELECT blocked FROM moderation_blocks WHERE login = $1 ORDER BY blocked`, actor.Login)
}

// Block adds a user to actor's list, or removes one.
func (s *Service) Block(ctx context.Context, actor account.User, login string, on bool) error {
	if err := cmp.Or(actor.RequireLogin(), actor.CheckScope("")); err != nil {
		return err
	}
	if login == actor.Login {
		return fault.Invalid("invalid_user", "you cannot block yourself")
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if !on {
			return tx.Exec(ctx, `DELETE FROM moderation_blocks WHERE login = $1 AND blocked = $2`, actor.Login, login)
		}
		if _, err := s.accounts.ByLogin(ctx, tx, login); err != nil {
			return err
		}
		if err := checkRoom(ctx, tx, "moderation_blocks", "blocked users", actor.Login, MaxBlocks); err != nil {
			return err
		}
		return tx.Exec(ctx, `INSERT INTO moderation_blocks (login, blocked) VALUES ($1, $2) ON CONFLICT DO NOTHING`, actor.Login, login)
	})
}

func checkRoom(ctx context.Context, q db.Querier, table, what, login string, most int) error {
	var n int
	if err := q.Row(ctx, `SELECT COUNT(*) FROM `+table+` WHERE login = $1`, login).Scan(&n); err != nil || n < most {
		return err
	}
	return fault.TooLarge("too_large", "you can have no more than %d %s", most, what)
}

// Answer is a text that a moderator keeps for decisions.
type Answer struct {
	ID          int64
	Title, Text string
}

// Answers lists actor's own, by title.
func (s *Service) Answers(ctx context.Context, actor account.User) ([]Answer, error) {
	if err := requireModerator(ctx, s.db, actor); err != nil {
		return nil, err
	}
	return db.All(ctx, s.db, func(a *Answer) []any { return []any{&a.ID, &a.Title, &a.Text} },
		`SELECT id, title, text FROM moderation_answers WHERE login = $1 ORDER BY title, id`, actor.Login)
}

// PutAnswer adds one, or replaces the one with its id.
func (s *Service) PutAnswer(ctx context.Context, actor account.User, a Answer) error {
	if err := cmp.Or(requireModerator(ctx, s.db, actor), checkWords("title", a.Title, obsxml.MaxTitle), checkWords("text", a.Text, MaxReason)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if a.ID != 0 {
			return changeAnswer(ctx, tx, `UPDATE moderation_answers SET title = $3, text = $4`, actor.Login, a.ID, a.Title, a.Text)
		}
		if err := checkRoom(ctx, tx, "moderation_answers", "canned answers", actor.Login, MaxAnswers); err != nil {
			return err
		}
		return tx.Exec(ctx, `INSERT INTO moderation_answers (login, title, text) VALUES ($1, $2, $3)`, actor.Login, a.Title, a.Text)
	})
}

// DeleteAnswer removes one of actor's own.
func (s *Service) DeleteAnswer(ctx context.Context, actor account.User, id int64) error {
	if err := requireModerator(ctx, s.db, actor); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return changeAnswer(ctx, tx, `DELETE FROM moderation_answers`, actor.Login, id) })
}

func changeAnswer(ctx context.Context, tx *db.Tx, statement string, args ...any) error {
	n, err := tx.Change(ctx, statement+` WHERE login = $1 AND id = $2`, args...)
	if err == nil && n == 0 {
		return fault.NotFound("not_found", "you have no such answer")
	}
	return err
}

// checkWords refuses an empty text too.
func checkWords(what, text string, limit int) error {
	if strings.TrimSpace(text) == "" {
		return fault.Invalid("invalid_record", "the %s is empty", what)
	}
	return obsxml.CheckText(what, text, limit)
}
