package build

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// highestCounter returns the counter of the highest release that a unit's version ever had. A
// trial counts on from its base.
func highestCounter(ctx context.Context, q db.Querier, t *target, unit, version string) (plan.Counter, error) {
	own, err1 := counterIn(ctx, q, t.ProjectID, t, unit, version)
	base, err2 := counterIn(ctx, q, t.base, t, unit, version)
	if base.Compare(own) > 0 {
		own = base
	}
	return own, errors.Join(err1, err2)
}

// counterIn returns the highest counter in a project's counterpart of t.
func counterIn(ctx context.Context, q db.Querier, projectID int64, t *target, unit, version string) (c plan.Counter, err error) {
	if projectID == 0 {
		return c, nil
	}
	err = q.Row(ctx, `SELECT commits, builds FROM build_counters
		WHERE project = (SELECT name FROM projects WHERE id = $1) AND repository = $2 AND arch = $3 AND unit = $4 AND version = $5`,
		projectID, t.Repository, t.Arch, unit, db.Text(version)).Scan(&c.Commits, &c.Builds)
	if errors.Is(err, db.ErrNoRows) {
		err = nil
	}
	return c, err
}

// nextCounter returns the counter for a unit's next build.
func nextCounter(ctx context.Context, q db.Querier, t *target, r *parsed) (plan.Counter, error) {
	highest, err := highestCounter(ctx, q, t, r.unit, r.info().Version)
	vrev := r.head.VRev
	if t.base != 0 && !r.head.inherited && err == nil {
		// To the base it will be the next commit, however often it has been tried.
		var base plan.Counter
		base, err = counterIn(ctx, q, t.base, t, r.unit, r.info().Version)
		vrev = base.Commits + 1
	}
	next := highest.Next(vrev)
	if err != nil || r.syncTag() == "" {
		return next, err
	}
	groups, err := syncGroups(ctx, q, t)
	next.Builds = max(next.Builds, groups[syncGroup{r.syncTag(), r.info().Version, next.Commits}])
	return next, err
}

// saveCounter never lowers one, as a release of older results would.
func saveCounter(ctx context.Context, tx *db.Tx, t *target, b *Build) error {
	return tx.Exec(ctx, `INSERT INTO build_counters (project, repository, arch, unit, version, commits, builds, sync_tag)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (project, repository, arch, unit, version)
		DO UPDATE SET commits = excluded.commits, builds = excluded.builds, sync_tag = excluded.sync_tag
		WHERE (excluded.commits, excluded.builds) >= (build_counters.commits, build_counters.builds)`,
		t.Project, t.Repository, t.Arch, b.Unit, db.Text(b.Version), b.Counter.Commits, b.Counter.Builds, db.Text(b.SyncTag))
}

// syncGroup is the units, on all architectures, that share a build counter.
type syncGroup struct {
	tag, version string
	commits      int64
}

// syncGroups returns the highest build counter of each group in t's repository.
func syncGroups(ctx context.Context, q db.Querier, t *target) (map[syncGroup]int64, error) {
	groups := map[syncGroup]int64{}
	return groups, db.Each(ctx, q, func(row db.Row) error {
		var (
			group  syncGroup
			builds int64
		)
		err := row.Scan(&group.tag, &group.version, &group.commits, &builds)
		groups[group] = builds
		return err
	}, `SELECT sync_tag, version, commits, MAX(builds) FROM build_counters
		WHERE project = $1 AND repository = $2 AND sync_tag <> '' GROUP BY sync_tag, version, commits`, t.Project, t.Repository)
}
