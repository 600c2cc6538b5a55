package build

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/job"
)

// QueueTopic is notified when there may be something new for a worker.
const QueueTopic = "build/queue"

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
	// head is the unit whose turn it is, or was when the lane was last looked at.
	head  *unit
	share *share
	// weight is the share that it is entitled to, where 1 is usual.
	weight float64
}

// share is how much of the workers a project has, and has had lately.
type share struct {
	running, seconds float64
	// full says that it may start no more builds.
	full bool
}

// suits reports whether the machine can build the lane's units.
func (l *lane) suits(m *job.Machine) bool {
	return runsOn(l.target.Arch, m.Arch) && len(l.rules.Unmet(m)) == 0
}

func runsOn(arch, host string) bool {
	return arch == host || host == "x86_64" && (arch == "i586" || arch == "i686")
}

// compare puts first the lane of the project with the fewest running builds, then with the least
// time had lately, both divided by its weight.
func (l *lane) compare(other *lane) int {
	if c := cmp.Compare((l.share.running+1)/l.weight, (other.share.running+1)/other.weight); c != 0 {
		return c
	}
	return cmp.Or(cmp.Compare(l.share.seconds/l.weight, other.share.seconds/other.weight),
		cmp.Compare(other.head.chain, l.head.chain), cmp.Compare(l.head.ready, other.head.ready))
}

// units returns the lane's unit at a position, and the one behind it, as far as there are any.
func (l *lane) units(ctx context.Context, q db.Querier, position int) ([]unit, error) {
	return findUnits(ctx, q, queued+` AND target = $1 AND needs = $2 ORDER BY `+queueOrder+` LIMIT 2 OFFSET $3`, l.target.ID, l.head.needs, position)
}

func (l *lane) length(ctx context.Context, q db.Querier) (n int64, err error) {
	err = q.Row(ctx, `SELECT COUNT(*) FROM build_units WHERE `+queued+` AND target = $1 AND needs = $2`, l.target.ID, l.head.needs).Scan(&n)
	return n, err
}

// queue is the lanes as of one reading. It only says where to look: units are read when their
// turn has come.
type queue struct {
	lanes []*lane
	// running counts the builds of all projects.
	running int64
	targets map[int64]queuedTarget
}

// queuedTarget is a target's lanes as of its clock.
type queuedTarget struct {
	clock int64
	lanes []*lane
}

// lanes returns the queue, the lane whose turn it is first.
func (s *Service) lanes(ctx context.Context) ([]*lane, error) {
	q, err := readQueue(ctx, s.db, queue{})
	slices.SortStableFunc(q.lanes, (*lane).compare)
	return q.lanes, err
}

// readQueue hops along the queue's index, so that it costs the same however long the lanes are.
// It takes over from old the lanes of the targets that have not changed.
func readQueue(ctx context.Context, from db.Querier, old queue) (queue, error) {
	type clocked struct{ id, clock int64 }
	targets, err := db.All(ctx, from, func(c *clocked) []any { return []any{&c.id, &c.clock} }, `WITH RECURSIVE hop (id) AS (
			SELECT CAST(0 AS BIGINT) UNION ALL
			SELECT (SELECT target FROM build_units WHERE `+queued+` AND target > hop.id ORDER BY target LIMIT 1) FROM hop WHERE id IS NOT NULL)
		SELECT id, (SELECT clock FROM build_targets t WHERE t.id = hop.id) FROM hop WHERE id > 0 AND id NOT IN (
			SELECT target FROM build_units WHERE held <> '' AND held LIKE '`+downloading+`%' GROUP BY target HAVING COUNT(*) >= $1)`, maxDownloading)
	if err != nil {
		return queue{}, err
	}
	q := queue{targets: make(map[int64]queuedTarget, len(targets))}
	for _, t := range targets {
		known, ok := old.targets[t.id]
		if !ok || known.clock != t.clock {
			if known.lanes, err = findLanes(ctx, from, t.id); err != nil {
				return queue{}, err
			}
		}
		q.targets[t.id], q.lanes = queuedTarget{t.clock, known.lanes}, append(q.lanes, known.lanes...)
	}
	if err := q.weigh(ctx, from); err != nil {
		return queue{}, err
	}
	return q, nil
}

func findLanes(ctx context.Context, q db.Querier, id int64) (lanes []*lane, err error) {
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
		lanes = append(lanes, &lane{target: t, rules: rules, head: &units[0]})
	}
}

// weigh gives each lane its weight and its project's share.
func (q *queue) weigh(ctx context.Context, from db.Querier) (err error) {
	var priorities []Priority
	if len(q.lanes) > 1 {
		if priorities, err = loadPriorities(ctx, from); err != nil {
			return err
		}
	}
	shares := map[int64]*share{}
	for _, l := range q.lanes {
		if shares[l.target.ProjectID] == nil {
			shares[l.target.ProjectID] = &share{}
		}
		l.share, l.weight = shares[l.target.ProjectID], math.Pow(10, float64(adjustment(priorities, l.target))/10)
	}
	var project, n int64
	err = db.Each(ctx, from, func(row db.Row) error {
		err := row.Scan(&project, &n)
		if q.running += n; shares[project] != nil {
			shares[project].running += float64(n)
		}
		return err
	}, `SELECT (SELECT project FROM build_targets t WHERE t.id = b.target), n
		FROM (SELECT target, COUNT(*) AS n FROM builds WHERE ended = 0 GROUP BY target) b`)
	if err != nil || len(q.lanes) < 2 {
		return err
	}
	now := time.Now()
	return db.Each(ctx, from, func(row db.Row) error {
		var seconds float64
		err := row.Scan(&project, &seconds, &n)
		if shares[project] != nil {
			shares[project].seconds += faded(seconds, now.Unix()-n)
		}
		return err
	}, `SELECT project, used, used_at FROM build_targets WHERE used_at > $1`, now.Add(-12*halfLife).Unix())
}

func faded(seconds float64, age int64) float64 {
	return seconds * math.Exp2(-float64(age)/halfLife.Seconds())
}

// charge counts the time of a build that has ended against its target.
func charge(ctx context.Context, tx *db.Tx, b *Build) error {
	if b.Worker == "" {
		return nil
	}
	var (
		seconds float64
		at      int64
	)
	if err := tx.Row(ctx, `SELECT used, used_at FROM build_targets WHERE id = $1`, b.target).Scan(&seconds, &at); err != nil {
		return err
	}
	return tx.Exec(ctx, `UPDATE build_targets SET used = $1, used_at = $2 WHERE id = $3`,
		faded(seconds, b.Ended-at)+float64(b.Ended-b.Started+1), b.Ended, b.target)
}
