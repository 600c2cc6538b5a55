package maintenance

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
)

// check refuses parcels that make no sound update. id is that of their own request, or 0.
func (sh *shipment) check(ctx context.Context, id int64) error {
	if err := sh.checkCollected(); err != nil {
		return err
	}
	for _, p := range sh.parcels {
		if err := cmp.Or(sh.checkWhole(p), sh.checkAlone(ctx, p, id)); err != nil {
			return err
		}
		for i := 0; i < len(p.loads) && p.patchinfo == nil; i++ {
			if err := sh.o.Builds.CheckNewer(ctx, sh.q, p.loads[i].Finished, p.loads[i].into, p.name, p.main); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkCollected refuses a patchinfo that would publish the binaries of a package which stays behind.
func (sh *shipment) checkCollected() error {
	sent := map[build.Ref]bool{}
	var collected []build.Ref
	for _, p := range sh.parcels {
		for _, l := range p.loads {
			sent[l.Ref], collected = true, append(collected, l.Collected...)
		}
	}
	for _, ref := range collected {
		// What is no longer triggered has gone out before.
		if !sent[ref] && slices.ContainsFunc(sh.targets, func(t release.Target) bool { return t.From.Name == ref.Repository }) {
			return fault.Invalid("missing_action", "the update has binaries of %s, which the request does not release", ref)
		}
	}
	return nil
}

func (sh *shipment) checkWhole(p *parcel) error {
	switch {
	case p.patchinfo != nil && (p.patchinfo.Summary == "" || p.patchinfo.Rating == ""):
		return fault.Invalid("incomplete_patchinfo", "the patchinfo %s needs a summary and a rating", p.tree.Package)
	case len(p.loads) == 0:
		return fault.Conflict("build_not_finished", "%s has no binaries for %s", p.tree.Package, p.into.Name)
	}
	for _, l := range p.loads {
		var described, collected bool
		for _, other := range sh.parcels {
			for _, m := range other.loads {
				if info := other.patchinfo; info != nil && m.into.String() == l.into.String() {
					// One that takes only some of the binaries may find none in an architecture.
					described, collected = true, collected || m.Arch == l.Arch || len(info.Packages)+len(info.Binaries) > 0
				}
			}
		}
		if !described {
			return fault.Invalid("missing_patchinfo", "no patchinfo describes the update of %s in %s: osc patchinfo makes one", p.main, l.into)
		} else if !collected {
			return fault.Conflict("build_not_finished", "no patchinfo has collected the binaries of %s", l.Ref)
		}
	}
	return nil
}

// checkAlone refuses a parcel that would undo another incident's.
func (sh *shipment) checkAlone(ctx context.Context, p *parcel, id int64) (err error) {
	if _, known := sh.incoming[p.into.ID]; !known {
		if sh.incoming[p.into.ID], err = sh.o.Requests.ReleasesInto(ctx, sh.q, p.into.Name); err != nil {
			return err
		}
	}
	for _, other := range sh.incoming[p.into.ID] {
		if other.Request != id && (other.Package == p.name || p.patchinfo == nil && request.MainPackage(other.Package) == p.main) {
			which := "another request"
			if sh.actor.ID != 0 && sh.o.Requests.CheckRead(ctx, sh.q, sh.actor, other.Request) == nil {
				which = fmt.Sprint("request ", other.Request)
			}
			return fault.Invalid("open_release_requests", "%s is open, and releases %s into %s too", which, p.main, p.into.Name)
		}
	}
	var own, foreign bool
	err = sh.q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM maintenance_releases WHERE target = $1 AND package = $2 AND incident = $3),
		EXISTS (SELECT 1 FROM maintenance_releases WHERE target = $1 AND package = $2 AND incident <> $3)`, p.into.ID, p.name, sh.in.ID).Scan(&own, &foreign)
	if err != nil {
		return err
	}
	if _, err = sh.o.Projects.Package(ctx, sh.q, p.into, p.name); foreign || err == nil && !own {
		return fault.Conflict("release_name_conflict", "%s/%s does not come from %s, and would be replaced", p.into.Name, p.name, sh.in.Name)
	}
	return fault.UnlessMissing(err)
}
