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

// queueTopic is notified when there may be something new for a worker.
const queueTopic = "build/queue"

const (
	queued     = `code = 'scheduled' AND held = ''`
	queueOrder = `chain DESC, ready, name`
)

// maxDownloading is how many units of a target may wait for downloads before the rest of its
// queue waits too. They mostly lack the same packages.
const maxDownloading = 32

// fairnessWindow is how long the workers' time counts against the project that had it.
const fairnessWindow = time.Hour

// lane is the queued units of one target that have the same constraints.
type lane struct {
	target *target
	needs  string
	rules  constraint.Set
	length int64
	// chain and ready are the best among its units.
	chain, ready int64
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
	lanes, err := db.All(ctx, s.db, func(l *lane) []any {
		l.target = &target{}
		return []any{&l.target.ID, &l.needs, &l.length, &l.chain, &l.ready}
	}, `SELECT target, needs, COUNT(*), MAX(chain), MIN(ready) FROM build_units WHERE `+queued+`
		AND target NOT IN (SELECT target FROM build_units WHERE held <> '' AND held LIKE '`+downloading+`%' GROUP BY target HAVING COUNT(*) >= $1)
		GROUP BY target, needs`, maxDownloading)
	if err != nil || len(lanes) == 0 {
		return nil, err
	}
	shares, err := s.shares(ctx)
	if err != nil {
		return nil, err
	}
	priorities, err := loadPriorities(ctx, s.db)
	if err != nil {
		return nil, err
	}
	for i := range lanes {
		l := &lanes[i]
		if l.target, err = targetByID(ctx, s.db, l.target.ID); err != nil {
			return nil, err
		}
		if l.rules, err = constraint.Parse(l.needs); err != nil {
			return nil, err
		}
		l.weight = math.Pow(10, float64(adjustment(priorities, l.target))/10)
		share := shares[l.target.ProjectID]
		l.running, l.seconds = float64(share.running+1)/l.weight, float64(share.seconds)/l.weight
	}
	slices.SortFunc(lanes, func(a, b lane) int {
		return cmp.Or(cmp.Compare(a.running, b.running), cmp.Compare(a.seconds, b.seconds),
			cmp.Compare(b.chain, a.chain), cmp.Compare(a.ready, b.ready), cmp.Compare(a.target.ID, b.target.ID))
	})
	return lanes, nil
}

type share struct{ running, seconds int64 }

func (s *Service) shares(ctx context.Context) (map[int64]share, error) {
	shares := map[int64]share{}
	return shares, db.Each(ctx, s.db, func(row db.Row) error {
		var (
			project int64
			share   share
		)
		err := row.Scan(&project, &share.running, &share.seconds)
		shares[project] = share
		return err
	}, `SELECT t.project, SUM(CASE WHEN ended = 0 THEN 1 ELSE 0 END), SUM(CASE WHEN ended = 0 THEN 0 ELSE ended - started + 1 END)
		FROM builds JOIN build_targets t ON t.id = target WHERE (ended = 0 OR ended > $1) AND worker <> '' GROUP BY t.project`,
		time.Now().Add(-fairnessWindow).Unix())
}

// head returns the lane's first unit, or nil if it has none by now.
func (l *lane) head(ctx context.Context, q db.Querier) (*unit, error) {
	units, err := findUnits(ctx, q, queued+` AND target = $1 AND needs = $2 ORDER BY `+queueOrder+` LIMIT 1`, l.target.ID, l.needs)
	if err != nil || len(units) == 0 {
		return nil, err
	}
	return &units[0], nil
}
