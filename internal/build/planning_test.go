package build_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
)

func TestRebuildsStopAtAnUnchangedResult(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.chain()
		w.wantPublished(orchard, "fig-1-1.1 pear-1-1.1 plum-1-1.1")

		w.commit("plum", "BuildRequires: cc", "# sweeter")
		w.want("fig=blocked pear=blocked plum=scheduled")
		w.build("plum", "sweet")
		fig := w.take("w:1", "fig")
		if fig.root() != "shell | plum" {
			w.t.Errorf("the root is %q", fig.root())
		}
		fig.yield("ripe")
		w.wantPublished(orchard, "fig-1-1.1 pear-1-1.1 plum-1-2.1")
		if got := w.history(orchard)[3:]; !slices.Equal(got, []string{"plum/succeeded/source change", "fig/unchanged/meta change"}) {
			w.t.Errorf("the history goes on with %q", got)
		}
		reason, err := w.Builds.Reason(w.ctx, system, ref(orchard, "fig"))
		if w.check(err); len(reason.Changes) != 1 || reason.Changes[0].Old.Release != "1.1" || reason.Changes[0].New.Release != "2.1" {
			w.t.Errorf("the reason is %+v", reason)
		}

		// A change in the distribution goes as far as it changes things.
		w.upload("cc", "2")
		w.build("plum", "faster")
		w.build("fig", "faster")
		w.build("pear", "ripe")
		w.wantPublished(orchard, "fig-1-1.2 pear-1-1.1 plum-1-2.2")

		// A rebuild that was asked for is published, and troubles nobody else.
		w.check(w.Builds.Rebuild(w.ctx, system, orchard, only("plum")))
		w.build("plum", "faster")
		w.wantPublished(orchard, "fig-1-1.2 pear-1-1.1 plum-1-2.3")

		w.check(w.Close())
		w.open()
		w.config(orchard, "Prefer: cc\n")
		w.want("fig=succeeded pear=succeeded plum=succeeded")
	})
}

func TestResultsAreAdoptedAndReleasesNeverGoBackwards(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum", "# green")
		w.commit("plum")
		w.commit("fig", "BuildRequires: plum")
		w.planned(orchard)
		j := w.take("w:1", "plum")
		w.check(w.Builds.AppendLog(w.ctx, j.lease, 0, []byte("picked\n")))
		j.yield("ripe")
		w.build("fig", "ripe")

		const copied = "elsewhere"
		w.project(copied, "", base)
		w.commitFiles(copied, "plum", "plum.spec", spec("plum"))
		w.commitFiles(copied, "fig", "fig.spec", spec("fig", "BuildRequires: plum"))
		w.await(copied, func(r build.Result) bool { return states(r) == "fig=succeeded plum=succeeded" })
		w.wantPublished(copied, "fig-1-1.1 plum-1-2.1")
		if log := w.log(ref(copied, "plum"), build.Which{}); !strings.Contains(log, orchard) || !strings.HasSuffix(log, "picked\n") {
			w.t.Errorf("the adopted log is %q", log)
		}
		ours, theirs := w.planned(copied).Statuses[1].Files[0], w.planned(orchard).Statuses[1].Files[0]
		if ours.Blob == theirs.Blob || ours.Binary.Content != theirs.Binary.Content {
			w.t.Error("the adopted package is not the same one under another signature")
		}

		// Its second commit would count as 2.1 too.
		w.commitFiles(copied, "plum", "plum.spec", spec("plum", "# red"))
		w.build("plum", "ripe")
		w.wantPublished(copied, "fig-1-1.1 plum-1-2.2")
		// Going back to the first sources must not bring back their release.
		w.commitFiles(copied, "plum", "plum.spec", spec("plum"))
		w.build("plum", "ripe")
		w.wantPublished(copied, "fig-1-1.1 plum-1-3.1")

		// Nor does wiping, or deleting and creating anew.
		w.check(w.Builds.Wipe(w.ctx, system, orchard, only("fig")))
		w.build("fig", "ripe")
		w.wantPublished(orchard, "fig-1-1.2 plum-1-2.1")
		w.check(w.Projects.DeletePackage(w.ctx, system, orchard, "fig", project.Edit{}))
		w.wantPublished(orchard, "plum-1-2.1")
		w.commit("fig", "BuildRequires: plum")
		w.build("fig", "ripe")
		w.wantPublished(orchard, "fig-1-2.1 plum-1-2.1")
	})
}

func TestRecipeThatNamesItsProjectIsNotAdopted(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum", "Vendor: %_project")
		w.build("plum", "ripe")
		w.project("farm:other", "", base)
		w.commitFiles("farm:other", "plum", "plum.spec", spec("plum", "Vendor: %_project"))
		if got := states(w.planned("farm:other")); got != "plum=scheduled" {
			w.t.Errorf("the other project has %s", got)
		}
	})
}

