package build_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

func TestWhy(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.chain()
		why := func(unit, binary string) build.Explanation {
			w.planned(orchard)
			all, err := w.Builds.Why(w.ctx, system, orchard, only(unit), binary)
			w.check(err)
			return all[0]
		}
		if chain := why("plum", "shell").Chain; len(chain) != 1 || !strings.Contains(chain[0].Text, "Required") || chain[0].KeepOut == "" {
			w.t.Errorf("shell is in the root by %+v", chain)
		}
		w.upload("cc", "2")
		if e := why("pear", ""); len(e.WaitsFor) != 2 || e.WaitsFor[0].Unit != "fig" || e.WaitsFor[1].Unit != "plum" || e.WaitsFor[1].Code != "scheduled" {
			w.t.Errorf("pear waits for %+v", e.WaitsFor)
		}
		if e := why("plum", ""); e.Due.Cause != "meta change" || e.Due.Changes[0].New.Name != "cc" || e.Last.Cause != "new build" {
			w.t.Errorf("plum is due for %+v after %+v", e.Due, e.Last)
		}

		w.commit("twin", "BuildRequires: /usr/bin/juice")
		w.config(orchard, "FileProvides: /usr/bin/juice cc fig\nVMinstall: kernel\nExportFilter: x y\n")
		w.build("plum", "ripe")
		if e := why("twin", ""); len(e.Problems) != 1 || !strings.HasPrefix(e.Problems[0].Hint, "Prefer: ") || len(e.Warnings) == 0 {
			w.t.Errorf("the choice is explained as %+v", e)
		}
	})
}

func TestImpact(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.chain()
		const jam = "farm:jam"
		w.project(jam, "", orchard)
		w.commitFiles(jam, "jam", "jam.spec", spec("jam", "BuildRequires: plum < 2"))
		w.planned(orchard, jam)
		changed := func(text string) build.Proposal {
			return build.Proposal{Package: "plum", Files: map[string][]byte{"plum.spec": []byte(text)}}
		}
		for want, proposal := range map[string]build.Proposal{
			"plum fig pear? jam":  {Package: "plum"},
			"plum fig pear? jam!": changed(strings.Replace(spec("plum", "Source0: new.tar.gz"), "Version: 1", "Version: 2", 1)),
			"plum fig! jam!":      changed(spec("prune")),
			"fig! jam! ":          changed(spec("plum", "ExcludeArch: x86_64")),
			"plum!":               changed(spec("plum", "BuildRequires: nobody")),
			"fig! jam!":           {Package: "plum", Remove: true},
			"pear":                {Package: "pear"},
		} {
			impact, err := w.Builds.Impact(w.ctx, system, orchard, build.Filter{}, proposal)
			w.check(err)
			var got []string
			for _, e := range impact.Effects {
				got = append(got, e.Unit+map[bool]string{true: "!"}[e.Breaks != ""]+map[bool]string{true: "?"}[e.Indirect])
			}
			if strings.Join(got, " ") != strings.TrimSpace(want) {
				w.t.Errorf("got %+v, want %s", impact.Effects, want)
			}
		}
		// A revision brings its own flavors, and one repository that is broken leaves the others.
		w.commitFiles(jam, "next", "plum.spec", spec("plum", `%if "@BUILD_FLAVOR@" == "dried"`, "BuildRequires: nobody", "%endif"),
			"_multibuild", "<multibuild><flavor>dried</flavor></multibuild>")
		next, err := w.Sources.Tree(w.ctx, system, source.Ref{Project: jam, Package: "next", Rev: source.Latest})
		w.check(err)
		w.project("farm:gone", "")
		w.meta(orchard, `<repository name="r"><path project="farm:base" repository="r"/><arch>x86_64</arch></repository>
			<repository name="z"><path project="farm:gone" repository="r"/><arch>x86_64</arch></repository>`)
		w.meta("farm:gone", "")
		w.planned(orchard, jam)
		impact, err := w.Builds.Impact(w.ctx, system, orchard, build.Filter{}, build.Proposal{Package: "plum", Revision: next})
		if w.check(err); len(impact.Unready) != 1 || impact.Effects[1].Unit != "plum:dried" || !strings.Contains(impact.Effects[1].Breaks, "nobody") {
			w.t.Errorf("got %+v, want the flavor broken and z left out", impact)
		}
		_, err = w.Builds.Impact(w.ctx, system, orchard, build.Filter{}, build.Proposal{Package: "nobody"})
		w.refused(err, fault.KindNotFound, "nobody")
		w.want("fig=succeeded pear=succeeded plum=succeeded")
	})
}

func TestInfoForLocalBuilds(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.chain()
		root := func(unit string, draft build.Draft) string {
			info, err := w.Builds.Info(w.ctx, system, ref(orchard, unit), draft)
			w.check(err)
			var names []string
			for _, p := range info.Root {
				names = append(names, p.Name+"@"+strings.TrimPrefix(p.Project, "farm:"))
			}
			return info.Problem + strings.Join(names, " ")
		}
		bare := map[string][]byte{build.UnnamedRecipe: []byte(spec("new", "Source0: new.tar.gz", "BuildRequires: pear"))}
		for want, got := range map[string]string{
			"plum@orchard shell@base":               root("fig", build.Draft{}),
			"cc@base plum@orchard shell@base":       root("fig", build.Draft{Add: []string{"cc"}}),
			"pear@orchard shell@base":               root("", build.Draft{Files: bare}),
			"cc@base plum@ shell@base":              root("fig", build.Draft{Local: "P:plum.noarch-0/0/0: plum = 2-1\nR:plum.noarch-0/0/0: cc\nI:plum.noarch-0/0/0: plum-2-1 0-noarch"}),
			"unresolvable: nothing provides nobody": root("fig", build.Draft{Add: []string{"nobody"}}),
		} {
			if got != want {
				w.t.Errorf("got %q, want %q", got, want)
			}
		}
		all, _, err := w.Builds.Dependencies(w.ctx, system, ref(orchard, ""), func(string) bool { return true })
		if w.check(err); fmt.Sprint(all[0]) != "{fig fig [fig] [plum shell] [plum]}" {
			w.t.Errorf("the dependencies are %v", all)
		}
		w.check(w.Builds.RemoveUpload(w.ctx, system, ref(base, ""), "cc.rpm"))
		pool, err := w.Builds.Pool(w.ctx, system, ref(base, ""))
		if w.check(err); !slices.Equal(pool.Names(), []string{"shell"}) {
			w.t.Errorf("the base has %q", pool.Names())
		}
		w.wantDetails("plum", "nothing provides cc")

		w.check(w.Projects.Delete(w.ctx, system, base, project.Edit{Force: true}))
		w.project(base, "")
		w.config(base, "Type: spec\nBinaryType: rpm\n")
		if pool, err = w.Builds.Pool(w.ctx, system, ref(base, "")); err != nil || pool.Names() != nil {
			w.t.Errorf("a new project has the uploads of its namesake: %v", err)
		}
	})
}
