package db

import "context"

// Ping returns an error unless the database answers, in a format that this program can write.
func (d *DB) Ping(ctx context.Context) error {
	if err := d.Row(ctx, `SELECT 1`).Scan(new(int)); err != nil {
		return err
	}
	return d.checkFormat(ctx)
}
