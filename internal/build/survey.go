package build

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// survey is all that a plan of one target goes by.
type survey struct {
	*setting
	// stock is nil if no unit needs one or there is none to be had.
	stock *stock
	// recipes, rows and units are parallel, and sorted by name. A new unit's row has version 0.
	recipes []*parsed
	rows    []unit
	units   []plan.Unit
	// gone are the rows of units that have ceased to exist.
	gone  []unit
	modes plan.Modes
	// edges are what its aggregates follow, and hauls what those that are due take, by position.
	edges []edge
	hauls map[int]*haul
}

// survey reads a target's units before their stock, so that a build which ends in between
// is taken for running, and what needs it stays blocked.
func (s *Service) survey(ctx context.Context, st *setting) (*survey, error) {
	v := &survey{setting: st, hauls: map[int]*haul{}}
	stored, err := s.inventory(ctx, st)
	if err != nil {
		return nil, err
	}
	rows := make(map[string]*unit, len(stored.units))
	for _, u := range stored.units {
		rows[u.name] = u
	}
	if st.builds() {
		if v.recipes, err = s.allRecipes(ctx, st, stored.heads, rows); err != nil {
			return nil, err
		}
	}
	v.rows = make([]unit, len(v.recipes))
	for i, r := range v.recipes {
		if v.rows[i].name = r.unit; rows[r.unit] != nil {
			v.rows[i] = *rows[r.unit]
			delete(rows, r.unit)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(rows)) {
		v.gone = append(v.gone, *rows[name])
		st.memory.forget(name)
	}
	if err := s.describeUnits(ctx, v); err != nil {
		return nil, err
	}
	return v, s.surveyPath(ctx, v)
}

// describeUnits puts the units into the planner's terms.
func (s *Service) describeUnits(ctx context.Context, v *survey) error {
	builds, err := s.knownBuilds(ctx, v)
	if err != nil {
		return err
	}
	groups, err := syncGroups(ctx, s.db, v.target)
	if err != nil {
		return err
	}
	v.units = make([]plan.Unit, len(v.recipes))
	for i, r := range v.recipes {
		row, u := &v.rows[i], &v.units[i]
		*u = plan.Unit{Name: r.unit, Request: row.request, Recipe: r.recipe}
		u.Fixed, u.Details = v.fixedState(r)
		u.OnlyIfLocal, u.Baseline = r.head.inherited && v.repository.LinkedBuild == "localdep", r.head.outlooks[r.unit]
		if b := builds[row.running]; b != nil {
			u.Running = &b.Stamp
		}
		if b := builds[row.last]; b != nil {
			u.Last, u.Outcome, u.Failure = &b.Stamp, b.outcome(), b.Failure
			u.Seconds = (b.Usage.RootMillis + b.Usage.ScriptMillis + 999) / 1000
		}
		if err := s.describeCopy(ctx, v, i, builds[row.last]); err != nil {
			return err
		}
		if u.Fixed != "" {
			continue
		}
		u.SyncTag = r.syncTag()
		if good := builds[row.good]; good != nil && u.SyncTag != "" {
			u.Behind = good.Counter.Builds < groups[syncGroup{u.SyncTag, good.Version, good.Counter.Commits}]
		}
		if v.feedsItself() && v.flag(r, obsxml.UseForBuild) {
			u.Yields = r.info().Subpackages
		}
	}
	return nil
}

// feedsItself reports whether the results are of the format that the roots are made of.
func (st *setting) feedsItself() bool {
	return st.config.Type != "spec" || st.config.BinaryType == pkginfo.RPM
}

// knownBuilds returns the builds that the units name. Those that have ended never change,
// and are kept for the next time.
func (s *Service) knownBuilds(ctx context.Context, v *survey) (map[int64]*Build, error) {
	cached := &v.memory.builds
	cached.Lock()
	defer cached.Unlock()
	builds := make(map[int64]*Build, len(cached.value))
	var missing []int64
	for i := range v.rows {
		for _, id := range []int64{v.rows[i].running, v.rows[i].last, v.rows[i].good} {
			if b := cached.value[id]; b != nil && b.Ended != 0 {
				builds[id] = b
			} else if id != 0 {
				missing = append(missing, id)
			}
		}
	}
	for batch := range slices.Chunk(slices.Compact(missing), batchSize) {
		list, args := db.In(nil, batch)
		found, err := findBuilds(ctx, s.db, `id IN `+list, args...)
		if err != nil {
			return nil, err
		}
		for _, b := range found {
			builds[b.ID] = &b
		}
	}
	cached.value = builds
	return builds, nil
}

// surveyPath adds what the units are built against. While a mirror has no index, the units
// that need it get a state that says so.
func (s *Service) surveyPath(ctx context.Context, v *survey) (err error) {
	if !slices.ContainsFunc(v.units, func(u plan.Unit) bool { return u.Fixed == "" }) {
		return nil
	}
	v.modes = plan.Modes{Rebuild: v.repository.Rebuild, Block: v.repository.Block}
	if v.modes.Busy, err = s.busyOnPath(ctx, v.setting); err != nil {
		return err
	}
	if err := v.refreshPath(ctx, s.db); err != nil {
		return err
	}
	v.stock, err = s.stock(ctx, v.setting)
	waiting, ok := errors.AsType[*notReady](err)
	if !ok {
		return err
	}
	code := plan.Blocked
	if waiting.problem != "" {
		code = plan.Broken
	}
	for i := range v.units {
		if u := &v.units[i]; u.Fixed == "" {
			u.Fixed, u.Details = code, waiting.Error()
		}
	}
	return nil
}

// refreshPath reads the generations of the path's pools again.
func (st *setting) refreshPath(ctx context.Context, q db.Querier) error {
	for _, t := range st.path {
		err := q.Row(ctx, `SELECT generation FROM build_targets WHERE id = $1`, t.ID).Scan(&t.generation)
		if err != nil && !errors.Is(err, db.ErrNoRows) {
			return err
		}
	}
	return nil
}

// busyOnPath names the binaries that other repositories of the path are about to replace.
// It passes over those that build on this one in turn, or each would wait for the other.
func (s *Service) busyOnPath(ctx context.Context, st *setting) (busy []string, err error) {
	var downstream []*target
	for i, t := range st.path[1:] {
		var yields []string
		err := db.Each(ctx, s.db, func(row db.Row) error {
			var unit, names string
			err := row.Scan(&unit, &names)
			// Nothing waits for what it may not have.
			if st.grants[i+1].of(unit).binaries {
				yields = append(yields, names)
			}
			return err
		}, `SELECT name, yields FROM build_units WHERE target = $1 AND yields <> ''`, t.ID)
		if err != nil {
			return nil, err
		}
		if len(yields) > 0 && downstream == nil {
			if downstream, err = s.downstream(ctx, s.db, st.target); err != nil {
				return nil, err
			}
		}
		if !slices.ContainsFunc(downstream, func(d *target) bool { return d.ID == t.ID }) {
			busy = append(busy, strings.Fields(strings.Join(yields, " "))...)
		}
	}
	return busy, nil
}

// decide runs the planner.
func (v *survey) decide() []plan.Decision {
	if v.stock == nil {
		decisions := make([]plan.Decision, len(v.units))
		for i, u := range v.units {
			decisions[i] = plan.Decision{Code: u.Fixed, Details: u.Details, Outdated: u.Running != nil}
		}
		return decisions
	}
	planner := &v.memory.planner
	planner.Lock()
	defer planner.Unlock()
	return planner.value.Plan(v.stock.Repository, v.modes, v.units)
}
