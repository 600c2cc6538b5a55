package source

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// RevisionPage returns at most limit revisions of a package's sources, the newest first, after
// passing over offset. It also returns how many there are in all.
func (s *Service) RevisionPage(ctx context.Context, actor account.User, projectName, name string, offset, limit int) (page []Revision, total int, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		pkg, err := s.readable(ctx, q, actor, Ref{Project: projectName, Package: name})
		if err != nil {
			return err
		}
		// Revisions count from 1 without gaps, so a page is found by their numbers.
		const of = ` FROM source_revisions r WHERE r.package = $1 AND r.generation = $2`
		if err := q.Row(ctx, `SELECT COALESCE(MAX(r.rev), 0)`+of, pkg.ID, pkg.Generation).Scan(&total); err != nil {
			return err
		}
		page, err = db.All(ctx, q, (*Revision).columns, `SELECT `+revisionColumns+of+` AND r.rev <= $3 ORDER BY r.rev DESC LIMIT $4`,
			pkg.ID, pkg.Generation, total-offset, limit)
		return err
	})
	return page, total, err
}
