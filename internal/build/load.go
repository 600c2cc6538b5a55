package build

import (
	"context"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// The load is sampled every LoadInterval, and kept for LoadKept.
const (
	LoadInterval = time.Minute
	LoadKept     = 31 * 24 * time.Hour
)

// RecordLoad registers the task that samples the load.
func (s *Service) RecordLoad() {
	s.db.Handle(db.Task{Kind: "load", Workers: 1, Every: LoadInterval, Run: func(ctx context.Context, _ string) error {
		return s.SampleLoad(ctx, time.Now())
	}})
}

// SampleLoad records the present load as that of a time.
func (s *Service) SampleLoad(ctx context.Context, at time.Time) error {
	const ofProject = ` JOIN build_targets t ON t.id = x.target JOIN projects p ON p.id = t.project`
	const both = `SELECT COUNT(*), COUNT(*) FILTER (WHERE NOT p.hidden) FROM `
	var slots, building, waiting, waitingOpen, ended, endedOpen int64
	// Counting a long queue must not hold up the writers.
	err := s.db.View(ctx, func(q db.Querier) error {
		err := q.Row(ctx, `SELECT (SELECT COUNT(*) FROM build_workers WHERE seen > $1 OR name IN (SELECT worker FROM builds WHERE ended = 0)),
			(SELECT COUNT(*) FROM builds WHERE ended = 0)`, time.Now().Add(-awayAfter).Unix()).Scan(&slots, &building)
		if err == nil {
			err = q.Row(ctx, both+`build_units x`+ofProject+` WHERE x.code = 'scheduled' AND x.held = ''`).Scan(&waiting, &waitingOpen)
		}
		if err == nil {
			err = q.Row(ctx, both+`builds x`+ofProject+` WHERE x.ended >= $1 AND x.ended < $2`, at.Add(-LoadInterval).Unix(), at.Unix()).Scan(&ended, &endedOpen)
		}
		return err
	})
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := tx.Exec(ctx, `DELETE FROM build_load WHERE time < $1`, at.Add(-LoadKept).Unix()); err != nil {
			return err
		}
		return tx.Exec(ctx, `INSERT INTO build_load (time, slots, building, waiting, waiting_open, ended, ended_open)
			VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`, at.Unix(), slots, building, waiting, waitingOpen, ended, endedOpen)
	})
}

// Load is the mean over one step of time.
type Load struct {
	Time                     int64
	Slots, Building, Waiting float64
	// Ended is in builds a minute.
	Ended float64
}

// Load returns the steps since a time that have samples. Only for administrators do Waiting and
// Ended count hidden projects.
func (s *Service) Load(ctx context.Context, actor account.User, since time.Time, step time.Duration) ([]Load, error) {
	return db.All(ctx, s.db, func(l *Load) []any { return []any{&l.Time, &l.Slots, &l.Building, &l.Waiting, &l.Ended} },
		`SELECT MAX(time), AVG(slots), AVG(building), AVG(CASE WHEN $3 THEN waiting ELSE waiting_open END), AVG(CASE WHEN $3 THEN ended ELSE ended_open END)
		FROM build_load WHERE time >= $1 GROUP BY time / $2 ORDER BY 1`, since.Unix(), int64(max(step, LoadInterval)/time.Second), actor.Admin)
}

// Backlog is the builds of one target that have yet to end.
type Backlog struct {
	Ref
	Building, Scheduled, Blocked int64
	// Oldest is since when one has been scheduled, as a Unix time, or 0.
	Oldest int64
}

// Backlogs returns those of the projects that actor may know of, the longest queue first.
func (s *Service) Backlogs(ctx context.Context, actor account.User) ([]Backlog, error) {
	readable, args := project.Readable(actor, "p", nil)
	return db.All(ctx, s.db, func(b *Backlog) []any {
		return []any{&b.Project, &b.Repository, &b.Arch, &b.Building, &b.Scheduled, &b.Blocked, &b.Oldest}
	}, `SELECT p.name, t.repository, t.arch, u.building, u.scheduled, u.blocked, u.oldest FROM (
			SELECT target, COUNT(*) FILTER (WHERE code = 'building') AS building, COUNT(*) FILTER (WHERE code = 'scheduled') AS scheduled,
				COUNT(*) FILTER (WHERE code = 'blocked') AS blocked, COALESCE(MIN(ready) FILTER (WHERE code = 'scheduled'), 0) AS oldest
			FROM build_units WHERE code IN ('blocked', 'scheduled', 'building', 'finished') GROUP BY target
		) u JOIN build_targets t ON t.id = u.target JOIN projects p ON p.id = t.project
		WHERE NOT p.deleted AND u.building + u.scheduled + u.blocked > 0 AND `+readable+` ORDER BY u.scheduled DESC, p.name, t.repository, t.arch`, args...)
}
