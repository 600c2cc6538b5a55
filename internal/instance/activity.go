package instance

import (
	"context"
	"slices"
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
	return touches.Add(ctx, tx, touch{c.ProjectID, c.PackageID, created, 1})
}

// touch is a number of changes to a package, of which the first may have created it.
type touch struct {
	project, pkg int64
	created      bool
	steps        int64
}

var touches = db.Batch[touch]{Write: func(ctx context.Context, tx *db.Tx, all []touch) error {
	// One statement may change a row only once.
	var sums []touch
	for _, t := range all {
		switch i := slices.IndexFunc(sums, func(sum touch) bool { return sum.pkg == t.pkg }); {
		case i < 0:
			sums = append(sums, t)
		case t.created:
			sums[i] = t
		default:
			sums[i].steps++
		}
	}
	now, step, top := time.Now().UnixMicro(), (activityStep * day).Microseconds(), (activityTop * day).Microseconds()
	write := func(created bool, set string, args ...any) error {
		some := slices.DeleteFunc(slices.Clone(sums), func(t touch) bool { return t.created != created })
		if len(some) == 0 {
			return nil
		}
		values, args := db.Values(args, some, func(t touch) []any { return []any{t.project, t.pkg, now, now, now + min(t.steps*step, top), 0} })
		return tx.Exec(ctx, `INSERT INTO instance_statistics AS s (project, package, created, updated, quiet, repositories) VALUES `+values+`
			ON CONFLICT (project, package) DO UPDATE SET updated = excluded.updated, `+set, args...)
	}
	if err := write(true, `created = excluded.created, quiet = excluded.quiet`); err != nil {
		return err
	}
	return write(false, `quiet = CASE WHEN s.quiet < $1 THEN excluded.quiet WHEN s.quiet + excluded.quiet - $1 > $2 THEN $2
		ELSE s.quiet + excluded.quiet - $1 END`, now, now+top)
}}

// activity returns, from 0 to activityTop, that of a package which will be quiet at that time.
func activity(quiet int64) float64 {
	return max(float64(time.Until(time.UnixMicro(quiet)))/float64(day), 0)
}
