package comment

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// HiddenText stands in for the text of a hidden comment.
const HiddenText = "A moderator has hidden this comment."

// Hide hides a comment's text and history, or shows them again. The caller decides who may.
func (s *Service) Hide(ctx context.Context, tx *db.Tx, id int64, hidden bool) error {
	n, err := tx.Change(ctx, `UPDATE comments SET hidden = $2 WHERE id = $1 AND login <> ''`, id, hidden)
	if err == nil && n == 0 {
		return fault.NotFound("not_found", "there is no comment %d", id)
	}
	return err
}

// Versions returns all texts of a comment, hidden or not, with the present one last. There are
// none of a deleted one. The caller decides who may see them.
func (s *Service) Versions(ctx context.Context, q db.Querier, id int64) ([]Comment, error) {
	found, err := find(ctx, q, `c.id = $1 AND c.login <> ''`, id)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	if err := q.Row(ctx, `SELECT text FROM comments WHERE id = $1`, id).Scan(&found[0].Text); err != nil {
		return nil, err
	}
	versions, err := earlier(ctx, q, found[0])
	return append(versions, found[0]), err
}