func TestFlags(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.chain()
		w.wantPublished(orchard, "fig-1-1.1 pear-1-1.1 plum-1-1.1")

		w.flag("plum", obsxml.UseForBuild, "disable")
		w.flag("plum", obsxml.Publish, "disable")
		w.flag("", obsxml.DebugInfo, "enable")
		w.want("fig=succeeded pear=succeeded plum=succeeded")
		w.commit("plum", "# sour")
		w.want("fig=succeeded pear=succeeded plum=scheduled")
		w.build("plum", "sour")
		w.want("fig=succeeded pear=succeeded plum=succeeded")
		w.wantPublished(orchard, "fig-1-1.1 pear-1-1.1 plum-1-1.1")
		w.flag("plum", obsxml.Publish, "")
		w.wantPublished(orchard, "fig-1-1.1 pear-1-1.1 plum-1-2.1")

		w.check(w.Builds.Rebuild(w.ctx, system, orchard, only("pear")))
		pear := w.take("w:1", "pear")
		w.flag("", obsxml.Build, "disable")
		w.flag("fig", obsxml.Build, "enable")
		w.flag("plum", obsxml.Lock, "enable")
		w.want("fig=succeeded pear=disabled plum=locked")
		w.refused(w.Builds.Heartbeat(w.ctx, pear.lease), fault.KindConflict, "has ended")
		w.refused(w.Builds.Wipe(w.ctx, system, orchard, only("plum")), fault.KindForbidden, "locked")
		w.check(w.Builds.Wipe(w.ctx, system, orchard, build.Filter{Codes: []string{"disabled", "locked"}}))
		w.wantPublished(orchard, "fig-1-1.1 plum-1-2.1")

		w.check(w.Builds.Unpublish(w.ctx, system, orchard, build.Filter{}))
		if r := w.planned(orchard); r.Code != "unpublished" {
			w.t.Errorf("after unpublishing, the repository is %s", r.Code)
		}
	})
}

func TestProjectsOnThePathAreAwaitedAndFollowed(t *testing.T) {
	eachWorld(t, func(w *world) {
		const jam = "farm:jam"
		w.commit("plum")
		w.build("plum", "ripe")
		w.project(jam, "", orchard)
		w.commitFiles(jam, "jam", "jam.spec", spec("jam", "BuildRequires: plum"))
		w.build("jam", "1")

		w.commit("plum", "# sweeter")
		plum := w.take("w:1", "plum")
		if got := states(w.planned(orchard, jam)); got != "jam=blocked" {
			w.t.Fatalf("while its dependency builds: %s", got)
		}
		why, err := w.Builds.Why(w.ctx, system, jam, only("jam"), "")
		if w.check(err); len(why[0].WaitsFor) != 1 || why[0].WaitsFor[0].Ref != ref(orchard, "plum") {
			w.t.Errorf("the explanation is %+v", why)
		}
		plum.yield("sweet")
		w.build("jam", "2")

		w.check(w.Projects.Delete(w.ctx, system, orchard, project.Edit{Force: true}))
		if r := w.planned(jam); r.Code != "broken" || !strings.Contains(r.Details, orchard) {
			w.t.Errorf("without its base, the repository is %+v", r)
		}
		w.check(w.Projects.Undelete(w.ctx, system, orchard, ""))
		w.wantPublished(orchard, "plum-1-2.1")
		w.await(jam, func(r build.Result) bool { return states(r) == "jam=succeeded" })
	})
}

func TestRepositoriesOnEachOthersPathDoNotWaitForEachOther(t *testing.T) {
	eachWorld(t, func(w *world) {
		const meadow = "farm:meadow"
		w.upload("egg", "1")
		w.upload("hen", "1")
		w.project(meadow, "", orchard, base)
		w.project(orchard, "", meadow, base)
		w.commit("egg", "BuildRequires: hen")
		w.commitFiles(meadow, "hen", "hen.spec", spec("hen", "BuildRequires: egg"))
		if got := states(w.planned(orchard, meadow)) + " " + states(w.planned(orchard)); got != "hen=scheduled egg=scheduled" {
			w.t.Errorf("the states are %s", got)
		}
	})
}

func TestMultibuildAndSharedCounters(t *testing.T) {
	eachWorld(t, func(w *world) {
		text := spec("plum", `%if "@BUILD_FLAVOR@" == ""`, "ExclusiveArch: do_not_build", "%endif", "#!BcntSyncTag: stones")
		w.commitFiles(orchard, "plum", "plum.spec", text, "_multibuild", "<multibuild><flavor>dried</flavor><flavor>fresh</flavor></multibuild>")
		w.want("plum=excluded plum:dried=scheduled plum:fresh=scheduled")
		w.build("plum:dried", "1")
		w.build("plum:fresh", "1")
		w.check(w.Builds.Rebuild(w.ctx, system, orchard, only("plum:fresh")))
		w.build("plum:fresh", "1")
		w.build("plum:dried", "1")
		w.wantPublished(orchard, "plum-dried-1-1.2 plum-fresh-1-1.2")
		if got := w.history(orchard)[3]; got != "plum:dried/succeeded/rebuild counter sync" {
			w.t.Errorf("the last build is %s", got)
		}

		w.commitFiles(orchard, "plum", "plum.spec", text)
		w.want("plum=excluded")
		w.wantPublished(orchard, "")
	})
}

