package build

import (
	"context"
	"slices"
	"strings"
)

// inventory is a target's units and its project's packages as of the target's clock. Both
// are sorted by name. What they point to is immutable.
type inventory struct {
	clock, reset int64
	narrow       bool
	units        []*unit
	heads        []*head
}

// inventory reads only what has changed since the last time, as reading the rows of a
// distribution takes many times as long as planning them.
func (s *Service) inventory(ctx context.Context, st *setting) (inventory, error) {
	cached := &st.memory.inventory
	cached.Lock()
	defer cached.Unlock()
	old := cached.value
	var clock int64
	if err := s.db.Row(ctx, `SELECT clock FROM build_targets WHERE id = $1`, st.ID).Scan(&clock); err != nil {
		return old, err
	}
	// The setting was read after this count, so it is at least as new.
	if st.reset != old.reset || st.narrow() != old.narrow {
		old = inventory{}
	}
	changed, err := findUnits(ctx, s.db, `target = $1 AND version > $2`, st.ID, old.clock)
	if err != nil {
		return old, err
	}
	fresh := inventory{clock: clock, reset: st.reset, narrow: st.narrow(), units: slices.Clone(old.units)}
	slices.SortFunc(changed, func(a, b unit) int { return strings.Compare(a.name, b.name) })
	for _, u := range changed {
		fresh.units = replace(fresh.units, u.name, &u, func(u *unit) string { return u.name })
	}
	if old.clock == 0 || len(changed) > len(old.heads)/10 {
		fresh.heads, err = s.allHeads(ctx, st)
	} else {
		fresh.heads, err = s.changedHeads(ctx, st, old.heads, changed)
	}
	if err != nil {
		return fresh, err
	}
	if cached.value = fresh; st.narrow() {
		fresh.heads, err = s.withReached(ctx, st, fresh.heads)
	}
	return fresh, err
}

func (s *Service) changedHeads(ctx context.Context, st *setting, old []*head, changed []unit) ([]*head, error) {
	heads := slices.Clone(old)
	for _, u := range changed {
		if _, flavor := splitUnit(u.name); flavor != "" {
			continue
		}
		now, err := s.head(ctx, st, u.name)
		if err != nil {
			return nil, err
		}
		if now != nil && now.inherited && st.narrow() {
			now = nil
		}
		heads = replace(heads, u.name, now, func(h *head) string { return h.Name })
	}
	return heads, nil
}

// replace puts v into a sorted list under name, or takes out what is there if v is nil.
func replace[T any](list []*T, name string, v *T, nameOf func(*T) string) []*T {
	i, found := slices.BinarySearchFunc(list, name, func(e *T, name string) int { return strings.Compare(nameOf(e), name) })
	end := i
	if found {
		end++
	}
	if v == nil {
		return slices.Delete(list, i, end)
	}
	return slices.Replace(list, i, end, v)
}
