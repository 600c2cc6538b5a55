package sign

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
)

// audited runs change, and logs what that has made of a project's own key.
func audited(ctx context.Context, tx *db.Tx, by string, projectID int64, project string, change func() error) error {
	before, err := keyFacts(ctx, tx, projectID)
	if err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	after, err := keyFacts(ctx, tx, projectID)
	if err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Change{By: by, Action: "signing_key.change", Subject: project, Before: before, After: after})
}

func keyFacts(ctx context.Context, q db.Querier, projectID int64) ([]string, error) {
	var id string
	var expires int64
	err := q.Row(ctx, `SELECT key_id, expires FROM sign_keys WHERE project = $1 AND secret IS NOT NULL`, projectID).Scan(&id, &expires)
	if errors.Is(err, db.ErrNoRows) {
		return nil, nil
	}
	return []string{"key: " + id + ", until " + time.Unix(expires, 0).UTC().Format(time.RFC3339)}, err
}
