package mirror

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Topic is notified, for db.Watch, whenever Progress or the Status of a mirror changes.
const Topic = "mirror"

// Progress tells how far the downloads of all mirrors are. A mirror's packages count from when
// they are wanted until it has none left, so all is zero when nothing is being fetched.
type Progress struct {
	// Indexes counts the mirrors that wait for their first index.
	Indexes              int
	FilesDone, FilesLeft int
	BytesDone, BytesLeft int64
}

// Progress returns how far the downloads are.
func (s *Service) Progress(ctx context.Context, q db.Querier) (Progress, error) {
	var p Progress
	err := q.Row(ctx, `SELECT (SELECT COUNT(*) FROM mirrors WHERE index_blob = ''),
			COUNT(f.digest), COUNT(*) - COUNT(f.digest), CAST(COALESCE(SUM(f.size), 0) AS BIGINT),
			CAST(COALESCE(SUM(CASE WHEN f.digest IS NULL THEN w.size END), 0) AS BIGINT)
		FROM mirror_wants w LEFT JOIN mirror_files f ON f.digest = w.digest`).
		Scan(&p.Indexes, &p.FilesDone, &p.FilesLeft, &p.BytesDone, &p.BytesLeft)
	return p, err
}
