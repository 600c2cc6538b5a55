package publish

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
)

// batchParameters is about how many parameters one statement gets. SQLite's driver takes
// time to the square of their number to bind them.
const batchParameters = 200

// insert adds rows, many in a statement. into is "TABLE (COLUMNS)".
func insert(ctx context.Context, tx *db.Tx, into string, rows [][]any) error {
	if len(rows) == 0 {
		return nil
	}
	for batch := range slices.Chunk(rows, batchParameters/len(rows[0])) {
		var args []any
		lists := make([]string, len(batch))
		for i, row := range batch {
			lists[i], args = db.In(args, row)
		}
		if err := tx.Exec(ctx, `INSERT INTO `+into+` VALUES `+strings.Join(lists, ", "), args...); err != nil {
			return err
		}
	}
	return nil
}

// execIn runs a statement that ends in "IN" for all values. args are its other parameters.
func execIn[T any](ctx context.Context, tx *db.Tx, values []T, statement string, args ...any) error {
	for batch := range slices.Chunk(values, batchParameters) {
		list, all := db.In(slices.Clip(args), batch)
		if err := tx.Exec(ctx, statement+" "+list, all...); err != nil {
			return err
		}
	}
	return nil
}
