package build_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// orchard links to near, near to far, and far back to orchard. Only orchard builds.
func TestLinkedBuildModes(t *testing.T) {
	eachWorld(t, func(w *world) {
		const near, far = "farm:near", "farm:far"
		link := func(to string) string { return fmt.Sprintf(`<link project=%q/>`, to) }
		mode := func(name string) {
			w.meta(orchard, link(near)+fmt.Sprintf(`<repository name="r" linkedbuild=%q><path project=%q repository="r"/><arch>x86_64</arch></repository>`, name, base))
		}
		w.meta(far, link(orchard))
		w.meta(near, link(far))
		w.upload("plum", "old")
		w.commitFiles(near, "fig", "fig.spec", spec("fig", "BuildRequires: plum"))
		w.commitFiles(near, "plum", "plum.spec", spec("plum", "BuildRequires: nobody"))
		w.commitFiles(far, "pear", "pear.spec", spec("pear"), "_multibuild", "<multibuild><flavor>dried</flavor></multibuild>")
		w.commit("plum")
		for name, want := range map[string]string{
			"off":       "plum=scheduled",
			"alldirect": "fig=blocked plum=scheduled",
			"all":       "fig=blocked pear=scheduled pear:dried=scheduled plum=scheduled",
			"localdep":  "fig=blocked pear=excluded pear:dried=excluded plum=scheduled",
		} {
			mode(name)
			w.want(want)
		}
		mode("localdep")
		w.planned(orchard)
		w.build("plum", "ripe")
		w.build("fig", "ripe")
		w.check(w.Builds.Rebuild(w.ctx, system, orchard, only("fig")))
		w.build("fig", "ripe")
		w.wantPublished(orchard, "fig-1-1.2 plum-1-1.1")

		w.commitFiles(far, "pear", "pear.spec", spec("pear"))
		w.commitFiles(near, "fig", "fig.spec", spec("fig"))
		w.want("fig=excluded pear=excluded plum=succeeded")
		w.wantPublished(orchard, "plum-1-1.1")

		inherited, err := w.Projects.ListInherited(w.ctx, system, orchard)
		if w.check(err); !maps.Equal(inherited, map[string]string{"fig": near, "pear": far}) {
			w.t.Errorf("orchard inherits %v", inherited)
		}
		// Reads go through the link, and writes do not.
		meta, err := w.Sources.Document(w.ctx, account.User{}, source.Ref{Project: orchard, Package: "pear", Meta: true})
		if w.check(err); !strings.Contains(string(meta), far) {
			w.t.Errorf("the meta is %s", meta)
		}
		w.refused(w.Projects.DeletePackage(w.ctx, system, orchard, "pear", project.Edit{}), fault.KindNotFound, "pear")
		w.check(w.Projects.Delete(w.ctx, system, far, project.Edit{}))
		w.await(orchard, func(r build.Result) bool { return states(r) == "fig=excluded plum=succeeded" })
	})
}
