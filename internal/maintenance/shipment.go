package maintenance

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// shipment is what of an incident is to be released, as it is now.
type shipment struct {
	*Service
	q       db.Querier
	actor   account.User
	in      *incident
	targets []release.Target
	parcels []*parcel
	// incoming is what pending requests would release, by project.
	incoming map[int64][]request.Incoming
}

// parcel is one package on its way to one project.
type parcel struct {
	tree *source.Tree
	// patchinfo is nil unless the package is one.
	patchinfo *obsxml.Patchinfo
	into      *project.Project
	// name is main with the incident's number after it.
	name, main string
	loads      []load
	action     *request.Action
}

// load is binaries for one repository.
type load struct {
	build.Finished
	into project.Repository
}

func (s *Service) shipment(ctx context.Context, q db.Querier, actor account.User, name string) (sh *shipment, err error) {
	sh = &shipment{Service: s, q: q, actor: actor, incoming: map[int64][]request.Incoming{}}
	if sh.in, err = s.readIncident(ctx, q, actor, name); err != nil {
		return nil, err
	}
	if !sh.in.Meta.AwaitsRelease() {
		return nil, fault.Invalid("repository_without_releasetarget",
			`%s has no <releasetarget> with trigger="maintenance": give it packages, or unlock it if it has been released`, name)
	}
	if sh.targets, err = s.o.Releases.Targets(ctx, q, actor, release.Order{Project: name, Maintenance: true}); err != nil {
		return nil, err
	}
	for _, t := range sh.targets {
		if len(t.Archs) < len(t.Into.Archs) {
			return nil, fault.Invalid("architecture_order_missmatch", "%s lacks an architecture of its release target %s", t.From, t.Into) // The code is spelled as in OBS.
		}
	}
	return sh, nil
}

// pack returns a parcel for each project that a package is built for.
func (sh *shipment) pack(ctx context.Context, t *source.Tree) (parcels []*parcel, err error) {
	blank := parcel{tree: t, main: request.ReleaseName(t)}
	blank.name = blank.main + "." + sh.in.number
	if holds(t, obsxml.PatchinfoFile) {
		if blank.patchinfo, err = sh.patchinfoIn(ctx, t); err != nil {
			return nil, err
		}
	}
	if err := sh.o.Projects.CheckBinaries(ctx, sh.q, sh.actor, t.Package.Place()); err != nil {
		return nil, err
	}
	for _, target := range sh.targets {
		loads, err := sh.loads(ctx, t, target)
		if err != nil {
			return nil, err
		}
		if len(loads) == 0 && (blank.patchinfo != nil || !t.Package.Enabled(obsxml.Build, target.From.Name, "")) {
			continue
		}
		i := slices.IndexFunc(parcels, func(p *parcel) bool { return p.into.ID == target.Into.Project.ID })
		if i < 0 {
			i, parcels = len(parcels), append(parcels, new(blank))
		}
		parcels[i].into, parcels[i].loads = target.Into.Project, append(parcels[i].loads, loads...)
	}
	return parcels, nil
}

func (sh *shipment) loads(ctx context.Context, t *source.Tree, target release.Target) (loads []load, err error) {
	for _, arch := range target.Archs {
		if err := sh.o.Builds.CheckSucceeded(ctx, sh.q, target.From, arch, t.Package.Name); err != nil {
			return nil, err
		}
		if err := sh.o.Builds.CheckNotHeldBack(ctx, sh.q, target.From, arch, t.Package.Name); err != nil {
			return nil, err
		}
		results, err := sh.o.Builds.FinishedResults(ctx, sh.q, target.From, arch, t.Package.Name, t.Files)
		if err != nil {
			return nil, err
		}
		for _, f := range results {
			loads = append(loads, load{f, target.Into})
		}
	}
	return loads, nil
}

