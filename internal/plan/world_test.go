package plan_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// world is a repository whose builds are imagined. Each unit yields a binary of its own name.
type world struct {
	t       *testing.T
	config  *prjconf.Config
	modes   plan.Modes
	base    *resolve.Pool
	units   []plan.Unit
	built   map[string]pkginfo.Binary
	origins map[string]string
	planner plan.Planner
	builds  int
	// content says what a build yields. By default that is the unit's source alone.
	content func(u *plan.Unit, stamp plan.Stamp) string
}

func newWorld(t *testing.T, base ...string) *world {
	w := &world{t: t, built: map[string]pkginfo.Binary{}, origins: map[string]string{}}
	w.config = &prjconf.Config{Arch: "x86_64", Type: "spec", BinaryType: pkginfo.RPM}
	w.content = func(u *plan.Unit, _ plan.Stamp) string { return u.Recipe.Source }
	w.distribute("1", base...)
	return w
}

// staticLinking makes a result depend on all of its root.
func staticLinking(u *plan.Unit, stamp plan.Stamp) string { return u.Recipe.Source + stamp.Content }

func (w *world) distribute(edition string, names ...string) {
	var binaries []pkginfo.Binary
	for _, name := range names {
		binaries = append(binaries, pkginfo.Binary{Format: pkginfo.RPM, Name: name, Version: "1", Release: edition, Arch: "noarch", Digest: "base " + name + edition})
	}
	w.base = resolve.NewPool(pkginfo.RPM, "x86_64", binaries)
}

func (w *world) unit(name string) *plan.Unit {
	i := slices.IndexFunc(w.units, func(u plan.Unit) bool { return u.Name == name })
	if i < 0 {
		i, w.units = len(w.units), append(w.units, plan.Unit{Name: name, Yields: []string{name}})
	}
	return &w.units[i]
}

func (w *world) commit(name, source string, requires ...string) *plan.Unit {
	u := w.unit(name)
	u.Recipe = &plan.Recipe{Source: name + source, Info: &recipe.Info{Name: name, Subpackages: []string{name}, Requires: requires}}
	return u
}

// plan also checks that what the planner remembers makes no difference.
func (w *world) plan() map[string]plan.Decision {
	w.t.Helper()
	own := resolve.NewPool(pkginfo.RPM, "x86_64", slices.Collect(maps.Values(w.built)))
	r := plan.NewRepository(w.config, []*resolve.Pool{own, w.base}, maps.Clone(w.origins))
	decisions := w.planner.Plan(r, w.modes, w.units)
	if fresh := new(plan.Planner).Plan(r, w.modes, w.units); !reflect.DeepEqual(decisions, fresh) {
		w.t.Fatalf("the planner decided\n%+v\nand a new one\n%+v", decisions, fresh)
	}
	byName := map[string]plan.Decision{}
	for i, d := range decisions {
		byName[w.units[i].Name] = d
	}
	return byName
}

func (w *world) build(u *plan.Unit, stamp plan.Stamp) {
	w.builds++
	u.Last, u.Outcome, u.Behind = &stamp, plan.Succeeded, false
	w.origins[u.Name] = stamp.Source
	w.built[u.Name] = pkginfo.Binary{
		Format: pkginfo.RPM, Name: u.Name, Version: "1", Release: fmt.Sprint(w.builds), Arch: "noarch",
		Digest: fmt.Sprint(w.builds), Content: w.content(u, stamp),
	}
}

// settle builds until nothing is due, and returns the builds, those of one plan joined by "+".
func (w *world) settle() (order string) {
	w.t.Helper()
	for range 500 {
		decisions, separator := w.plan(), " "
		for i := range w.units {
			if u := &w.units[i]; decisions[u.Name].Code == plan.Scheduled {
				w.build(u, decisions[u.Name].Stamp)
				order, separator = order+separator+u.Name, "+"
			}
		}
		if separator == " " {
			for name, d := range decisions {
				if d.Code.Pending() {
					w.t.Fatalf("nothing is scheduled, yet %s is %s: %s", name, d.Code, d.Details)
				}
			}
			return order[min(1, len(order)):]
		}
	}
	w.t.Fatalf("the builds never end: %s", order)
	return ""
}

func (w *world) wantBuilds(want string) {
	w.t.Helper()
	if got := w.settle(); got != want {
		w.t.Fatalf("built %q, want %q", got, want)
	}
}

func (w *world) wantState(name string, code plan.Code, details string) {
	w.t.Helper()
	if d := w.plan()[name]; d.Code != code || d.Details != details {
		w.t.Fatalf("%s is %s %q, want %s %q", name, d.Code, d.Details, code, details)
	}
}
