package project

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// FormerMeta reads into meta what a package, or with packageID 0 a project, had before its latest
// change. It is for the subscribers of Updated and PackageUpdated, and checks no permission.
func FormerMeta(ctx context.Context, q db.Querier, projectID, packageID int64, meta any) error {
	var text []byte
	if err := q.Row(ctx, `SELECT content`+whereDocument+`ORDER BY rev DESC LIMIT 1 OFFSET 1`, projectID, packageID, MetaFile).Scan(&text); err != nil {
		return err
	}
	return obsxml.DecodeLax(text, meta)
}
