package build_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

const twig = "farm:twig"

func (w *world) branch(packages ...string) {
	w.t.Helper()
	user, err := w.Accounts.Put(w.ctx, system, "alice", account.Change{})
	w.check(err)
	user.Admin = true
	for _, name := range packages {
		_, err := w.Branches.Branch(w.ctx, user, branch.Order{Project: orchard, Package: name, TargetProject: twig})
		w.check(err)
	}
}

func TestFreshBranchBuildsNothing(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.config(orchard, "Macros:\n%ripe 1\n")
		w.flag("", obsxml.DebugInfo, "enable")
		w.chain()
		w.commitFiles(orchard, "kiwi", "kiwi.spec", spec("kiwi", "BuildRequires: fig"), "_multibuild", "<multibuild><flavor>gold</flavor></multibuild>")
		w.build("kiwi", "ripe")
		w.build("kiwi:gold", "ripe")
		w.commit("lime", "#!BcntSyncTag: citrus")
		w.build("lime", "ripe")

		// Only the root's own rpm knows that this one needs cc.
		w.commit("sloe", "BuildRequires: %(echo cc)")
		const answer = "packhouse:name sloe\npackhouse:version 1\npackhouse:requires cc\n"
		for proceed := false; !proceed; {
			j := w.take("w:1", "sloe")
			verdict, err := w.Builds.Answer(w.ctx, j.lease, []byte(answer))
			if w.check(err); verdict.Proceed {
				site.WantAll(w.t, j.root(), "cc")
				j.yield("ripe")
			}
			proceed = verdict.Proceed
		}

		w.branch("pear", "plum", "kiwi", "lime", "sloe")
		w.reach(twig, "kiwi=succeeded kiwi:gold=succeeded lime=succeeded pear=succeeded plum=succeeded sloe=succeeded")
		if history := w.history(twig); len(history) != 6 {
			w.t.Errorf("the branch has the history %q", history)
		}
	})
}

func TestLinksFollowTheirTargets(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.commitFiles(orchard, "plum", "plum.spec", spec("plum"), "_multibuild", `<multibuild buildemptyflavor="false"><flavor>dried</flavor></multibuild>`)
		w.build("plum:dried", "ripe")
		w.branch("plum")
		w.reachFiles(twig, "plum-dried-1-1.1")
		w.commitFiles(twig, "alias", "_link", `<link package="plum"/>`)
		w.reachFiles(twig, "plum-dried-1-1.1 plum-dried-1-1.1")
		results, _, err := w.Builds.Results(w.ctx, system, twig, build.Query{Filter: only("plum"), LocalLinks: true})
		if w.check(err); states(results[0]) != "alias=excluded plum=excluded" {
			w.t.Errorf("with local links, the states are %s", states(results[0]))
		}

		// A broken link keeps its results, those of its flavors too.
		w.check(w.Projects.DeletePackage(w.ctx, system, orchard, "plum", project.Edit{}))
		w.reach(twig, "alias=broken alias:dried=broken plum=broken plum:dried=broken")
		w.reachDetails(twig, "plum", "plum")
		w.reachFiles(twig, "plum-dried-1-1.1 plum-dried-1-1.1")
		w.check(w.Projects.UndeletePackage(w.ctx, system, orchard, "plum", ""))
		w.reach(twig, "alias=excluded alias:dried=succeeded plum=excluded plum:dried=succeeded")

		w.commit("plum", "# whole")
		w.reach(twig, "alias=scheduled plum=scheduled")
		w.check(w.Projects.Delete(w.ctx, system, orchard, project.Edit{Force: true}))
		w.reach(twig, "alias=broken plum=broken")
	})
}

func TestAcceptedSubmitAdoptsTheBranchsBuild(t *testing.T) {
	w, s := siteWorld(t)
	const own = "home:alice:branches:" + orchard
	w.commit("plum")
	w.commit("fig", "BuildRequires: plum")
	w.planned(orchard)
	w.build("plum", "ripe")
	w.build("fig", "ripe")
	s.Must("alice", "POST /source/farm:orchard/fig?cmd=branch", "")
	w.reach(own, "fig=succeeded")
	s.Must("alice", "PUT /source/"+own+"/fig/fig.spec?keeplink=1", spec("fig", "BuildRequires: plum", "# sweeter"))
	w.build("fig", "sweet")
	built := w.reach(own, "fig=succeeded").Statuses[0].Files[0]
	s.Must("alice", "POST /request?cmd=create", fmt.Sprintf(`<request><action type="submit"><source project=%q package="fig"/>
		<target project=%q package="fig"/><options><sourceupdate>cleanup</sourceupdate></options></action></request>`, own, orchard))
	s.Must("Admin", "POST /request/1?cmd=changestate&newstate=accepted", "")
	w.reachFiles(orchard, strings.TrimSuffix(built.Name, ".noarch.rpm")+" plum-1-1.1")
}

func TestCompilerCacheEndsWithItsProject(t *testing.T) {
	eachWorld(t, func(w *world) {
		w.upload("ccache", "1")
		life := func() int64 {
			w.config(orchard, "BuildFlags: useccache:plum\n")
			w.commit("plum")
			j := w.take("w:1", "plum")
			j.yield("ripe")
			return j.Life
		}
		first := life()
		w.check(w.Projects.Delete(w.ctx, system, orchard, project.Edit{}))
		w.project(orchard, "", base)
		if life() == first {
			w.t.Error("the new project's job names the old one's cache")
		}
	})
}
