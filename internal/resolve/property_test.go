package resolve

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

// A world is small enough to try every subset of its packages. Its relations are names,
// "(a or b)" and "(a if b)".
const (
	worldSize = 9
	worlds    = 1500
)

type world struct {
	packages []pkginfo.Binary
	config   prjconf.Config
	request  Request
}

func randomName(r *rand.Rand) string {
	if r.IntN(3) == 0 {
		return fmt.Sprint("v", r.IntN(3))
	}
	return fmt.Sprint("p", r.IntN(worldSize))
}

func randomRelations(r *rand.Rand, most int) (relations []string) {
	for range r.IntN(most + 1) {
		relation := randomName(r)
		if form := r.IntN(5); form < 3 {
			relation = "(" + relation + []string{" or ", " or ", " if "}[form] + randomName(r) + ")"
		}
		relations = append(relations, relation)
	}
	return relations
}

func randomPackage(r *rand.Rand, i int) pkginfo.Binary {
	b := pkginfo.Binary{Name: fmt.Sprint("p", i), Version: "1", Arch: "noarch", Requires: randomRelations(r, 2)}
	for range r.IntN(2) {
		b.Provides = append(b.Provides, fmt.Sprint("v", r.IntN(3)))
	}
	for range r.IntN(2) {
		b.Conflicts = append(b.Conflicts, randomName(r))
	}
	return b
}

func randomWorld(r *rand.Rand, flags ...string) world {
	w := world{config: prjconf.Config{ExpandFlags: flags, Required: randomRelations(r, 1), Support: randomRelations(r, 1)}}
	w.config.Prefer = []string{fmt.Sprint("p", r.IntN(worldSize))}
	w.request.Requires = append(randomRelations(r, 2), randomName(r))
	for i := range worldSize {
		w.packages = append(w.packages, randomPackage(r, i))
	}
	return w
}

// solver makes every third package local.
func (w world) solver() *Solver {
	var local, others []pkginfo.Binary
	for _, b := range w.packages {
		if b.Name[1]%3 == 0 {
			local = append(local, b)
		} else {
			others = append(others, b)
		}
	}
	return NewSolver(&w.config, []*Pool{NewPool(pkginfo.RPM, "x86_64", local), NewPool(pkginfo.RPM, "x86_64", others)})
}

func (w world) shuffled(r *rand.Rand) world {
	shuffle := func(list []string) []string {
		list = slices.Clone(list)
		r.Shuffle(len(list), reflect.Swapper(list))
		return list
	}
	w.packages, w.request.Requires = slices.Clone(w.packages), shuffle(w.request.Requires)
	r.Shuffle(worldSize, reflect.Swapper(w.packages))
	for i := range w.packages {
		w.packages[i].Requires = shuffle(w.packages[i].Requires)
	}
	return w
}

func provided(set []*pkginfo.Binary, name string, except *pkginfo.Binary) bool {
	return slices.ContainsFunc(set, func(b *pkginfo.Binary) bool {
		return b != except && (b.Name == name || slices.Contains(b.Provides, name))
	})
}

func holds(set []*pkginfo.Binary, relation string) bool {
	left, rest, rich := strings.Cut(strings.Trim(relation, "()"), " ")
	if op, right, _ := strings.Cut(rest, " "); rich && provided(set, right, nil) == (op == "or") {
		return true
	}
	return provided(set, left, nil)
}

// sound reports whether a set meets the goals, is closed, and is free of conflicts.
func sound(set []*pkginfo.Binary, goals []string) bool {
	unmet := func(relation string) bool { return !holds(set, relation) }
	return !slices.ContainsFunc(goals, unmet) && !slices.ContainsFunc(set, func(b *pkginfo.Binary) bool {
		return slices.ContainsFunc(b.Requires, unmet) || slices.ContainsFunc(b.Conflicts, func(name string) bool { return provided(set, name, b) })
	})
}

func (w world) goals() []string {
	return slices.Concat(w.config.Required, w.config.Support, w.request.Requires)
}

func (w world) hasRoot() bool {
	for bits := range 1 << worldSize {
		var set []*pkginfo.Binary
		for i := range w.packages {
			if bits>>i&1 != 0 {
				set = append(set, &w.packages[i])
			}
		}
		if sound(set, w.goals()) {
			return true
		}
	}
	return false
}