// completeRelease gives each package an action for each project that it is built for. A channel is
// not released, but submitted to its origin if the incident has changed it.
func (s *Service) completeRelease(ctx context.Context, actor account.User, draft request.Action) (all []request.Action, err error) {
	if _, err := s.o.Projects.CheckMaintainer(ctx, s.o.DB, actor, draft.Source.Project); fault.KindOf(err) == fault.KindForbidden {
		return nil, fault.Forbidden("lacking_maintainership", "a request to release freezes the incident, so it takes a maintainer of %s", draft.Source.Project)
	}
	sh, err := s.shipment(ctx, s.o.DB, actor, draft.Source.Project)
	if err != nil {
		return nil, err
	}
	names, err := s.packagesOf(ctx, actor, draft.Source.Project, draft.Source.Package)
	if err != nil {
		return nil, err
	}
	var channels []request.Action
	for _, name := range names {
		t, err := s.expanded(ctx, s.o.DB, actor, sh.in.Name, name, draft.Rev)
		if err != nil {
			return nil, err
		}
		if holds(t, obsxml.ChannelFile) {
			channels, err = sh.proposeChannel(ctx, channels, t)
		} else {
			all, err = sh.propose(ctx, all, draft, t)
		}
		if err != nil {
			return nil, err
		}
	}
	switch {
	case len(all) == 0 && len(channels) == 0:
		return nil, fault.Invalid("missing_action", "%s has nothing that is built for such a release target", draft.Source)
	case draft.Source.Package == "":
		// The request is checked again as a whole. This tells a preview what is amiss.
		err = sh.check(ctx, 0)
	}
	return append(all, channels...), err
}

// propose adds the actions for one package to all.
func (sh *shipment) propose(ctx context.Context, all []request.Action, draft request.Action, t *source.Tree) ([]request.Action, error) {
	parcels, err := sh.pack(ctx, t)
	for _, p := range parcels {
		a := draft
		a.Source.Package, a.Rev, a.Target = t.Package.Name, t.SrcMD5, request.Place{Project: p.into.Name, Package: p.name}
		if cmp.Or(draft.Target.Project, p.into.Name) != p.into.Name {
			continue
		}
		if cmp.Or(draft.Target.Package, p.name) != p.name {
			return nil, fault.Invalid("invalid_action", "%s is released as %s, not as %s", a.Source, p.name, draft.Target.Package)
		}
		if !slices.Contains(sh.in.team.Meta.Maintained(), p.into.Name) {
			if _, err := sh.o.Projects.CheckMaintainer(ctx, sh.q, sh.actor, p.into.Name); err != nil {
				return nil, cmp.Or(fault.UnlessRefused(err), fault.Forbidden("not_maintained", "%s does not maintain %s, and neither does %s", sh.in.team.Name, p.into.Name, sh.actor.Login))
			}
		}
		all, sh.parcels = append(all, a), append(sh.parcels, p)
	}
	return all, err
}

// proposeChannel is propose for a channel.
func (sh *shipment) proposeChannel(ctx context.Context, all []request.Action, t *source.Tree) ([]request.Action, error) {
	if t.Link == nil {
		return all, nil
	}
	if old, err := sh.expanded(ctx, sh.q, sh.actor, t.Link.Project, t.Link.Package, ""); err != nil || sameFiles(old, t) {
		return all, fault.UnlessRefused(err)
	}
	return append(all, request.Action{
		Type: request.Submit, Source: request.Place{Project: sh.in.Name, Package: t.Package.Name}, Rev: t.SrcMD5,
		Target: request.Place{Project: t.Link.Project, Package: t.Link.Package}, SourceUpdate: request.NoUpdate,
	}), nil
}

// requested returns the shipment of a request's actions, if it is still fit for release.
func (s *Service) requested(ctx context.Context, q db.Querier, actor account.User, id int64, actions []*request.Action) (*shipment, error) {
	sh, err := s.shipment(ctx, q, actor, actions[0].Source.Project)
	if err != nil {
		return nil, err
	}
	for _, a := range actions {
		if a.Source.Project != sh.in.Name {
			return nil, fault.Invalid("conflicting_actions", "one request releases one incident, but this names %s and %s", sh.in.Name, a.Source.Project)
		}
		p, err := sh.parcelOf(ctx, a)
		if err != nil {
			return nil, err
		}
		p.action, sh.parcels = a, append(sh.parcels, p)
	}
	return sh, sh.check(ctx, id)
}

func (sh *shipment) parcelOf(ctx context.Context, a *request.Action) (*parcel, error) {
	outdated := fault.Conflict("source_changed", "%s has changed since its release was asked for: revoke the request, and make a new one", a.Source)
	asked, err := sh.expanded(ctx, sh.q, sh.actor, sh.in.Name, a.Source.Package, a.Rev)
	if err != nil {
		return nil, err
	}
	t, err := sh.expanded(ctx, sh.q, sh.actor, sh.in.Name, a.Source.Package, "")
	if err != nil || !sameFiles(asked, t) {
		return nil, cmp.Or(err, outdated)
	}
	parcels, err := sh.pack(ctx, t)
	if i := slices.IndexFunc(parcels, func(p *parcel) bool { return a.Target == request.Place{Project: p.into.Name, Package: p.name} }); i >= 0 {
		return parcels[i], nil
	}
	return nil, cmp.Or(err, outdated)
}
