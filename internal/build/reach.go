package build

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// baseline is a target as its trials see it. They share it, and it is immutable.
type baseline struct {
	*plan.Baseline
	clock, reset int64
	stock        *stock
	recipes      []*parsed
}

// reach is the packages of a baseline that some changes may affect.
type reach struct {
	of      *baseline
	changes string
	heads   []*head
}

// baseline returns nil for a target that has nothing to build with.
func (s *Service) baseline(ctx context.Context, t *target) (*baseline, error) {
	st, err := s.setting(ctx, t)
	if err != nil || !st.builds() || st.problem != "" {
		return nil, err
	}
	cached := &st.memory.baseline
	cached.Lock()
	defer cached.Unlock()
	fresh := &baseline{reset: st.reset}
	if err := s.db.Row(ctx, `SELECT clock FROM build_targets WHERE id = $1`, st.ID).Scan(&fresh.clock); err != nil {
		return nil, err
	}
	fresh.stock, err = s.stock(ctx, st)
	if _, waiting := errors.AsType[*notReady](err); waiting {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if old := cached.value; old != nil && old.clock == fresh.clock && old.reset == fresh.reset && old.stock == fresh.stock {
		return old, nil
	}
	v, err := s.survey(ctx, st)
	if err != nil || v.stock == nil {
		return nil, err
	}
	planner := &st.memory.planner
	planner.Lock()
	defer planner.Unlock()
	fresh.stock, fresh.recipes = v.stock, v.recipes
	fresh.Baseline = planner.value.Baseline(v.stock.Repository, v.units, v.stock.shelves[0].local.units)
	cached.value = fresh
	return fresh, nil
}

// withReached adds to a narrow trial's own packages those of its base that they may affect. So
// its rows, its memory and its plans follow the size of the change, and not that of the base.
func (s *Service) withReached(ctx context.Context, st *setting, heads []*head) ([]*head, error) {
	cached := &st.memory.reach
	cached.Lock()
	defer cached.Unlock()
	heads = slices.Clone(heads)
	own := st.changedPackages(heads)
	if len(own) == 0 {
		cached.value = reach{} // It would keep an old state of the base in memory.
		return heads, nil
	}
	changed, err := s.changedBinaries(ctx, st, own)
	if err != nil || len(changed) == 0 {
		return heads, err
	}
	base, err := s.baseline(ctx, st.path[st.counterpart(0)])
	if base == nil {
		return heads, err
	}
	if hash := hashProvided(changed); cached.value.of != base || cached.value.changes != hash {
		cached.value = reach{base, hash, base.reached(changed)}
	}
	g := st.grants[st.counterpart(0)]
	for _, h := range cached.value.heads {
		if own[h.Name] {
			continue
		}
		if h.inherited || !g.of(h.Name).sources {
			// Its protection has to be judged for this project.
			judged, err := s.head(ctx, st, h.Name)
			if err != nil {
				return nil, err
			} else if judged != nil {
				heads = append(heads, &head{Head: judged.Head, inherited: true, outlooks: h.outlooks})
			}
			continue
		}
		heads = append(heads, &head{Head: h.Head, inherited: true, outlooks: h.outlooks})
	}
	slices.SortFunc(heads, func(a, b *head) int { return strings.Compare(a.Name, b.Name) })
	return heads, nil
}

// reached returns the packages of which changes may affect a unit, with the outlooks of all their units.
func (b *baseline) reached(changed []*pkginfo.Binary) (heads []*head) {
	found := map[string]*head{}
	for i, reached := range b.Reach(changed) {
		if h := b.recipes[i].head; reached && found[h.Name] == nil {
			found[h.Name] = &head{Head: h.Head, inherited: h.inherited, outlooks: map[string]string{}}
			heads = append(heads, found[h.Name])
		}
	}
	for i, r := range b.recipes {
		if h := found[r.head.Name]; h != nil {
			h.outlooks[r.unit] = b.Outlook(i)
		}
	}
	return heads
}

// changedBinaries returns what a trial's changes replace, and what they have yielded so far. What
// it has rebuilt counts only if that provides something new. Or else the rebuilds of a cycle would
// keep each other in reach after their cause had gone.
func (s *Service) changedBinaries(ctx context.Context, st *setting, own map[string]bool) (changed []*pkginfo.Binary, err error) {
	isOwn := func(unit string) bool {
		pkg, _ := splitUnit(unit)
		return own[pkg]
	}
	for i, t := range st.path {
		at := st.counterpart(i)
		if at < 0 {
			continue
		}
		ours, err := s.localShelf(ctx, t, st.config.BinaryType)
		if err != nil {
			return nil, err
		}
		theirs, err := s.localShelf(ctx, st.path[at], st.config.BinaryType)
		if err != nil {
			return nil, err
		}
		changed = append(changed, theirs.binariesOf(isOwn)...)
		for b := range ours.pool.Binaries() {
			if unit := ours.makers[b.Digest]; i > 0 || unit == "" || isOwn(unit) || providesMore(b, theirs.pool) {
				changed = append(changed, b)
			}
		}
	}
	return changed, nil
}

// provided returns all names by which a binary can be asked for.
func provided(b *pkginfo.Binary) []string {
	names := append([]string{b.Name}, b.Files...)
	for _, relation := range b.Provides {
		name, _, _ := strings.Cut(relation, " ")
		names = append(names, name)
	}
	return names
}

func providesMore(b *pkginfo.Binary, before *resolve.Pool) bool {
	old := before.Lookup(b.Name)
	if old == nil {
		return true
	}
	known := slices.Sorted(slices.Values(provided(old)))
	return slices.ContainsFunc(provided(b), func(name string) bool {
		_, found := slices.BinarySearch(known, name)
		return !found
	})
}

// hashProvided is the same for two sets of binaries that bear on the same roots.
func hashProvided(binaries []*pkginfo.Binary) string {
	var names []string
	for _, b := range binaries {
		if names = append(names, provided(b)...); b.Essential || len(b.Supplements) > 0 {
			names = append(names, "") // It can enter any root unasked.
		}
	}
	slices.Sort(names)
	return plan.Hash(slices.Compact(names)...)
}
