package plan_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/plan"
)

func chain(t *testing.T) *world {
	w := newWorld(t, "cc")
	w.commit("pear", "1", "fig")
	w.commit("fig", "1", "plum")
	w.commit("plum", "1", "cc")
	w.commit("loner", "1")
	return w
}

func TestPackagesBuildInDependencyOrder(t *testing.T) {
	w := chain(t)
	w.wantState("fig", plan.Blocked, "plum")
	w.wantState("pear", plan.Blocked, "fig")
	if d := w.plan(); d["plum"].Chain != 3*d["loner"].Chain {
		t.Errorf("the chain of three weighs %d, and a lone package %d", d["plum"].Chain, d["loner"].Chain)
	}
	w.wantBuilds("plum+loner fig pear")
	w.wantBuilds("")
}

func TestOwnBuildIsAwaitedAlthoughTheDistributionHasOne(t *testing.T) {
	w := newWorld(t, "plum")
	w.commit("fig", "1", "plum")
	w.commit("plum", "1")
	w.wantBuilds("plum fig")
}

func TestRebuildModes(t *testing.T) {
	for _, test := range []struct {
		name, mode string
		content    func(*plan.Unit, plan.Stamp) string
		want       string
	}{
		{"an unchanged result stops the rebuilds", "", nil, "plum fig"},
		{"a changed result goes on", "transitive", staticLinking, "plum fig pear"},
		{"direct follows sources only", "direct", staticLinking, "plum fig"},
		{"local follows nothing", "local", staticLinking, "plum"},
	} {
		t.Run(test.name, func(t *testing.T) {
			w := chain(t)
			if w.modes.Rebuild = test.mode; test.content != nil {
				w.content = test.content
			}
			w.settle()
			w.commit("plum", "2", "cc")
			w.wantBuilds(test.want)
		})
	}
}

func TestCauses(t *testing.T) {
	for cause, change := range map[plan.Cause]func(w *world){
		plan.NewBuild:     func(w *world) { w.unit("plum").Last = nil },
		plan.SourceChange: func(w *world) { w.commit("plum", "2", "cc") },
		plan.Requested:    func(w *world) { w.unit("plum").Request++ },
		plan.CounterSync:  func(w *world) { w.unit("plum").Behind = true },
		plan.MetaChange:   func(w *world) { w.distribute("2", "cc") },
		plan.ConfigChange: func(w *world) { w.config = new(*w.config); w.config.Macros = "%ripe 1\n" },
	} {
		w := chain(t)
		w.settle()
		change(w)
		if d := w.plan()["plum"]; d.Code != plan.Scheduled || d.Cause != cause {
			t.Errorf("want %q, got %s for %q", cause, d.Code, d.Cause)
		}
	}
}

func TestChangesThatCannotReachAResultBuildNothing(t *testing.T) {
	w := newWorld(t, "checker", "plum")
	w.config.Support = []string{"checker"}
	w.commit("fig", "1")
	w.commit("plum", "1", "plum")
	w.wantBuilds("fig+plum")
	w.distribute("2", "checker", "plum", "newcomer")
	w.config = new(*w.config)
	w.config.Prefer, w.config.BuildFlags = []string{"newcomer"}, []string{"useccache:fig"}
	w.wantBuilds("")
}

func TestKeyIgnoresTheProjectUnlessSomethingUsesIt(t *testing.T) {
	key := func(project, macros, place string) string {
		w := newWorld(t)
		var err error
		if w.config, err = prjconf.Parse([]prjconf.Part{{Project: project, Repository: "r", Text: "Type: spec\nMacros:\n" + macros}}, project, "r", "x86_64"); err != nil {
			t.Fatal(err)
		}
		w.commit("fig", "1").Recipe.Place = place
		return w.plan()["fig"].Key
	}
	if key("a", "%ripe 1\n", "") != key("b", "%ripe 1\n", "") {
		t.Error("the name of the project changed the key")
	}
	if key("a", "%vendor %_project\n", "") == key("b", "%vendor %_project\n", "") {
		t.Error("a macro that uses the project's name did not change the key")
	}
	if key("a", "", "a") == key("b", "", "b") {
		t.Error("a recipe that uses the project's name has one key in two projects")
	}
	if key("a", "%make a \\\nb\n", "") == key("a", "%make a \\\n%_project ; rot \\\nb\n", "") {
		t.Error("a line that looks like the project's name is left out of the key")
	}
}

