package comment

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Change is what every event of a comment carries.
type Change struct {
	Subject
	ID int64 `json:"id"`
	// User is who acted.
	User string `json:"commenter"`
}

// The events. They leave the text to be looked up, so that a deletion leaves none of it behind.
type (
	// Created is a new comment.
	Created struct{ Change }
	// Edited is a new text for a comment.
	Edited struct{ Change }
	// Deleted is the deletion of a comment.
	Deleted struct{ Change }
)

// Kind implements event.Event.
func (e Created) Kind() string { return e.kind() + ".comment" }

// Kind implements event.Event.
func (e Edited) Kind() string { return e.kind() + ".comment_edit" }

// Kind implements event.Event.
func (e Deleted) Kind() string { return e.kind() + ".comment_delete" }

func checkText(text string) error {
	if strings.TrimSpace(text) == "" {
		return fault.Invalid("invalid_record", "the comment is empty")
	}
	return obsxml.CheckText("comment", text, MaxText)
}

// checkRoom refuses a text that would take a subject over its limits, in place of the comment
// with the id replaced.
func checkRoom(ctx context.Context, tx *db.Tx, at located, replaced int64, text string) error {
	var count, total int
	err := tx.Row(ctx, `SELECT COUNT(*), COALESCE(SUM(size), 0) FROM comments c WHERE `+onSubject+` AND id <> $4`, at.key(replaced)...).Scan(&count, &total)
	if err == nil && (count >= MaxComments || total+len(text) > MaxTotal) {
		return fault.TooLarge("too_large", "%s can have no more than %d comments, of %d bytes together: delete some", at, MaxComments, MaxTotal)
	}
	return err
}

// Add adds a comment and returns its id. parent is the comment that it answers, or 0.
func (s *Service) Add(ctx context.Context, actor account.User, on Subject, parent int64, text string) (int64, error) {
	return s.add(ctx, actor, on, parent, Anchor{}, text)
}

func (s *Service) add(ctx context.Context, actor account.User, on Subject, parent int64, anchor Anchor, text string) (id int64, err error) {
	if err := cmp.Or(actor.RequireLogin(), checkText(text)); err != nil {
		return 0, err
	}
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		at, err := s.locate(ctx, tx, actor, on)
		if err = cmp.Or(err, actor.CheckScope(at.Project)); err != nil {
			return err
		}
		depth, err := depthBelow(ctx, tx, at, parent)
		if err != nil {
			return err
		}
		if err := checkRoom(ctx, tx, at, 0, text); err != nil {
			return err
		}
		err = tx.Row(ctx, `INSERT INTO comments (project, package, request, parent, depth, login, created, written, size, text, anchor)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $7, $8, $9, $10) RETURNING id`,
			at.key(parent, depth, actor.Login, time.Now().Unix(), len(text), text, db.JSON(&anchor))...).Scan(&id)
		if err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Created{Change{at.Subject, id, actor.Login}})
	})
	return id, err
}

// depthBelow returns the depth of a reply to parent.
func depthBelow(ctx context.Context, tx *db.Tx, at located, parent int64) (depth int, err error) {
	if parent == 0 {
		return 0, nil
	}
	err = tx.Row(ctx, `SELECT depth + 1 FROM comments c WHERE `+onSubject+` AND id = $4`, at.key(parent)...).Scan(&depth)
	switch {
	case errors.Is(err, db.ErrNoRows):
		return 0, fault.NotFound("not_found", "%s has no comment %d", at, parent)
	case depth >= MaxDepth:
		return 0, fault.TooLarge("too_large", "a thread can be no more than %d comments deep: answer an earlier one", MaxDepth)
	}
	return depth, err
}

// Edit replaces the text of one of actor's own comments.
func (s *Service) Edit(ctx context.Context, actor account.User, id int64, text string) error {
	if err := cmp.Or(actor.RequireLogin(), checkText(text)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		c, at, err := s.get(ctx, tx, actor, id)
		switch err = cmp.Or(err, actor.CheckScope(at.Project)); {
		case err != nil:
			return err
		case c.User != actor.Login:
			return fault.Forbidden("update_comment_not_authorized", "only its author may edit comment %d", id)
		case c.Hidden:
			return fault.Forbidden("update_comment_not_authorized", "comment %d is hidden by a moderator, and cannot be edited", id)
		case c.Text == text:
			return nil
		}
		if err := checkRoom(ctx, tx, at, id, text); err != nil {
			return err
		}
		if err := keepVersion(ctx, tx, c); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `UPDATE comments SET written = $2, size = $3, text = $4 WHERE id = $1`, id, time.Now().Unix(), len(text), text); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Edited{Change{c.On, id, actor.Login}})
	})
}

func keepVersion(ctx context.Context, tx *db.Tx, c Comment) error {
	if err := tx.Exec(ctx, `INSERT INTO comment_versions (comment, written, text) VALUES ($1, $2, $3)`, c.ID, c.Written.Unix(), c.Text); err != nil {
		return err
	}
	return tx.Exec(ctx, `DELETE FROM comment_versions WHERE comment = $1 AND id NOT IN
		(SELECT id FROM comment_versions WHERE comment = $1 ORDER BY id DESC LIMIT $2)`, c.ID, MaxVersions)
}

// Delete erases a comment with its history, for its author, the maintainers of its subject and
// administrators. While it has replies, an empty comment keeps its place.
func (s *Service) Delete(ctx context.Context, actor account.User, id int64) error {
	// A request may have thousands of targets, so they are looked at before the transaction.
	c, at, err := s.get(ctx, s.db, actor, id)
	if err = cmp.Or(actor.RequireLogin(), err, actor.CheckScope(at.Project)); err != nil {
		return err
	}
	if c.User != actor.Login {
		if ok, err := s.moderates(ctx, actor, at); !ok || err != nil {
			return cmp.Or(err, fault.Forbidden("delete_comment_not_authorized", "%s neither wrote comment %d nor maintains %s", actor.Login, id, at))
		}
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if _, _, err := s.get(ctx, tx, actor, id); err != nil {
			return err
		}
		if err := erase(ctx, tx, id); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Deleted{Change{c.On, id, actor.Login}})
	})
}

// erase empties a comment, and then removes the empty ones that hold up no reply, from it upwards.
func erase(ctx context.Context, tx *db.Tx, id int64) error {
	err := tx.Exec(ctx, `UPDATE comments SET login = '', size = 0, text = '', hidden = FALSE WHERE id = $1`, id)
	if err == nil {
		err = tx.Exec(ctx, `DELETE FROM comment_versions WHERE comment = $1`, id)
	}
	for err == nil {
		err = tx.Row(ctx, `DELETE FROM comments WHERE id = $1 AND login = '' AND NOT EXISTS (SELECT 1 FROM comments WHERE parent = $1)
			RETURNING parent`, id).Scan(&id)
	}
	if errors.Is(err, db.ErrNoRows) {
		return nil
	}
	return err
}
