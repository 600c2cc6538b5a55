package sign

import "context"

// NextExpiry returns when the first key in use expires, as a Unix time, or 0 if none will.
func (s *Service) NextExpiry(ctx context.Context) (at int64, err error) {
	err = s.db.Row(ctx, `SELECT COALESCE(MIN(k.expires), 0) FROM sign_keys k JOIN projects p ON p.id = k.project
		WHERE k.secret IS NOT NULL AND k.expires > 0 AND NOT p.deleted`).Scan(&at)
	return at, err
}