func TestBlockModes(t *testing.T) {
	for mode, want := range map[string][2]plan.Code{
		"all": {plan.Blocked, plan.Blocked}, "local": {plan.Blocked, plan.Scheduled}, "never": {plan.Scheduled, plan.Scheduled},
	} {
		w := newWorld(t, "plum", "cc")
		w.modes = plan.Modes{Block: mode, Busy: []string{"cc"}}
		w.commit("plum", "1")
		w.commit("fig", "1", "plum")
		w.commit("pear", "1", "cc")
		if d := w.plan(); [2]plan.Code{d["fig"].Code, d["pear"].Code} != want {
			t.Errorf("block=%s: fig is %s and pear %s", mode, d["fig"].Code, d["pear"].Code)
		}
	}
}

func TestMissingPackagesAreExplained(t *testing.T) {
	w := newWorld(t)
	w.commit("egg", "1", "hen")
	w.commit("hen", "1", "egg")
	w.commit("fig", "1", "plum")
	w.commit("plum", "1")
	plum := w.unit("plum")
	plum.Last, plum.Outcome, plum.Failure = new(w.plan()["plum"].Stamp), plan.Failed, "make failed"
	w.wantState("plum", plan.Failed, "make failed")
	for name, want := range map[string]string{"egg": "dependency cycle: egg, hen", "fig": "plum comes from plum, which is failed"} {
		if d := w.plan()[name]; d.Code != plan.Unresolvable || !strings.HasPrefix(d.Details, "nothing provides") || !strings.HasSuffix(d.Details, want) {
			t.Errorf("%s is %s: %s", name, d.Code, d.Details)
		}
	}
}

func TestRunningBuildIsOutdatedByItsSourcesOnly(t *testing.T) {
	w := newWorld(t, "cc")
	w.commit("fig", "1", "cc")
	w.unit("fig").Running = new(w.plan()["fig"].Stamp)
	w.distribute("2", "cc")
	if d := w.plan()["fig"]; d.Code != plan.Building || d.Outdated {
		t.Errorf("after a change of the root: %+v", d)
	}
	w.commit("fig", "2", "cc")
	if d := w.plan()["fig"]; d.Code != plan.Scheduled || !d.Outdated {
		t.Errorf("after a commit: %+v", d)
	}
}

func TestInexactRecipeIsAskedOncePerRoot(t *testing.T) {
	w := newWorld(t, "cc")
	fig := w.commit("fig", "1", "cc", "ghost")
	fig.Recipe.Info.Inexact = []string{"line 3: %(...)"}
	d := w.plan()["fig"]
	if d.Code != plan.Scheduled || !d.Probe {
		t.Fatalf("a doubtful requirement gave %+v", d)
	}
	fig.Recipe = &plan.Recipe{Source: fig.Recipe.Source, Info: fig.Recipe.Info, AskedIn: d.Key}
	if d := w.plan()["fig"]; d.Code != plan.Unresolvable {
		t.Fatalf("a confirmed requirement gave %+v", d)
	}
	w.distribute("2", "cc")
	if d := w.plan()["fig"]; !d.Probe {
		t.Fatalf("new tools, which may answer differently, gave %+v", d)
	}
}

