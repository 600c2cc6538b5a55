package db

import "context"

// Locked reports whether anybody holds the name of a Lock, in this process or another. It does not
// take the lock to find out, so those who ask never see each other.
func (d *DB) Locked(ctx context.Context, q Querier, name string) (locked bool, err error) {
	d.locks.mu.Lock()
	locked = d.locks.held[name] != nil
	d.locks.mu.Unlock()
	if locked || !d.engine.shared() {
		return locked, nil
	}
	key := keyOf(name)
	err = q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND granted
		AND classid::bigint = $1 AND objid::bigint = $2 AND objsubid = 1
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`, int64(key>>32), int64(uint32(key))).Scan(&locked)
	return locked, err
}
