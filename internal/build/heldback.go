package build

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// CheckNotHeldBack refuses a package that has no results in a repository and architecture only
// because it is locked. The state locked hides whether it is disabled or excluded there.
func (s *Service) CheckNotHeldBack(ctx context.Context, q db.Querier, from project.Repository, arch, name string) error {
	t, err := targetOf(ctx, q, from.Project, from.Name, arch)
	if err != nil {
		return err
	}
	units, err := (&Filter{Packages: []string{name}, Flavors: true}).units(ctx, q, t)
	for i := 0; i < len(units) && err == nil; i++ {
		if u := &units[i]; u.code == plan.Locked && u.good == 0 {
			err = s.checkNothingDue(ctx, t, u)
		}
	}
	return err
}

func (s *Service) checkNothingDue(ctx context.Context, t *target, u *unit) error {
	st, err := s.setting(ctx, t)
	if err != nil || !st.builds() {
		return err
	}
	r, err := s.oneRecipe(ctx, st, u)
	if err != nil || r == nil {
		return err
	}
	// What takes the results of others may have found none.
	if code, _ := st.unlockedState(r); code == plan.Disabled || code == plan.Excluded || r.tree.derived() {
		return nil
	}
	return fault.Conflict("build_not_finished", "%s was locked before it had been built: unlock it", t.ref(u.name))
}
