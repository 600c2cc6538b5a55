package request

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
)

// aloneFrom is the number of actions from which other writers wait for an acceptance from its start.
// On PostgreSQL it would collide with any of them, related or not: reads are tracked by index page
// or by table, so each would have read where the other writes.
const aloneFrom = 200

// preload reads the packages that actions name in few queries, for a q that remembers.
func (s *Service) preload(ctx context.Context, q db.Querier, actions []Action) error {
	names := map[string][]string{}
	for _, a := range actions {
		// A draft may leave out the name of a target that is called as its source.
		a.Target.Package = cmp.Or(a.Target.Package, a.Source.Package)
		for _, p := range []Place{a.Source, a.Target} {
			if p.Project != "" && p.Package != "" {
				names[p.Project] = append(names[p.Project], p.Package)
			}
		}
	}
	for _, in := range slices.Sorted(maps.Keys(names)) {
		if err := s.sources.Preload(ctx, q, in, slices.Compact(slices.Sorted(slices.Values(names[in])))); err != nil {
			return err
		}
	}
	return nil
}
