package build

import (
	"context"
	"time"
)

// Figures describe the queue and the workers as a whole. They name nothing, and count hidden projects too.
type Figures struct {
	Blocked, Scheduled, Building int64
	LongestWait                  time.Duration
	// Busy, Idle and Down count slots.
	Busy, Idle, Down int64
}

// Figures returns the present ones.
func (s *Service) Figures(ctx context.Context) (f Figures, err error) {
	now := time.Now()
	var oldest int64
	err = s.db.Row(ctx, `SELECT COUNT(*) FILTER (WHERE code = 'blocked'), COUNT(*) FILTER (WHERE code = 'scheduled'),
			COUNT(*) FILTER (WHERE code = 'building'), COALESCE(MIN(ready) FILTER (WHERE code = 'scheduled' AND ready > 0), $1)
		FROM build_units WHERE code IN ('blocked', 'scheduled', 'building', 'finished')`, now.Unix()).Scan(&f.Blocked, &f.Scheduled, &f.Building, &oldest)
	if err != nil {
		return f, err
	}
	f.LongestWait = time.Duration(max(now.Unix()-oldest, 0)) * time.Second
	err = s.db.Row(ctx, `SELECT COUNT(*) FILTER (WHERE busy), COUNT(*) FILTER (WHERE NOT busy AND seen > $1), COUNT(*) FILTER (WHERE NOT busy AND seen <= $1)
		FROM (SELECT seen, name IN (SELECT worker FROM builds WHERE ended = 0) AS busy FROM build_workers WHERE seen > $2) w`,
		now.Add(-awayAfter).Unix(), now.Add(-forgetAfter).Unix()).Scan(&f.Busy, &f.Idle, &f.Down)
	return f, err
}
