package build

import (
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/kinds"
)

// setting is what a project and its path say about one target.
type setting struct {
	*target
	memory *memory
	// deleted says that the project is. project is nil then, and if the repository is gone.
	deleted    bool
	project    *project.Project
	repository *obsxml.Repository
	// path begins with the target itself. It and config are nil if the target has a problem.
	path []*target
	// grants is parallel to path, and says what of each may come into a root.
	grants     []*grants
	config     *prjconf.Config
	configHash string
	// kind is nil if the configuration names none that is known.
	kind recipe.Kind
}

func (s *Service) setting(ctx context.Context, t *target) (*setting, error) {
	st := &setting{target: new(*t), memory: &memory{}}
	if st.problem = ""; t.ID != 0 {
		st.memory = entry(s.caches.targets, t.ID)
	}
	p, err := s.projects.ByID(ctx, s.db, t.ProjectID)
	if st.deleted = err != nil; st.deleted {
		return st, fault.UnlessMissing(err)
	}
	if st.repository = p.Meta.Repository(t.Repository); st.repository == nil {
		return st, nil
	}
	st.project = p
	repositories, err := s.projects.Path(ctx, s.db, p, t.Repository)
	if err == nil {
		st.grants, err = s.pathGrants(ctx, p, repositories)
	}
	if fault.KindOf(err) != 0 {
		st.problem = err.Error()
		return st, nil
	} else if err != nil {
		return nil, err
	}
	if err := st.parseConfig(repositories); err != nil {
		st.problem = "project config: " + err.Error()
		return st, nil //nolint:nilerr // the user's fault, and the target's state
	}
	for _, r := range repositories {
		from, err := targetOf(ctx, s.db, r.Project, r.Name, t.Arch)
		if err != nil {
			return nil, err
		}
		st.path = append(st.path, from)
	}
	if i := slices.IndexFunc(kinds.All(), func(k recipe.Kind) bool { return k.Name() == st.config.Type }); i >= 0 {
		st.kind = kinds.All()[i]
	}
	return st, nil
}

// pathGrants refuses a path with a project whose binaries may not reach p. The packages of one
// project are open to each other.
func (s *Service) pathGrants(ctx context.Context, p *project.Project, path []project.Repository) ([]*grants, error) {
	all, known := make([]*grants, len(path)), map[int64]*grants{p.ID: {project: everything}}
	for i, r := range path {
		if known[r.Project.ID] == nil {
			g, err := s.grants(ctx, s.db, s.flow(ctx, s.db, project.Place{Project: p}), r.Project)
			if err != nil {
				return nil, err
			} else if !g.project.binaries {
				return nil, errProtected(r.String())
			}
			known[r.Project.ID] = g
		}
		all[i] = known[r.Project.ID]
	}
	return all, nil
}

// parseConfig sets the same pointer for as long as the texts stay the same.
func (st *setting) parseConfig(path []project.Repository) error {
	var parts []prjconf.Part
	for _, r := range slices.Backward(path) {
		// A project counts once, with the repository through which it is reached first.
		parts = slices.DeleteFunc(parts, func(p prjconf.Part) bool { return p.Project == r.Project.Name })
		parts = append(parts, prjconf.Part{Project: r.Project.Name, Repository: r.Name, Text: r.Project.Config})
	}
	cached := &st.memory.config
	cached.Lock()
	defer cached.Unlock()
	if !slices.Equal(cached.value.from, parts) {
		config, err := prjconf.Parse(parts, st.Project, st.Repository, st.Arch)
		if cached.value = (parsedConfig{from: parts, err: err}); err == nil {
			cached.value.config, cached.value.hash = config, plan.HashConfig(config)
		}
	}
	st.config, st.configHash = cached.value.config, cached.value.hash
	return cached.value.err
}

// builds reports whether the target is one that packages are built for.
func (st *setting) builds() bool {
	return st.project != nil && slices.Contains(st.repository.Archs, st.Arch)
}

// flag returns a flag's value for a unit, or for the project if r is nil.
func (st *setting) flag(r *parsed, name obsxml.FlagName) bool {
	var own obsxml.Flags
	if r != nil {
		own = r.head.Flags
	}
	return obsxml.Enabled(name, st.project.Meta.Flags, own, st.Repository, st.Arch)
}

// fixedState returns a unit's state where dependencies have no bearing on it.
func (st *setting) fixedState(r *parsed) (plan.Code, string) {
	if st.flag(r, obsxml.Lock) {
		return plan.Locked, ""
	}
	return st.unlockedState(r)
}

// unlockedState is fixedState, were the unit not locked.
func (st *setting) unlockedState(r *parsed) (plan.Code, string) {
	switch {
	case !st.flag(r, obsxml.Build):
		return plan.Disabled, ""
	case st.problem != "":
		return plan.Broken, st.problem
	case st.lacksKind(r) && (st.config.Type == "" || st.config.Type == "UNDEFINED"):
		return plan.Broken, "the repository has no build type: give it a <path> to a distribution, or put Type: into the project config"
	case st.lacksKind(r):
		return plan.Broken, fmt.Sprintf("Packhouse cannot build the type %q", st.config.Type)
	case st.hasFlagFor("excludebuild", r.unit):
		return plan.Excluded, "the project config has BuildFlags: excludebuild for it"
	case st.onlySome() && !st.hasFlagFor("onlybuild", r.unit):
		return plan.Excluded, "the project config has BuildFlags: onlybuild for others"
	}
	return r.fixed, r.details
}

// lacksKind is false for an aggregate and its like, which need none, and for sources that may be one once mended.
func (st *setting) lacksKind(r *parsed) bool {
	return st.kind == nil && !r.tree.derived() && r.tree.problem == ""
}

func (st *setting) onlySome() bool {
	_, ok := st.config.BuildFlag("onlybuild")
	return ok
}

// hasFlagFor reports whether a build flag names a unit, or its package.
func (st *setting) hasFlagFor(flag, unit string) bool {
	if len(st.config.BuildFlags) == 0 {
		return false
	}
	pkg, _ := splitUnit(unit)
	return slices.Contains(st.config.BuildFlags, flag+":"+unit) || slices.Contains(st.config.BuildFlags, flag+":"+pkg)
}
