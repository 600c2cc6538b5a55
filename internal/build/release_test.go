package build_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/release"
)

// The tests of package release are here, where there is a worker.

// releaseInto gives orchard a release target, and more elements.
func (w *world) releaseInto(project, more string) {
	w.t.Helper()
	w.meta(orchard, more+`<repository name="r"><releasetarget project="`+project+`" repository="r" trigger="manual"/>
		<path project="farm:base" repository="r"/><arch>x86_64</arch></repository>`)
}

func TestRelease(t *testing.T) {
	eachWorld(t, func(w *world) {
		all := release.Order{Project: orchard}
		w.project(shop, "", base)
		w.commit("plum")
		w.commitFiles(orchard, "fig", "fig.spec", spec("fig", "BuildRequires: plum"),
			"_multibuild", `<multibuild buildemptyflavor="false"><flavor>dried</flavor></multibuild>`)
		w.refused(w.Releases.Release(w.ctx, system, all), fault.KindNotFound, "releasetarget")
		w.releaseInto(shop, "")
		_, err := w.Projects.PutPackage(w.ctx, system, &obsxml.Package{Project: orchard, Name: "plum", ReleaseName: "prune"}, "")
		w.check(err)
		w.planned(orchard)
		w.build("plum", "ripe")
		w.build("fig:dried", "ripe")
		w.planned(orchard)

		// All or nothing: fig comes before the package that is not ready.
		w.commit("quince")
		w.refused(w.Releases.Release(w.ctx, system, all), fault.KindConflict, "quince is")
		w.reach(shop, "")
		w.take("w:1", "quince").finish(job.Failed, "sour")
		w.want("fig=excluded fig:dried=succeeded plum=succeeded quince=failed")
		w.check(w.Releases.Release(w.ctx, system, all))
		// Sources with no results are built there, as building is enabled.
		w.reach(shop, "fig=excluded fig:dried=succeeded prune=succeeded quince=scheduled")
		w.take("w:1", "quince").finish(job.Failed, "sour")
		w.wantSigned(w.reachFiles(shop, "fig-dried-1-1.1 plum-1-1.1")[1], shop)
		w.check(w.Releases.Release(w.ctx, system, all))
		w.wantPublished(shop, "fig-dried-1-1.1 plum-1-1.1")
		if details := w.planned(shop).Details; details != "" {
			w.t.Errorf("after the same release a second time: %s", details)
		}

		// What is released follows neither its origin nor its root.
		w.commit("plum", "# rotten")
		w.take("w:1", "plum").finish(job.Failed, "rotten")
		w.want("fig=excluded fig:dried=succeeded plum=failed quince=failed")
		w.refused(w.Releases.Release(w.ctx, system, release.Order{Project: orchard, Package: "plum"}), fault.KindConflict, "earlier sources")
		w.config(shop, "Macros:\n%ripe 1\n")
		w.reach(shop, "fig=excluded fig:dried=succeeded prune=succeeded quince=scheduled")
		w.take("w:1", "quince").finish(job.Failed, "sour")
		w.check(w.Builds.Rebuild(w.ctx, system, shop, only("fig")))
		w.build("fig:dried", "ripe")
		w.wantPublished(shop, "fig-dried-1-2.1 plum-1-1.1")
	})
}

func TestReleaseRefusals(t *testing.T) {
	w, s := siteWorld(t)
	const alice, post = `<person userid="alice" role="maintainer"/>`, "POST /source/farm:orchard/plum?cmd=release"
	w.meta("farm:shop", alice+`<build><disable/></build><repository name="r"><arch>x86_64</arch></repository><repository name="arm"><arch>aarch64</arch></repository>`)
	w.releaseInto("farm:shop", `<binarydownload><disable/></binarydownload><person userid="bob" role="maintainer"/>`)
	w.commit("plum")
	w.build("plum", "ripe")
	w.want("plum=succeeded")
	s.Refused("bob", post, "", 403, "farm:shop")
	s.Refused("alice", post, "", 403, "binaries")
	w.releaseInto("farm:shop", `<sourceaccess><disable/></sourceaccess>`)
	s.Refused("alice", post, "", 403, "sources")
	w.releaseInto("farm:shop", "")
	s.Refused("alice", post+"&setrelease=GA", "", 400, "setrelease")
	s.Refused("alice", post+"&arch=s390x", "", 400, "architecture")
	s.Refused("alice", post+"&repository=nowhere", "", 404, "nowhere")
	s.Refused("alice", post+"&repository=r&target_project=farm:shop&target_repository=arm", "", 400, "architecture")
	s.Refused("alice", post+"&repository=r&target_project=farm:orchard&target_repository=r", "", 400, "itself")
	s.Refused("alice", "POST /source/farm:orchard/plum:dried?cmd=release", "", 404, "dried")
	s.Refused("alice", "POST /source/farm:orchard?cmd=release&repository=r&target_project=farm:shop&target_repository=arm", "", 404, "releasetarget")
	w.reach("farm:shop", "")
	s.Must("alice", post, "")
	w.reachFiles("farm:shop", "plum-1-1.1")
	w.reach("farm:shop", "plum=disabled")
}

func TestCommandsWithOsc(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := site.New(t)
		w := &world{Server: s.Server, t: t, ctx: t.Context()}
		w.plant()
		w.project("farm:shop", "", base)
		w.releaseInto("farm:shop", "")
		w.commitFiles(orchard, "plum", "plum.spec", spec("plum"), "_multibuild", `<multibuild buildemptyflavor="false"><flavor>dried</flavor></multibuild>`)
		w.build("plum:dried", "ripe")
		w.commit("fig")
		w.build("fig", "ripe")
		w.planned(orchard)
		c := s.Osc(v, "Admin")

		c.Run("aggregatepac", "--nosources", "-m", "r=r", orchard, "fig", "farm:shop", "basket")
		c.Run("release", "--no-delay", orchard, "plum")
		w.reachFiles("farm:shop", "fig-1-1.1 plum-dried-1-1.1")
		w.wantPublished("farm:shop", "fig-1-1.1 plum-dried-1-1.1")
		site.WantAll(t, c.Run("jobhistory", "farm:shop", "r", "x86_64"), "aggregated", "released")
		c.Run("getbinaries", "-M", "dried", "-d", "out", "farm:shop", "plum", "r", "x86_64")
		site.WantAll(t, c.ReadFile("out/plum-dried-1-1.1.noarch.rpm"), "plum-dried")
		site.WantAll(t, c.Fail("sendsysrq", orchard, "fig", "r", "x86_64", "t"), "virtual machine")
		site.WantAll(t, c.Fail("rpmlintlog", orchard, "fig", "r", "x86_64"), "does not run rpmlint")

		w.flag("fig", obsxml.Publish, "disable")
		c.Run("unpublish", "--all", orchard, "fig")
		w.wantPublished(orchard, "plum-dried-1-1.1")
		c.Run("unpublish", "--all", orchard)
		w.await(orchard, func(r build.Result) bool { return r.Code == "unpublished" })

		if v != osc.V0 {
			c.Run("checkout", orchard, "fig")
			c.In(orchard).Run("create-pbuild-config", "r", "x86_64")
			site.WantAll(t, c.ReadFile(orchard+"/_pbuild"), "/repositories/farm:/base/r/</repo>")
		}
	})
}
