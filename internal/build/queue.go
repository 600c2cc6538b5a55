package build

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// queueTopic is notified when there may be something new for a worker.
const queueTopic = "build/queue"

const (
	queued     = `code = 'scheduled' AND held = ''`
	queueOrder = `chain DESC, ready, name`
)

// maxDownloading is how many units of a target may wait for downloads before the rest of its
// queue waits too. They mostly lack the same packages.
const maxDownloading = 32

// halfLife is how quickly the workers' time stops counting against the project that had it.
const halfLife = 30 * time.Minute

// lane is the queued units of one target that have the same constraints.
type lane struct {
	target *target
	rules  constraint.Set
	// head is the unit whose turn it is.
	head *unit
	// running and seconds are its project's share of the workers, now and lately.
	running, seconds float64
	// weight is the share that it is entitled to, where 1 is usual.
	weight float64
}

// suits reports whether the machine can build the lane's units.
func (l *lane) suits(m *job.Machine) bool {
	return runsOn(l.target.Arch, m.Arch) && len(l.rules.Unmet(m)) == 0
}

func runsOn(arch, host string) bool {
	return arch == host || host == "x86_64" && (arch == "i586" || arch == "i686")
}

// lanes returns the queue, the lane whose turn it is first: that of the project with the
// fewest running builds, then with the least time had lately, both divided by its weight.
func (s *Service) lanes(ctx context.Context) ([]lane, error) {
	lanes, err := findLanes(ctx, s.db)
	if err != nil || len(lanes) == 0 {
		return nil, err
	}
	priorities, err := loadPriorities(ctx, s.db)
	if err != nil {
		return nil, err
	}
	shares := map[int64]share{}
	for i := range lanes {
		l := &lanes[i]
		share, known := shares[l.target.ProjectID]
		if !known && len(lanes) > 1 {
			if share, err = shareOf(ctx, s.db, l.target.ProjectID); err != nil {
				return nil, err
			}
			shares[l.target.ProjectID] = share
		}
		l.weight = math.Pow(10, float64(adjustment(priorities, l.target))/10)
		l.running, l.seconds = (share.running+1)/l.weight, share.seconds/l.weight
	}
	slices.SortStableFunc(lanes, func(a, b lane) int {
		return cmp.Or(cmp.Compare(a.running, b.running), cmp.Compare(a.seconds, b.seconds),
			cmp.Compare(b.head.chain, a.head.chain), cmp.Compare(a.head.ready, b.head.ready))
	})
	return lanes, nil
}

// findLanes hops along the queue's index, so that it costs the same however long the lanes are.
func findLanes(ctx context.Context, q db.Querier) (lanes []lane, err error) {
	waiting, err := db.Column[int64](ctx, q, `SELECT target FROM build_units WHERE held <> '' AND held LIKE '`+downloading+`%'
		GROUP BY target HAVING COUNT(*) >= $1`, maxDownloading)
	if err != nil {
		return nil, err
	}
	for id := int64(0); ; {
		err := q.Row(ctx, `SELECT target FROM build_units WHERE `+queued+` AND target > $1 ORDER BY target LIMIT 1`, id).Scan(&id)
		if errors.Is(err, db.ErrNoRows) {
			return lanes, nil
		} else if err != nil {
			return nil, err
		}
		if slices.Contains(waiting, id) {
			continue
		}
		if lanes, err = appendLanes(ctx, q, lanes, id); err != nil {
			return nil, err
		}
	}
}

func appendLanes(ctx context.Context, q db.Querier, lanes []lane, id int64) ([]lane, error) {
	t, err := targetByID(ctx, q, id)
	if err != nil {
		return nil, err
	}
	for needs, after := "", ">="; ; after = ">" {
		units, err := findUnits(ctx, q, queued+` AND target = $1 AND needs `+after+` $2 ORDER BY needs, `+queueOrder+` LIMIT 1`, id, needs)
		if err != nil || len(units) == 0 {
			return lanes, err
		}
		needs = units[0].needs
		rules, err := constraint.Parse(needs)
		if err != nil {
			return nil, err
		}
		lanes = append(lanes, lane{target: t, rules: rules, head: &units[0]})
	}
}

func (l *lane) length(ctx context.Context, q db.Querier) (n int64, err error) {
	err = q.Row(ctx, `SELECT COUNT(*) FROM build_units WHERE `+queued+` AND target = $1 AND needs = $2`, l.target.ID, l.head.needs).Scan(&n)
	return n, err
}

// share is how much of the workers a project has, and has had.
type share struct{ running, seconds float64 }

// shareOf goes by the few running builds; "+ 0" keeps SQLite from going by the project's many.
func shareOf(ctx context.Context, q db.Querier, project int64) (s share, err error) {
	err = q.Row(ctx, `SELECT COUNT(*) FROM builds WHERE ended = 0 AND target + 0 IN (SELECT id FROM build_targets WHERE project = $1)`, project).Scan(&s.running)
	if err != nil {
		return s, err
	}
	s.seconds, err = used(ctx, q, `project = $1`, project)
	return s, err
}

// used adds up the faded seconds of some targets.
func used(ctx context.Context, q db.Querier, condition string, args ...any) (total float64, err error) {
	now := time.Now().Unix()
	err = db.Each(ctx, q, func(row db.Row) error {
		var (
			seconds float64
			at      int64
		)
		err := row.Scan(&seconds, &at)
		total += seconds * math.Exp2(float64(at-now)/halfLife.Seconds())
		return err
	}, `SELECT used, used_at FROM build_targets WHERE `+condition, args...)
	return total, err
}

// charge counts the time of a build that has ended against its target.
func charge(ctx context.Context, tx *db.Tx, b *Build) error {
	before, err := used(ctx, tx, `id = $1`, b.target)
	if err != nil || b.Worker == "" {
		return err
	}
	return tx.Exec(ctx, `UPDATE build_targets SET used = $1, used_at = $2 WHERE id = $3`, before+float64(b.Ended-b.Started+1), b.Ended, b.target)
}