func TestCycles(t *testing.T) {
	w := newWorld(t, "egg", "hen")
	w.commit("egg", "1", "hen")
	w.commit("hen", "1", "egg")
	w.commit("omelette", "1", "egg")
	w.wantBuilds("egg hen egg omelette")

	w.content = staticLinking
	w.commit("hen", "2", "egg")
	w.wantBuilds("hen egg hen egg hen egg omelette")
	if d := w.plan()["hen"]; d.Code != plan.Succeeded || !strings.Contains(d.Details, "still changed after 3 rounds") {
		t.Errorf("a cycle that never settles ends as %+v", d)
	}
	w.unit("egg").Request++
	if order := w.settle(); !strings.HasPrefix(order, "egg hen") {
		t.Errorf("a rebuild in an exhausted cycle built %q", order)
	}
}

func TestSharedCounterCannotKeepBuildsGoing(t *testing.T) {
	w := newWorld(t)
	w.content = func(*plan.Unit, plan.Stamp) string { return fmt.Sprint(w.builds) }
	w.commit("plum", "1").SyncTag = "stones"
	w.commit("jam", "1", "plum").SyncTag = "stones"
	w.wantBuilds("plum jam")
	for _, want := range []string{"plum jam", "plum jam", "plum"} {
		// Each build of jam has raised the counter.
		w.unit("plum").Behind = true
		w.wantBuilds(want)
	}
}

// Whatever the graph, the builds end, and no package outside a cycle is built twice.
func TestRandomGraphsSettle(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	names := strings.Fields("a b c d e f g h")
	for range 40 {
		w := newWorld(t, names...)
		w.content = staticLinking
		for round := range 3 {
			for _, name := range names {
				if round == 0 || random.IntN(4) == 0 {
					w.commit(name, fmt.Sprint(round), []string{names[random.IntN(8)], names[random.IntN(8)]}[:random.IntN(3)]...)
				}
			}
			order := w.settle()
			for name, d := range w.plan() {
				if n := strings.Count(order, name); d.Code != plan.Succeeded || n > plan.MaxRounds || n > 1 && d.Cycle == nil {
					t.Fatalf("%s is %s after %q", name, d.Code, order)
				}
			}
		}
	}
}

func TestCounterNeverGoesBackwards(t *testing.T) {
	for _, test := range []struct {
		from plan.Counter
		vrev int64
		want string
	}{{plan.Counter{}, 1, "1.1"}, {plan.Counter{Commits: 1, Builds: 1}, 1, "1.2"}, {plan.Counter{Commits: 1, Builds: 7}, 2, "2.1"}, {plan.Counter{Commits: 5, Builds: 3}, 2, "5.4"}} {
		if got := test.from.Next(test.vrev).Release(""); got != test.want {
			t.Errorf("after %v with vrev %d: %s, want %s", test.from, test.vrev, got, test.want)
		}
	}
	if got := (plan.Counter{Commits: 2, Builds: 3}).Release("lp<CI_CNT>.<B_CNT>.x"); got != "lp2.3.x" {
		t.Errorf("the template gave %s", got)
	}
}

func TestChooseRecipe(t *testing.T) {
	for _, test := range []struct {
		files, flavor string
		multibuild    bool
		want          string
	}{
		{"any.spec fig.dsc", "", false, "any.spec"},
		{"fig.spec plum.spec", "", false, "fig.spec"},
		{"fig.spec fig-EL_9.spec", "", false, "fig-EL_9.spec"},
		{"fig.spec dried.spec", "dried", true, "dried.spec"},
		{"fig.spec dried.spec", "fresh", true, "fig.spec"},
		{"dried.spec", "", true, "excluded"},
		{"fig.dsc", "", false, "excluded"},
		{"a.spec b.spec", "", false, "broken"},
	} {
		file, code, details := plan.ChooseRecipe(strings.Fields(test.files), "spec", "fig", test.flavor, "EL_9", test.multibuild)
		if file+string(code) != test.want || (code == "") != (details == "") {
			t.Errorf("%+v: got %q, %s %q", test, file, code, details)
		}
	}
}
