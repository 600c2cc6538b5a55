package plan

import (
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/packhouse-build/packhouse/internal/resolve"
)

// Planner plans one repository and architecture, again and again. It remembers the roots
// of the last plan to save work, and gives the same decisions as a new one would. The zero
// value is ready; it is not safe for concurrent use.
type Planner struct {
	repository *Repository
	roots      map[*Recipe]*root

	mu sync.Mutex
	// ids numbers the names of binaries, so that a root takes four bytes a package.
	ids      map[string]int32
	binaries []binary
}

type binary struct{ name, identity string }

// root is what a plan needs to know of a recipe's Inputs.
type root struct {
	// key is empty if there is no root.
	key     string
	stamp   Stamp
	problem *resolve.Unresolvable
	// triggers are the packages whose change rebuilds the recipe. others are the rest, and
	// those that the resolver tried in vain.
	triggers, others []int32
	// local says that one of the triggers is from the repository's own pool.
	local bool
	// wanted are the names in the requirements that cannot be met.
	wanted []int32
}

// Modes are a repository's settings, and its surroundings at the time of a plan.
type Modes struct {
	// Rebuild is transitive, direct or local, and Block is all, local or never. Empty means the first.
	Rebuild, Block string
	// Busy names the binaries that other repositories of the path are about to replace.
	Busy []string
}

// Plan returns a decision for each unit.
func (p *Planner) Plan(r *Repository, modes Modes, units []Unit) []Decision {
	return p.newPass(r, modes, units).decide()
}

// resolve returns the root of each unit that has a recipe.
func (p *Planner) resolve(r *Repository, units []Unit) []*root {
	valid := p.stillValid(r)
	roots := make([]*root, len(units))
	var due []int
	for i := range units {
		if units[i].Fixed != "" {
			continue
		}
		if roots[i] = p.roots[units[i].Recipe]; roots[i] == nil || !valid(units[i].Recipe, roots[i]) {
			due = append(due, i)
		}
	}
	var (
		wg   sync.WaitGroup
		next atomic.Int64
	)
	for range min(runtime.GOMAXPROCS(0), len(due)) {
		wg.Go(func() {
			for n := next.Add(1); n <= int64(len(due)); n = next.Add(1) {
				roots[due[n-1]] = p.newRoot(r, units[due[n-1]].Recipe)
			}
		})
	}
	wg.Wait()

	p.repository, p.roots = r, make(map[*Recipe]*root, len(units))
	for i, root := range roots {
		if root != nil {
			p.roots[units[i].Recipe] = root
		}
	}
	return roots
}

// stillValid returns a test of whether the remembered root of a recipe holds for r.
func (p *Planner) stillValid(r *Repository) func(*Recipe, *root) bool {
	if p.repository == nil || p.repository.Config != r.Config {
		p.ids, p.binaries = map[string]int32{}, nil
	}
	if r == p.repository || len(p.binaries) == 0 {
		return func(*Recipe, *root) bool { return r == p.repository }
	}
	changes := r.solver.ChangesSince(p.repository.solver)
	touched := make([]bool, len(p.binaries))
	for id, b := range p.binaries {
		touched[id] = changes.TouchPackage(b.name)
	}
	isTouched := func(id int32) bool { return touched[id] }
	return func(rec *Recipe, root *root) bool {
		return root.problem == nil && !slices.ContainsFunc(root.triggers, isTouched) &&
			!slices.ContainsFunc(root.others, isTouched) && !changes.TouchRequest(rec.request())
	}
}

func (p *Planner) newRoot(r *Repository, rec *Recipe) *root {
	in := r.Inputs(rec)
	root := &root{key: in.Key, problem: in.Problem}
	var packages []resolve.Selected
	if in.Root != nil {
		root.stamp, packages = r.Stamp(rec, in.Root), in.Root.Packages
		root.triggers = make([]int32, 0, len(packages))
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range packages {
		id := p.intern(s.Binary.Name)
		p.binaries[id].identity = s.Binary.Identity()
		if rec.Triggers(s.Binary.Name, s.Support) {
			root.triggers, root.local = append(root.triggers, id), root.local || s.Pool == 0
		} else {
			root.others = append(root.others, id)
		}
	}
	if in.Root != nil {
		for _, name := range in.Root.Tried {
			root.others = append(root.others, p.intern(name))
		}
	}
	if in.Problem != nil {
		for _, problem := range in.Problem.Problems {
			for name := range strings.FieldsFuncSeq(problem.Requirement, isRelationSyntax) {
				root.wanted = append(root.wanted, p.intern(name))
			}
		}
	}
	return root
}

func isRelationSyntax(c rune) bool { return strings.ContainsRune(" ()|:<=>", c) }

func (p *Planner) intern(name string) int32 {
	id, ok := p.ids[name]
	if !ok {
		id = int32(len(p.binaries))
		p.ids[name], p.binaries = id, append(p.binaries, binary{name: name})
	}
	return id
}
