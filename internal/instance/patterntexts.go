package instance

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
)

// EachPattern calls fn for a project's patterns, by name. It is for publishing, and asks for no permission.
func EachPattern(ctx context.Context, q db.Querier, projectID int64, fn func(name string, content []byte) error) error {
	return db.Each(ctx, q, func(row db.Row) error {
		var name string
		var content []byte
		if err := row.Scan(&name, &content); err != nil {
			return err
		}
		return fn(name, content)
	}, `SELECT name, content FROM instance_patterns WHERE project = $1 ORDER BY name`, projectID)
}
