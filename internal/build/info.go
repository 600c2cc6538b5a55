package build

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/localdeps"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// Config returns a repository's configuration, merged along its path. ref's Arch may be empty.
// A path that is given, each element as PROJECT/REPOSITORY, takes the place of the whole of its own.
func (s *Service) Config(ctx context.Context, actor account.User, ref Ref, path ...string) (*prjconf.Config, error) {
	if len(path) == 0 {
		st, err := s.readSetting(ctx, actor, ref)
		if err != nil {
			return nil, err
		}
		return st.config, nil
	}
	if len(path) > project.MaxPath {
		return nil, fault.TooLarge("path_too_long", "a path has at most %d repositories", project.MaxPath)
	}
	t, err := s.readTarget(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	repositories := make([]project.Repository, len(path))
	for i, element := range path {
		name, repository, _ := strings.Cut(element, "/")
		p, err := s.projects.CheckRead(ctx, s.db, actor, name)
		if err == nil {
			repositories[i], err = p.Repository(repository)
		}
		if err != nil {
			return nil, err
		}
	}
	st := &setting{target: t, memory: &memory{}}
	if err := st.parseConfig(repositories); err != nil {
		return nil, fault.Invalid("repository_broken", "project config: %w", err)
	}
	return st.config, nil
}

// Draft is what a local build has that the server does not.
type Draft struct {
	// Files take the place of the package's. One of them is the recipe. If there are any,
	// the root is one for obs-build.
	Files map[string][]byte
	// Add are further requirements.
	Add []string
	// Local describes, for package localdeps, packages on the user's machine. They go before all others.
	Local string
	// Explain asks for Info.Why.
	Explain bool
}

// Info is what a unit's next build would be given.
type Info struct {
	// Problem says why there would be none.
	Problem string
	Config  *prjconf.Config
	Path    []Ref

	// Recipe is nil if there is none, and File names it.
	Recipe *recipe.Info
	File   string
	Facts
	Release   string
	DebugInfo bool
	// Root's packages from Draft.Local have no project.
	Root []Installed
	// Why has a line for each package of the root.
	Why []string

	tools []string
}

// Info resolves a unit's recipe, or a draft. With a draft, ref's Unit may be empty or unknown.
func (s *Service) Info(ctx context.Context, actor account.User, ref Ref, draft Draft) (*Info, error) {
	st, err := s.readSetting(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	info := &Info{Config: st.config}
	for _, t := range st.path {
		info.Path = append(info.Path, t.ref(""))
	}
	r, err := s.recipeOrDraft(ctx, actor, st, ref.Unit, draft.Files)
	if err != nil {
		return nil, err
	}
	if r.recipe == nil {
		info.Problem = Status{Code: r.fixed, Details: r.details}.summary()
		return info, nil
	}
	info.Recipe, info.File, info.DebugInfo = r.info(), r.file, st.flag(r, obsxml.DebugInfo)
	info.tools = r.recipe.Tools
	info.Facts = st.newBuild(r, &unit{}, due{}).Facts
	if info.Counter, err = nextCounter(ctx, s.db, st.target, r); err != nil {
		return nil, err
	}
	info.Release = info.Counter.Release(st.config.Release)

	return info, s.addRoot(ctx, st, info, draft)
}

func (s *Service) addRoot(ctx context.Context, st *setting, info *Info, draft Draft) error {
	k, err := s.stock(ctx, st)
	if waiting, ok := errors.AsType[*notReady](err); ok {
		info.Problem = waiting.Error()
		return nil
	} else if err != nil {
		return err
	}
	local, err := localdeps.Parse(draft.Local, st.config.BinaryType)
	if err != nil {
		return fault.Invalid("invalid_deps", "the list of local packages: %w", err)
	}
	if len(draft.Files) > 0 || len(local) > 0 {
		k = k.forLocalBuild(local)
	}
	needs := *info.Recipe
	needs.Requires, needs.Inexact = slices.Concat(needs.Requires, draft.Add), nil
	rec := &plan.Recipe{Info: &needs, Tools: info.tools}
	in := k.Inputs(rec)
	if in.Problem != nil {
		info.Problem = "unresolvable: " + in.Problem.Error()
		return nil //nolint:nilerr // the recipe's fault, and part of the answer
	}
	info.Root = k.installed(rec, in.Root)
	if draft.Explain {
		for _, p := range info.Root {
			if steps := in.Root.Why(p.Name); len(steps) > 0 {
				info.Why = append(info.Why, steps[len(steps)-1].String())
			}
		}
	}
	return nil
}

// forLocalBuild returns a stock that has the user's own binaries in front, and whose roots
// have the VMInstall packages: what obs-build needs and Packhouse's workers do not.
func (k *stock) forLocalBuild(own []pkginfo.Binary) *stock {
	if len(own) == 0 && len(k.Config.VMInstall) == 0 {
		return k
	}
	config := *k.Config
	config.Support = slices.Concat(config.Support, config.VMInstall)
	config.Prefer = slices.Concat(config.VMInstall, config.Prefer)
	pool := resolve.NewPool(config.BinaryType, config.Arch, own)
	return &stock{
		plan.NewRepository(&config, append([]*resolve.Pool{pool}, k.Pools...), nil),
		append([]shelf{{from: &target{}, pool: pool}}, k.shelves...),
	}
}

func (s *Service) recipeOrDraft(ctx context.Context, actor account.User, st *setting, name string, files map[string][]byte) (*parsed, error) {
	u, err := unitByName(ctx, s.db, st.ID, name)
	if fault.UnlessMissing(err) != nil {
		return nil, err
	} else if err != nil {
		u = &unit{name: name}
	}
	committed, err := s.oneRecipe(ctx, st, u)
	if committed != nil && err == nil {
		err = s.need(ctx, actor, st.ref(name), needSources)
	}
	switch {
	case err != nil:
		return nil, err
	case len(files) > 0:
		return s.parseDraft(ctx, st, name, committed, files, true)
	case committed == nil:
		return nil, fault.NotFound("unknown_package", "%s has no package %q", st.Project, name)
	}
	return committed, nil
}

// Dependencies is what one unit is built with, and what it builds.
type Dependencies struct {
	Unit, Source string
	Subpackages  []string
	// Binaries names the packages whose change rebuilds it, and Units those units of its
	// own target that they come from.
	Binaries, Units []string
}

// Dependencies returns those of each unit of a target that can be built and whose sources actor
// may read, and the cycles among them. Binaries is filled in for the units that withBinaries accepts.
func (s *Service) Dependencies(ctx context.Context, actor account.User, ref Ref, withBinaries func(unit string) bool) (all []Dependencies, cycles [][]string, err error) {
	v, err := s.readSurvey(ctx, actor, ref)
	if err != nil || v.stock == nil {
		return nil, nil, err
	}
	g, err := s.grants(ctx, s.db, s.user(ctx, s.db, actor), v.project)
	if err != nil {
		return nil, nil, err
	}
	protected := func(unit string) bool { return !g.of(unit).sources }
	edges, groups := v.graph()
	for i, r := range v.recipes {
		if v.units[i].Fixed != "" || protected(r.unit) {
			continue
		}
		d := Dependencies{Unit: r.unit, Source: r.info().Name, Subpackages: r.info().Subpackages, Units: v.names(edges[i])}
		if withBinaries(r.unit) {
			d.Binaries = v.stock.triggers(r.recipe)
		}
		all = append(all, d)
	}
	for _, members := range groups {
		if names := v.names(members); !slices.ContainsFunc(names, protected) {
			cycles = append(cycles, names)
		}
	}
	return all, cycles, nil
}

func (k *stock) triggers(rec *plan.Recipe) (names []string) {
	if in := k.Inputs(rec); in.Root != nil {
		for _, p := range in.Root.Packages {
			if rec.Triggers(p.Binary.Name, p.Support) {
				names = append(names, p.Binary.Name)
			}
		}
	}
	return names
}

func (s *Service) readSurvey(ctx context.Context, actor account.User, ref Ref) (*survey, error) {
	st, err := s.readSetting(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	return s.survey(ctx, st)
}

// graph returns the dependencies among the units, by position. It needs a stock.
func (v *survey) graph() (edges, cycles [][]int32) {
	planner := &v.memory.planner
	planner.Lock()
	defer planner.Unlock()
	return planner.value.Dependencies(v.stock.Repository, v.units)
}

func (v *survey) names(positions []int32) []string {
	names := make([]string, len(positions))
	for i, position := range positions {
		names[i] = v.units[position].Name
	}
	slices.Sort(names)
	return names
}