func (w world) check(t *testing.T, root *Root) {
	t.Helper()
	var set []*pkginfo.Binary
	for _, layer := range root.Layers(isLocal) {
		for _, p := range layer {
			set = append(set, p.Binary)
			if chain := root.Why(p.Binary.Name); chain[0].From != "" || chain[len(chain)-1].Package != p.Binary.Name {
				t.Fatalf("the chain to %s is %v in %+v", p.Binary.Name, chain, w)
			}
		}
		if !sound(set, nil) {
			t.Fatalf("the layer %s of %s is not closed in %+v", names(layer), names(root.Packages), w)
		}
	}
	if len(set) != len(root.Packages) || !sound(set, w.goals()) {
		t.Fatalf("%s is no root in %+v", names(root.Packages), w)
	}
}

func TestRootsAreSoundAndIndependentOfOrder(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	roots := 0
	for i := range worlds {
		w := randomWorld(r, []string{"autoprefer"}[:i%2]...)
		root, err := w.solver().Expand(w.request)
		other := w.shuffled(r)
		if got, want := outcome(other.solver().Expand(other.request)), outcome(root, err); got != want {
			t.Fatalf("got %q, but in another order %q, in %+v", want, got, w)
		}
		if err == nil {
			roots++
			w.check(t, root)
		}
	}
	if roots < worlds/5 {
		t.Errorf("only %d worlds have a root", roots)
	}
}

func TestAutoPreferFindsEveryRoot(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range worlds {
		w := randomWorld(r, "autoprefer")
		if _, err := w.solver().Expand(w.request); (err == nil) != w.hasRoot() {
			t.Fatalf("got the error %v in %+v", err, w)
		}
	}
}

func TestUntouchedRootsStayTheSame(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	untouched := 0
	for range 4 * worlds {
		w := randomWorld(r, "autoprefer")
		before := w.solver()
		root, err := before.Expand(w.request)
		i := r.IntN(worldSize)
		w.packages[i] = randomPackage(r, i)
		after := w.solver()
		changes := after.ChangesSince(before)
		if err != nil || changes.TouchRequest(w.request) ||
			slices.ContainsFunc(slices.Concat(strings.Fields(names(root.Packages)), root.Tried), changes.TouchPackage) {
			continue
		}
		untouched++
		if again, err := after.Expand(w.request); err != nil || !reflect.DeepEqual(again.Packages, root.Packages) {
			t.Fatalf("%s became %s in %+v", names(root.Packages), outcome(again, err), w)
		}
	}
	if untouched < worlds/10 {
		t.Errorf("only %d roots were untouched", untouched)
	}
}

func TestSolverIsShared(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for range 50 {
		w := randomWorld(r, "autoprefer")
		shared := w.solver()
		var wg sync.WaitGroup
		for range 8 {
			request := Request{Requires: randomRelations(r, 3)}
			wg.Go(func() {
				if got, want := outcome(shared.Expand(request)), outcome(w.solver().Expand(request)); got != want {
					t.Errorf("got %q from a shared solver, and %q from a new one", got, want)
				}
			})
		}
		wg.Wait()
	}
}

func FuzzExpand(f *testing.F) {
	f.Add("(fig if plum else pear)", "(pear unless fig)", "fruit = 1")
	f.Add("fig:any (>= 1) | fruit", "pear (<< 2)", "fruit (= 1)")
	f.Add("((fig or pear) with fruit)", "(fig and pear)", "/bin/sh")
	config := &prjconf.Config{ExpandFlags: []string{"autoprefer", "dorecommends", "dosupplements"}, Support: []string{"pear"}}
	f.Fuzz(func(t *testing.T, first, second, third string) {
		for _, format := range []pkginfo.Format{pkginfo.RPM, pkginfo.Deb} {
			all := binaries(t, format, "fig\npear\nplum")
			all[0].Provides, all[0].Recommends, all[0].Obsoletes = []string{third}, []string{second}, []string{first}
			all[2].Requires, all[2].Conflicts, all[2].Supplements = []string{first}, []string{second}, []string{third}
			s := NewSolver(config, []*Pool{NewPool(format, "x86_64", all)})
			for _, request := range []Request{{Requires: []string{"plum"}}, {Requires: []string{first}, Conflicts: []string{second}}} {
				root, err := s.Expand(request)
				if err != nil {
					if err.Error() == "" {
						t.Error("the error is empty")
					}
					continue
				}
				for _, p := range slices.Concat(root.Layers(isLocal)...) {
					if root.Why(p.Binary.Name) == nil {
						t.Errorf("%s has no reason", p.Binary.Name)
					}
				}
			}
		}
	})
}