func TestStatesNameTheirCause(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.config(orchard, "BuildFlags: excludebuild:shunned\n")
		for name, test := range map[string]struct {
			files       []string
			code, cause string
		}{
			"ghost":       {[]string{"ghost.spec", spec("ghost", "BuildRequires: nobody")}, "unresolvable", "nothing provides nobody"},
			"egg":         {[]string{"egg.spec", spec("egg", "BuildRequires: hen")}, "unresolvable", "dependency cycle: egg, hen"},
			"hen":         {[]string{"hen.spec", spec("hen", "BuildRequires: egg")}, "unresolvable", "dependency cycle: egg, hen"},
			"empty":       {nil, "broken", "no source uploaded"},
			"unclosed":    {[]string{"unclosed.spec", spec("unclosed", "%if 1")}, "broken", "unclosed.spec"},
			"twins":       {[]string{"a.spec", spec("a"), "b.spec", spec("b")}, "broken", "a.spec, b.spec"},
			"flavors":     {[]string{"flavors.spec", spec("flavors"), "_multibuild", "<multibuild>"}, "broken", "_multibuild"},
			"constrained": {[]string{"c.spec", spec("c"), "_constraints", "<constraints><moon>1</moon></constraints>"}, "broken", `_constraints: unknown constraint "moon"`},
			"demanding":   {[]string{"d.spec", spec("d", "#!BuildConstraint: hostlabel "+strings.Repeat("x", 3000))}, "broken", "longer than 2000 bytes"},
			"debian":      {[]string{"debian.dsc", "Source: debian\n"}, "excluded", "no .spec file"},
			"image":       {[]string{"_preinstallimage", "Name: base\n"}, "excluded", "needless"},
			"shunned":     {[]string{"shunned.spec", spec("shunned")}, "excluded", "excludebuild"},
		} {
			w.commitFiles(orchard, name, test.files...)
			defer func() {
				r := w.planned(orchard)
				s := r.Statuses[slices.IndexFunc(r.Statuses, func(s build.Status) bool { return s.Unit == name })]
				if string(s.Code) != test.code || !strings.Contains(s.Details, test.cause) {
					w.t.Errorf("%s is %s: %s", name, s.Code, s.Details)
				}
			}()
		}
		w.project("farm:bare", "")
		w.commitFiles("farm:bare", "plum", "plum.spec", spec("plum"))
		if s := w.planned("farm:bare").Statuses[0]; s.Code != "broken" || !strings.Contains(s.Details, "<path>") {
			w.t.Errorf("without a distribution: %+v", s)
		}
	})
}

func TestRemovedArchitecturesAndRepositories(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		w.build("plum", "ripe")
		w.wantPublished(orchard, "plum-1-1.1")
		w.meta(orchard, fmt.Sprintf(`<repository name="r"><path project=%q repository="r"/><arch>aarch64</arch></repository><build><disable/></build>`, base))
		w.await(orchard, func(build.Result) bool {
			_, err := w.Publisher.List(w.ctx, system, publish.Location{Project: orchard, Repository: "r", Path: "noarch"})
			return fault.KindOf(err) == fault.KindNotFound
		})

		w.project(orchard, "", base)
		w.build("plum", "ripe")
		w.wantPublished(orchard, "plum-1-1.2")
		// What a quick removal and return of the repository does, with no plan in between.
		w.check(w.DB.Update(w.ctx, func(tx *db.Tx) error {
			p, err := w.Projects.ByName(w.ctx, tx, orchard)
			if err != nil {
				return err
			}
			return w.Publisher.Withdraw(w.ctx, tx, publish.Ref{ProjectID: p.ID, Repository: "r"})
		}))
		w.project(orchard, `block="local"`, base)
		w.wantPublished(orchard, "plum-1-1.2")
	})
}

func TestVersionThatNeverSettlesFails(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commitFiles(orchard, "plum", "plum.spec", strings.Replace(spec("plum"), "Version: 1", "Version: %(date +%%s)", 1))
		for round := range 10 {
			verdict, err := w.Builds.Answer(w.ctx, w.take("w:1", "plum").lease, fmt.Appendf(nil, "packhouse:name plum\npackhouse:version %d\n", round))
			if w.check(err); verdict.Proceed {
				w.t.Fatal("the job goes on with the release of another version")
			}
		}
		w.wantDetails("plum", "did not settle in 10 rounds")
	})
}

func TestFailureKeepsTheLastResultsAndIsNotRepeated(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commit("plum")
		w.build("plum", "ripe")
		w.commit("plum", "# rotten")
		w.take("w:1", "plum").finish(job.Failed, "rpmbuild exited with 1\x00\xff")
		w.config(orchard, "Prefer: cc\n")
		if s := w.want("plum=failed").Statuses[0]; !strings.HasPrefix(s.Details, "rpmbuild exited with 1") || len(s.Files) != 1 {
			w.t.Errorf("the status is %+v", s)
		}
		w.wantPublished(orchard, "plum-1-1.1")
		w.upload("shell", "2")
		w.await(orchard, pending)
	})
}
