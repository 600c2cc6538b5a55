package build

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/kinds"
	"github.com/packhouse-build/packhouse/internal/source"
)

// parsed is one unit's recipe as of the latest revision.
type parsed struct {
	unit string
	head *head
	*reading
}

// reading is what a recipe says. It is immutable, and kept while its first three fields hold.
type reading struct {
	tree   *tree
	config *prjconf.Config
	answer string

	file string
	// recipe is nil if none could be read.
	recipe *plan.Recipe
	needs  constraint.Set
	// fixed and details are the unit's state if it cannot be built.
	fixed   plan.Code
	details string
}

// info returns nil where there is no recipe.
func (r *parsed) info() *recipe.Info {
	if r == nil || r.recipe == nil {
		return nil
	}
	return r.recipe.Info
}

func (r *parsed) syncTag() string { return cmp.Or(r.head.SyncTag, r.info().SyncTag) }

// allRecipes returns the units of a target, sorted by name.
func (s *Service) allRecipes(ctx context.Context, st *setting, heads []*head, rows map[string]*unit) ([]*parsed, error) {
	found, flavors := make([][]*parsed, len(heads)), map[string][]string{}
	for name := range rows {
		if pkg, flavor := splitUnit(name); flavor != "" {
			flavors[pkg] = append(flavors[pkg], name)
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	workers := runtime.GOMAXPROCS(0)
	for worker := range workers {
		group.Go(func() (err error) {
			for i := worker; i < len(heads) && err == nil; i += workers {
				found[i], err = s.packageRecipes(ctx, st, heads[i], rows, flavors)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	all := slices.Concat(found...)
	slices.SortFunc(all, func(a, b *parsed) int { return strings.Compare(a.unit, b.unit) })
	return all, nil
}

func (s *Service) packageRecipes(ctx context.Context, st *setting, head *head, rows map[string]*unit, flavors map[string][]string) (all []*parsed, err error) {
	t, err := s.tree(ctx, st, head)
	if err != nil {
		return nil, err
	}
	names := t.units(head.Name)
	if t.problem != "" {
		// The flavors keep their results until it is known which there are.
		names = append(names[:1], flavors[head.Name]...)
	}
	for _, name := range names {
		answer := ""
		if row := rows[name]; row != nil {
			answer = row.answer
		}
		r, err := s.cachedRecipe(ctx, st, head, t, name, answer)
		if err != nil {
			return nil, err
		}
		all = append(all, r)
	}
	return all, nil
}

// oneRecipe returns a unit's recipe, or nil if there is no such unit.
func (s *Service) oneRecipe(ctx context.Context, st *setting, u *unit) (*parsed, error) {
	pkg, _ := splitUnit(u.name)
	head, err := s.head(ctx, st, pkg)
	if head == nil {
		return nil, err
	}
	t, err := s.tree(ctx, st, head)
	if err != nil || !slices.Contains(t.units(pkg), u.name) {
		return nil, err
	}
	return s.cachedRecipe(ctx, st, head, t, u.name, u.answer)
}

func (s *Service) cachedRecipe(ctx context.Context, st *setting, head *head, t *tree, unit, answer string) (*parsed, error) {
	r := &parsed{unit, head, st.memory.readings.get(unit)}
	if r.reading != nil && r.tree == t && r.config == st.config && r.answer == answer {
		return r, nil
	}
	r.reading = &reading{tree: t, config: st.config, answer: answer}
	if err := r.read(ctx, s.blobs, st); err != nil {
		return nil, err
	}
	st.memory.readings.put(unit, r.reading)
	return r, nil
}

// read fills in a new reading. What is wrong with the recipe becomes its state, not an error.
func (r *parsed) read(ctx context.Context, blobs blob.Store, st *setting) error {
	pkg, flavor := splitUnit(r.unit)
	switch t := r.tree; {
	case t.problem != "":
		r.fixed, r.details = plan.Broken, t.problem
	case t.aggregate != nil && r.file == "" && flavor != "":
		r.fixed, r.details = plan.Excluded, "an aggregate has no flavors"
	case t.aggregate != nil && r.file == "":
		r.fixed, r.details = aggregating, "it takes the results of other packages, and has no root"
	case t.derived() && r.file == "" && flavor != "":
		r.fixed, r.details = plan.Excluded, "a patchinfo or a channel has no flavors"
	case t.derived() && r.file == "":
		r.fixed, r.details = collecting, "it takes the results of other packages, and has no root"
	case st.kind == nil:
		r.fixed, r.details = plan.Broken, "the repository has no known build type"
	case len(t.files) == 0:
		r.fixed, r.details = plan.Broken, "no source uploaded"
	case r.file != "":
	case slices.Contains(t.names(), "_preinstallimage"):
		r.fixed, r.details = plan.Excluded, "a _preinstallimage is needless: workers keep the layers of every root by themselves"
	case t.multibuild.SkipPlain && flavor == "":
		r.fixed, r.details = plan.Excluded, "_multibuild says to build only the flavors"
	default:
		r.file, r.fixed, r.details = plan.ChooseRecipe(t.names(), st.kind.Name(), pkg, flavor, st.Repository, len(t.multibuild.Flavors) > 0)
	}
	if r.fixed != "" {
		return nil
	}
	in := r.input(ctx, blobs, st)
	info, err := st.kind.Parse(in.Input)
	if in.trouble != nil {
		return in.trouble
	}
	if err == nil {
		r.recipe = &plan.Recipe{Source: plan.Hash(r.tree.hash, r.file, flavor), Info: info}
		if st.hasFlagFor("useccache", r.unit) {
			tool, _ := st.config.BuildFlag("ccachetype")
			r.recipe.Tools = []string{cmp.Or(tool, "ccache")}
			// The cache is the project's own doing, so no other may adopt what comes of it.
			in.place[0] = fmt.Sprint(st.Project, " ", st.born)
		}
		if in.place != [2]string{} {
			r.recipe.Place = strings.Join(in.place[:], "/")
		}
		err = r.complete(st)
	}
	if err != nil {
		r.fixed, r.details = plan.Broken, err.Error()
	}
	return nil
}

func (r *parsed) input(ctx context.Context, blobs blob.Store, st *setting) *input {
	_, flavor := splitUnit(r.unit)
	return r.tree.input(ctx, blobs, st, r.file, flavor)
}

// complete takes in a stored answer, and gathers the constraints.
func (r *parsed) complete(st *setting) (err error) {
	var stored answer
	if json.Unmarshal([]byte(r.answer), &stored) == nil && stored.For == r.answerFor(st) {
		r.recipe = r.answered(&stored)
	}
	// A guess is no reason to leave a package out.
	if info := r.info(); info.Excluded != "" && (len(info.Inexact) == 0 || stored.Info == info) {
		r.fixed, r.details = plan.Excluded, info.Excluded
	}
	r.needs, err = r.constraints(st, r.tree.constraints)
	return err
}

// constraints merges those of the configuration, of a _constraints file and of the recipe.
func (r *parsed) constraints(st *setting, file []byte) (constraint.Set, error) {
	inConfig, err := constraint.Lines(st.config.Constraints)
	if err != nil {
		return nil, fmt.Errorf("project config: %w", err)
	}
	var inFile, inRecipe constraint.Set
	if file != nil {
		if inFile, err = constraint.File(file, st.Arch, r.unit); err != nil {
			return nil, fmt.Errorf("%s: %w", constraint.FileName, err)
		}
	}
	if r.recipe != nil {
		if inRecipe, err = constraint.Lines(r.info().Constraints); err != nil {
			return nil, fmt.Errorf("%s: %w", r.file, err)
		}
	}
	merged := inConfig.With(inFile).With(inRecipe)
	return merged, merged.Check()
}

// answerFor identifies what an answer depends on besides the root.
func (r *parsed) answerFor(st *setting) string {
	return plan.Hash(r.recipe.Source, st.configHash)
}

func (r *parsed) answered(a *answer) *plan.Recipe {
	rec := *r.recipe
	rec.Info, rec.AskedIn = a.Info, a.In
	return &rec
}

// Versions returns the function by which the source service counts commits. It reads a
// recipe under no project's configuration, so that the same files always give the same version.
func Versions(blobs blob.Store) source.VersionFunc {
	return func(ctx context.Context, _ int64, pkg string, files []source.File) string {
		t := &tree{files: recipeFiles(files), drafts: map[string][]byte{}}
		for _, kind := range kinds.All() {
			file, _, _ := plan.ChooseRecipe(t.names(), kind.Name(), pkg, "", "", false)
			if file == "" {
				continue
			}
			config, err := prjconf.ParseText("Type: "+kind.Name()+"\n", "x86_64")
			if err != nil {
				continue
			}
			st := &setting{target: &target{}, config: config}
			if info, err := kind.Parse(t.input(ctx, blobs, st, file, "").Input); err == nil && info.Version != "" {
				return info.Version
			}
		}
		return source.UnknownVersion
	}
}
