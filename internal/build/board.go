package build

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// briefDetails is how many characters of a unit's details a board holds.
const briefDetails = 200

// board is the states of a target's units as of its clock. It is immutable.
type board struct {
	clock, reset int64
	// statuses are sorted by unit.
	statuses []*Status
	counts   map[plan.Code]int
}

// board reads only the units that have changed since the last time, so that a look at a
// distribution costs no more than one at a small project. Removing a unit resets its target.
func (s *Service) board(ctx context.Context, t *target) (board, error) {
	if t.ID == 0 {
		return board{}, nil
	}
	cached := entry(s.caches.boards, t.ID)
	cached.Lock()
	defer cached.Unlock()
	old, fresh := cached.value, board{counts: map[plan.Code]int{}}
	if err := s.db.Row(ctx, `SELECT clock, reset FROM build_targets WHERE id = $1`, t.ID).Scan(&fresh.clock, &fresh.reset); err != nil {
		return old, err
	}
	if fresh.reset != old.reset {
		old = board{}
	} else if fresh.clock == old.clock {
		return old, nil
	}
	changed, err := db.All(ctx, s.db, func(u *unit) []any { return []any{&u.name, &u.code, &u.details, &u.held} },
		`SELECT name, code, substr(details, 1, $3), held FROM build_units WHERE target = $1 AND version > $2`, t.ID, old.clock, briefDetails)
	if err != nil {
		return old, err
	}
	slices.SortFunc(changed, func(a, b unit) int { return strings.Compare(a.name, b.name) })
	fresh.statuses = slices.Clone(old.statuses)
	maps.Copy(fresh.counts, old.counts)
	for i := range changed {
		status := changed[i].status()
		if at, found := old.find(status.Unit); found {
			fresh.counts[old.statuses[at].Code]--
		}
		fresh.counts[status.Code]++
		fresh.statuses = replace(fresh.statuses, status.Unit, &status, func(s *Status) string { return s.Unit })
	}
	cached.value = fresh
	return fresh, nil
}

// find returns where a unit is, or would be.
func (b board) find(unit string) (int, bool) {
	return slices.BinarySearchFunc(b.statuses, unit, func(s *Status, unit string) int { return strings.Compare(s.Unit, unit) })
}

// only returns the statuses of some packages and their flavors, sorted by unit.
func (b board) only(packages []string) (statuses []*Status) {
	for _, name := range packages {
		if at, found := b.find(name); found {
			statuses = append(statuses, b.statuses[at])
		}
		// The semicolon follows the colon in ASCII.
		from, _ := b.find(name + ":")
		to, _ := b.find(name + ";")
		statuses = append(statuses, b.statuses[from:to]...)
	}
	slices.SortFunc(statuses, func(a, b *Status) int { return strings.Compare(a.Unit, b.Unit) })
	return statuses
}
