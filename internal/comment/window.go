package comment

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Bounds on a Window.
const (
	MaxWindow     = 100
	MaxWindowText = 2 * MaxText
)

// Window is a part of the comments on a subject that is small enough for a page.
type Window struct {
	On Subject
	// Comments have the oldest first.
	Comments []Comment
	// Earlier counts those before them, and Total all.
	Earlier, Total int
	// Moderates says that the reader may delete those of others.
	Moderates bool
}

// Latest returns the latest comments whose ids are below before, or any if that is 0.
func (s *Service) Latest(ctx context.Context, actor account.User, on Subject, before int64) (w Window, err error) {
	var at located
	before = cmp.Or(before, 1<<62)
	err = s.db.View(ctx, func(q db.Querier) error {
		if at, err = s.locate(ctx, q, actor, on); err != nil {
			return err
		}
		err := q.Row(ctx, `SELECT COUNT(*), COUNT(*) FILTER (WHERE id < $4) FROM comments c WHERE `+onSubject, at.key(before)...).Scan(&w.Total, &w.Earlier)
		if err == nil && w.Earlier > 0 {
			w.Comments, err = find(ctx, q, onSubject+` AND c.id < $4 ORDER BY c.id DESC LIMIT $5`, at.key(before, MaxWindow)...)
		}
		return err
	})
	if err != nil {
		return w, err
	}
	size := 0
	w.Comments = slices.DeleteFunc(w.Comments, func(c Comment) bool {
		size += len(c.Text)
		return size > MaxWindowText
	})
	slices.Reverse(w.Comments)
	w.On, w.Earlier = at.Subject, w.Earlier-len(w.Comments)
	if len(w.Comments) > 0 && !actor.Anonymous() {
		w.Moderates, err = s.moderates(ctx, actor, at)
	}
	return w, err
}

// Get returns a comment that is not deleted.
func (s *Service) Get(ctx context.Context, actor account.User, id int64) (Comment, error) {
	c, _, err := s.get(ctx, s.db, actor, id)
	return c, err
}

// CheckRead refuses an actor who may not read the comments on a subject. It returns the subject
// as List does.
func (s *Service) CheckRead(ctx context.Context, q db.Querier, actor account.User, on Subject) (Subject, error) {
	at, err := s.locate(ctx, q, actor, on)
	return at.Subject, err
}
