package build

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// readTarget returns the target that ref names, if actor may read it.
func (s *Service) readTarget(ctx context.Context, actor account.User, ref Ref) (*target, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, ref.Project)
	if err != nil {
		return nil, err
	}
	r, err := p.Repository(ref.Repository)
	if err != nil {
		return nil, err
	}
	switch {
	case ref.Arch == "" && (len(r.Archs) == 0 || slices.Contains(r.Archs, arch.Host())):
		ref.Arch = arch.Host()
	case ref.Arch == "":
		ref.Arch = r.Archs[0]
	case !slices.Contains(r.Archs, ref.Arch):
		return nil, fault.NotFound("unknown_architecture", "%s has no architecture %q", r, ref.Arch)
	}
	return targetOf(ctx, s.db, p, ref.Repository, ref.Arch)
}

// readSetting is readTarget for those who need the configuration.
func (s *Service) readSetting(ctx context.Context, actor account.User, ref Ref) (*setting, error) {
	t, err := s.readTarget(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	st, err := s.setting(ctx, t)
	switch {
	case err != nil:
		return nil, err
	case st.project == nil:
		return nil, fault.NotFound("unknown_repository", "%s/%s has just been removed", ref.Project, ref.Repository)
	case st.problem != "":
		return nil, fault.Invalid("repository_broken", "%s", st.problem)
	}
	return st, nil
}

// readUnit returns the unit that ref names, if actor passes the checks. One that has not been
// planned yet has no builds.
func (s *Service) readUnit(ctx context.Context, actor account.User, ref Ref, checks ...check) (*target, *unit, error) {
	t, err := s.readTarget(ctx, actor, ref)
	if err != nil {
		return nil, nil, err
	}
	pkg, flavor := splitUnit(ref.Unit)
	if _, err := s.projects.CheckReadPackage(ctx, s.db, actor, ref.Project, pkg); err != nil {
		return nil, nil, err
	}
	if err := s.need(ctx, actor, ref, checks...); err != nil {
		return nil, nil, err
	}
	u, err := unitByName(ctx, s.db, t.ID, ref.Unit)
	if flavor == "" && fault.KindOf(err) == fault.KindNotFound {
		return t, &unit{name: ref.Unit, state: state{code: Unknown}}, nil
	}
	return t, u, err
}

// selectTargets returns the targets that a filter selects, in the order of the project's meta.
// A name in the filter that the project lacks is an error.
func (s *Service) selectTargets(ctx context.Context, q db.Querier, actor account.User, p *project.Project, f *Filter) ([]*target, error) {
	if len(f.Packages) > maxFilter {
		return nil, fault.TooLarge("too_many_names", "at most %d packages can be named at once", maxFilter)
	}
	for _, name := range f.Packages {
		pkg, _ := splitUnit(name)
		if _, err := s.projects.CheckReadPackage(ctx, q, actor, p.Name, pkg); err != nil {
			return nil, err
		}
	}
	for _, code := range f.Codes {
		if !slices.Contains(codes, plan.Code(code)) {
			return nil, fault.Invalid("invalid_parameter", "%.60q is no state; choose from %s", code, codes)
		}
	}
	for _, name := range f.Repositories {
		if _, err := p.Repository(name); err != nil {
			return nil, err
		}
	}
	for _, name := range f.Archs {
		if !slices.ContainsFunc(p.Meta.Repositories, func(r obsxml.Repository) bool { return slices.Contains(r.Archs, name) }) {
			return nil, fault.NotFound("unknown_architecture", "no repository of %s has the architecture %q", p.Name, name)
		}
	}
	var targets []*target
	for _, r := range p.Meta.Repositories {
		for _, name := range r.Archs {
			if selects(f.Repositories, r.Name) && selects(f.Archs, name) {
				t, err := targetOf(ctx, q, p, r.Name, name)
				if err != nil {
					return nil, err
				}
				targets = append(targets, t)
			}
		}
	}
	return targets, nil
}

// codes are the states that a filter can name. The last three are OBS's, and never occur.
var codes = []plan.Code{
	plan.Succeeded, plan.Failed, plan.Unresolvable, plan.Broken, plan.Blocked, plan.Scheduled, plan.Building, plan.Finished,
	plan.Disabled, plan.Excluded, plan.Locked, Unknown, "dispatching", "signing", "deleting",
}

// maxFilter bounds the packages that one filter names.
const maxFilter = 2000

// checkWrite refuses an actor who may not change all of the units, or with none the project.
func (s *Service) checkWrite(ctx context.Context, q db.Querier, actor account.User, name string, units ...string) error {
	if len(units) == 0 {
		_, err := s.projects.CheckWrite(ctx, q, actor, name)
		return err
	}
	for _, unit := range units {
		pkg, _ := splitUnit(unit)
		_, err := s.projects.CheckWritePackage(ctx, q, actor, name, pkg)
		if fault.KindOf(err) == fault.KindNotFound {
			// The builds of a linked project's package are this project's affair.
			_, err = s.projects.CheckWrite(ctx, q, actor, name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
