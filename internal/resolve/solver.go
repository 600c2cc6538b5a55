package resolve

import (
	"slices"
	"sync"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

const (
	// MaxRetries bounds how often one search starts again with another candidate under autoprefer.
	MaxRetries = 200
	// MaxSteps bounds the packages, dependencies and conflicts that one search looks at in all.
	MaxSteps = 20_000_000
)

// Solver expands requests against one path of pools. It is safe for concurrent use.
type Solver struct {
	*graph
	config *prjconf.Config
	// criteria settle choices, the strongest first.
	criteria    []criterion
	shared      func() *base
	supplements func() []supplement
	searches    sync.Pool
}

// Root is the set of packages that a build runs in.
type Root struct {
	// Packages is sorted by name, and has no name twice.
	Packages []Selected
	// Tried names the packages that were tried and given up on the way; see [Changes].
	Tried []string

	solver  *Solver
	request Request
}

// base is the state of a search that has met the configuration's goals.
type base struct {
	task *task
	// ok is false where these goals cannot be met without the recipe's help, or at all.
	ok      bool
	trail   []entry
	bans    []ban
	waiting []need
	tried   []*node
	// byName lists the packages by name.
	byName []*node
	// hasSupport says that some package is there for Support alone.
	hasSupport bool
}

// NewSolver returns a solver for pools of one format, in path order: a package hides those of
// its name in later pools. Its cost does not depend on the size of the pools.
func NewSolver(config *prjconf.Config, pools []*Pool) *Solver {
	format, syntax := config.BinaryType, syntaxOf(config.BinaryType, config.Arch)
	if len(pools) > 0 {
		format, syntax = pools[0].format, pools[0].syntax
	}
	s := &Solver{config: config, graph: &graph{
		pools: slices.Clone(pools), syntax: syntax, settings: readSettings(config), fileProvides: config.FileProvides,
		nodes: map[string]*node{}, relations: map[relationKey]relation{},
	}}
	s.criteria = criteriaFor(s.settings, format)
	s.shared = sync.OnceValue(func() *base { return s.newBase(Request{}) })
	s.supplements = sync.OnceValue(s.readSupplements)
	s.searches.New = func() any { return &search{Solver: s, recommendations: map[*node][]*clause{}} }
	return s
}

// Expand returns the root for a request. Its error is always an *Unresolvable.
func (s *Solver) Expand(request Request) (*Root, error) {
	x := s.searches.Get().(*search)
	defer s.searches.Put(x)
	if problems := x.expand(request); len(problems) > 0 {
		return nil, &Unresolvable{problems}
	}
	return &Root{Packages: x.selected(), Tried: x.givenUp(), solver: s, request: request}, nil
}

func (s *Solver) newBase(request Request) *base {
	x := s.searches.Get().(*search)
	defer s.searches.Put(x)
	b := &base{task: s.baseTask(request)}
	x.tried = nil
	b.ok = len(x.solve(&base{}, b.task)) == 0
	if b.tried = x.tried; !b.ok {
		b.tried = x.appendInstalled(b.tried, 0)
		return b
	}
	x.classify(b.task.goals)
	b.trail, b.bans, b.waiting = slices.Clone(x.trail), slices.Clone(x.bans), slices.Clone(x.waiting)
	b.byName = x.appendInstalled(nil, 0)
	slices.SortFunc(b.byName, compareNodes)
	b.hasSupport = slices.ContainsFunc(b.trail, func(e entry) bool { return e.traits&needed == 0 })
	return b
}

// expand leaves the request's root in x, or returns why there is none. It builds on the base
// set, and lets go of that set's choices only if they stand in the way.
func (x *search) expand(request Request) []Problem {
	b := x.shared()
	if len(request.Ignores) > 0 || slices.ContainsFunc(request.Subpackages, x.yieldsTo) {
		b = x.newBase(request)
	}
	t := x.recipeTask(request)
	t.ignores = append(t.ignores, b.task.ignores...)
	x.tried = slices.Clone(b.tried)
	if b.ok {
		if len(x.solve(b, t)) == 0 {
			if b.hasSupport {
				x.spread(needed, t.goals, fromRecipe)
			}
			return nil
		}
		x.tried = x.appendInstalled(x.tried, 0)
	}
	t.goals, t.problems = slices.Concat(b.task.goals, t.goals), slices.Concat(b.task.problems, t.problems)
	problems := x.solve(&base{}, t)
	if len(problems) == 0 {
		x.classify(t.goals)
	}
	return problems
}

// selected returns what is installed, by name.
func (x *search) selected() []Selected {
	fixed := x.base.byName
	x.scratch = x.appendInstalled(x.scratch[:0], len(fixed))
	added := x.scratch
	slices.SortFunc(added, compareNodes)
	packages := make([]Selected, len(x.trail))
	for i := range packages {
		var n *node
		if len(added) == 0 || len(fixed) > 0 && compareNodes(fixed[0], added[0]) < 0 {
			n, fixed = fixed[0], fixed[1:]
		} else {
			n, added = added[0], added[1:]
		}
		t := x.entryOf(n).traits
		packages[i] = Selected{
			Binary: n.binary, Pool: int(n.pool),
			Preinstall: t&preinstalled != 0, Base: t&inBase != 0, Support: t&(inBase|needed) == inBase,
		}
	}
	return packages
}

func (x *search) givenUp() []string {
	var names []string
	for _, n := range x.tried {
		if !x.has(n) {
			names = append(names, n.name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
