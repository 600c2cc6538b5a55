package instance

import (
	"context"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// A package's activity rises by a step with each change, up to the top, and falls by one a day.
// So it can be stored as the moment at which it will be 0, which an index keeps in order.
const (
	day          = 24 * time.Hour
	activityStep = 10
	activityTop  = 100
)

// count keeps the statistics up to date.
func (s *Service) count(events *event.Bus) {
	event.Subscribe(events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		return s.touchProject(ctx, tx, e.Change, true)
	})
	event.Subscribe(events, func(ctx context.Context, tx *db.Tx, e project.Updated) error {
		return s.touchProject(ctx, tx, e.Change, false)
	})
	event.Subscribe(events, func(ctx context.Context, tx *db.Tx, e project.Configured) error {
		return s.touchProject(ctx, tx, e.Change, false)
	})
	event.Subscribe(events, func(ctx context.Context, tx *db.Tx, e project.PackageCreated) error {
		return touchPackage(ctx, tx, e.PackageChange, true)
	})
	event.Subscribe(events, func(ctx context.Context, tx *db.Tx, e project.PackageUpdated) error {
		return touchPackage(ctx, tx, e.PackageChange, false)
	})
	event.Subscribe(events, func(ctx context.Context, tx *db.Tx, e source.Committed) error {
		return touchPackage(ctx, tx, e.PackageChange, false)
	})
}

func (s *Service) touchProject(ctx context.Context, tx *db.Tx, c project.Change, created bool) error {
	p, err := s.projects.ByID(ctx, tx, c.ProjectID)
	if err != nil {
		return err
	}
	set := "updated = $2, repositories = $3"
	if created {
		set += ", created = $2"
	}
	return tx.Exec(ctx, `INSERT INTO instance_statistics (project, package, created, updated, quiet, repositories)
		VALUES ($1, 0, $2, $2, 0, $3) ON CONFLICT (project, package) DO UPDATE SET `+set,
		p.ID, time.Now().UnixMicro(), len(p.Meta.Repositories))
}

// touchPackage leaves the project's row alone, or all commits to a project would collide on it.
func touchPackage(ctx context.Context, tx *db.Tx, c project.PackageChange, created bool) error {
	const insert = `INSERT INTO instance_statistics AS s (project, package, created, updated, quiet, repositories)
		VALUES ($1, $2, $3, $3, $4, 0) ON CONFLICT (project, package) DO UPDATE SET updated = $3, `
	now, step := time.Now().UnixMicro(), (activityStep * day).Microseconds()
	if created {
		return tx.Exec(ctx, insert+`created = $3, quiet = $4`, c.ProjectID, c.PackageID, now, now+step)
	}
	return tx.Exec(ctx, insert+`quiet = CASE WHEN s.quiet < $3 THEN $4 WHEN s.quiet + $5 > $6 THEN $6 ELSE s.quiet + $5 END`,
		c.ProjectID, c.PackageID, now, now+step, step, now+(activityTop*day).Microseconds())
}

// activity returns, from 0 to activityTop, that of a package which will be quiet at that time.
func activity(quiet int64) float64 {
	return max(float64(time.Until(time.UnixMicro(quiet)))/float64(day), 0)
}
