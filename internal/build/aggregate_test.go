package build_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/project"
)

// shop has a key of its own.
const shop = "shop"

// aggregate gives a package an _aggregate with one element.
func (w *world) aggregate(project, pkg, origin, inner string) {
	w.t.Helper()
	w.commitFiles(project, pkg, "_aggregate", fmt.Sprintf(`<aggregatelist><aggregate project=%q>%s</aggregate></aggregatelist>`, origin, inner))
}

func TestAggregateFollowsItsOrigin(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.project(shop, "", base)
		w.aggregate(shop, "basket", orchard, "<package>plum</package>")
		w.reachDetails(shop, "basket", "broken: missing package: farm:orchard/r/x86_64/plum")
		w.commit("plum")
		w.reachDetails(shop, "basket", "blocked: farm:orchard/r/x86_64/plum")
		w.build("plum", "ripe")
		first := w.reachFiles(shop, "plum-1-1.1")[0]
		w.wantSigned(first, shop)
		w.wantPublished(shop, "plum-1-1.1")

		// Other packages build with it.
		w.commitFiles(shop, "jam", "jam.spec", spec("jam", "BuildRequires: plum"))
		w.build("jam", "sweet")
		w.check(w.Builds.Wipe(w.ctx, system, shop, only("basket")))
		if again := w.reachFiles(shop, "plum-1-1.1 jam-1-1.1")[0]; again.Blob != first.Blob {
			w.t.Error("the same package was signed a second time, and so cannot be published")
		}
		w.check(w.Projects.DeletePackage(w.ctx, system, shop, "jam", project.Edit{}))

		w.commit("plum", "# sour")
		w.reach(shop, "basket=blocked")
		w.build("plum", "sour")
		w.reachFiles(shop, "plum-1-2.1")
		want := []string{"basket/succeeded/new build", "jam/succeeded/new build", "basket/succeeded/new build", "basket/succeeded/meta change"}
		if got := w.history(shop); !slices.Equal(got, want) {
			w.t.Errorf("the history is %q", got)
		}

		w.check(w.Projects.Delete(w.ctx, system, orchard, project.Edit{}))
		w.reachDetails(shop, "basket", "broken: missing repositories: farm:orchard/r")
		w.wantPublished(shop, "plum-1-2.1")
		w.check(w.Projects.Undelete(w.ctx, system, orchard, ""))
		w.reach(shop, "basket=succeeded")
	})
}

func TestAggregateSelects(t *testing.T) {
	w, _ := siteWorld(t)
	w.commit("plum")
	w.take("w:1", "plum").yieldAll("1.1")
	w.commit("fig")
	w.build("fig", "ripe")
	// It needs no build type.
	w.meta(shop, `<repository name="stall"><arch>aarch64</arch></repository>`)
	const (
		from = `<aggregate project="farm:orchard" sourcearch="x86_64"><repository target="stall" source="r"/>`
		plum = from + "<package>plum</package>"
	)
	for _, test := range []struct{ list, state, files string }{
		{plum + "</aggregate>", "succeeded", "plum-1-1.1 plum-1-1.1.src plum-debugsource-1-1.1 plum-doc-1-1.1"},
		{plum + "<nosources/></aggregate>", "succeeded", "plum-1-1.1 plum-doc-1-1.1"},
		{from + "<binary>plum-doc</binary></aggregate>", "succeeded", "plum-doc-1-1.1"},
		{from + "<binary>plum-doc</binary><sources/></aggregate>", "succeeded", "plum-1-1.1.src plum-doc-1-1.1"},
		{from + "<nosources/></aggregate>" + plum + "<nosources/></aggregate>", "succeeded", "fig-1-1.1 plum-1-1.1 plum-doc-1-1.1"},
		{`<aggregate project="farm:orchard"><repository target="stall"/></aggregate>`, "excluded", ""},
		{`<aggregate project="farm:orchard"/>`, "broken: missing repositories: farm:orchard/stall", ""},
		{`<aggregate project="farm:orchard" arch="s390x"/>`, "excluded", ""},
		{`<aggregate project="farm:orchard"><repository source="r"/></aggregate>`, "broken: missing repositories: farm:orchard/r for aarch64", ""},
		{`<aggregate project="farm:orchard"><packages/></aggregate>`, "broken: _aggregate: line 1: unknown element <packages>", ""},
	} {
		w.commitFiles(shop, "basket", "_aggregate", "<aggregatelist>"+test.list+"</aggregatelist>")
		w.reachDetails(shop, "basket", test.state)
		w.reachFiles(shop, test.files)
	}
	w.commitFiles(shop, "basket", "_aggregate", `<aggregatelist resign="false">`+from+"<package>fig</package></aggregate></aggregatelist>")
	w.wantSigned(w.reachFiles(shop, "fig-1-1.1")[0], orchard)
}

func TestAggregateLoopsSettle(t *testing.T) {
	eachWorld(t, func(w *world) {
		const barn, cellar = "farm:barn", "farm:cellar"
		w.project(barn, "", base)
		w.project(cellar, "", base)
		w.commit("plum")
		w.build("plum", "ripe")
		// An aggregate of its own repository passes over itself.
		w.aggregate(orchard, "all", orchard, "")
		w.aggregate(barn, "crate", orchard, "<package>all</package>")
		w.aggregate(cellar, "jar", barn, "")
		w.reachFiles(cellar, "plum-1-1.1")

		w.aggregate(orchard, "all", cellar, "<package>jar</package>")
		for name, unit := range map[string]string{orchard: "all", barn: "crate", cellar: "jar"} {
			w.reachDetails(name, unit, "broken: it aggregates itself")
			w.await(name, func(r build.Result) bool { return r.Code == "published" })
		}
		w.aggregate(orchard, "all", orchard, "<package>plum</package>")
		w.reach(barn, "crate=succeeded")
		w.reach(cellar, "jar=succeeded")
	})
}
