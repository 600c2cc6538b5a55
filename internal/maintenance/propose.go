package maintenance

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// completeMerge gives an action for an incident its target, and each of its packages the update
// project that it is for. A package that would change nothing there is left out.
func (s *Service) completeMerge(ctx context.Context, actor account.User, draft request.Action) (all []request.Action, err error) {
	names, err := s.packagesOf(ctx, actor, draft.Source.Project, draft.Source.Package)
	if err != nil {
		return nil, err
	}
	var first string
	for _, name := range names {
		a := draft
		a.Source.Package = name
		if wanted, err := s.completeOne(ctx, actor, &a); err != nil {
			return nil, err
		} else if wanted {
			all = append(all, a)
			first = cmp.Or(first, a.ReleaseProject)
		}
	}
	target, err := s.mergeTarget(ctx, actor, draft.Target.Project, first)
	for i := range all {
		all[i].Target.Project = target
	}
	return all, err
}

func (s *Service) completeOne(ctx context.Context, actor account.User, a *request.Action) (wanted bool, err error) {
	t, err := s.expanded(ctx, s.o.DB, actor, a.Source.Project, a.Source.Package, a.Rev)
	if err != nil {
		return false, err
	}
	origin := cmp.Or(a.ReleaseProject, linkedProject(t))
	switch a.ReleaseProject = ""; {
	case holds(t, obsxml.PatchinfoFile):
		a.Rev = cmp.Or(a.Rev, t.SrcMD5)
		_, err := s.patchinfoIn(ctx, t)
		return true, err
	case holds(t, obsxml.ChannelFile) && t.Link != nil:
		origin = t.Link.Project
	default:
		if a.ReleaseProject, err = s.releaseProject(ctx, actor, origin, a.Source); err != nil {
			return false, err
		}
		origin = a.ReleaseProject
	}
	if t.Link != nil && t.Link.Project == origin {
		// The branch goes on merging with the updates that are released meanwhile.
		a.Rev = cmp.Or(a.Rev, t.Link.LSrcMD5)
	}
	a.Rev = cmp.Or(a.Rev, t.SrcMD5)
	old, err := s.expanded(ctx, s.o.DB, actor, origin, request.ReleaseName(t), "")
	return err != nil || !sameFiles(old, t), fault.UnlessRefused(err)
}

// mergeTarget returns the incident or the maintenance project that an action names. By default that
// is one with the attribute OBS:MaintenanceProject, best one that maintains the release project.
func (s *Service) mergeTarget(ctx context.Context, actor account.User, named, releaseProject string) (string, error) {
	if named != "" {
		p, err := s.o.Projects.CheckRead(ctx, s.o.DB, actor, named)
		if err == nil && p.Meta.Kind != obsxml.KindMaintenance && p.Meta.Kind != obsxml.KindIncident {
			err = fault.Invalid("no_maintenance_project", "a request for an incident goes to a maintenance project or an incident, and %s is neither", p.Name)
		}
		return named, err
	}
	holders, err := s.o.Attributes.Having(ctx, s.o.DB, "OBS:MaintenanceProject")
	if err != nil {
		return "", err
	}
	best := ""
	for _, h := range slices.Backward(holders) {
		p, err := s.o.Projects.CheckRead(ctx, s.o.DB, actor, h.Project)
		switch {
		case fault.UnlessRefused(err) != nil:
			return "", err
		case err != nil || h.Package != "" || p.Meta.Kind != obsxml.KindMaintenance:
		case slices.Contains(p.Meta.Maintained(), releaseProject):
			return p.Name, nil
		default:
			best = p.Name
		}
	}
	if best == "" {
		return "", fault.Invalid("no_maintenance_project", "name a maintenance project: none has the attribute OBS:MaintenanceProject")
	}
	return best, nil
}

// releaseProject returns the update project that a project is, or has.
func (s *Service) releaseProject(ctx context.Context, actor account.User, name string, from request.Place) (string, error) {
	const code = "no_maintenance_release_target"
	if name == "" {
		return "", fault.Invalid(code, "name the release project of %s, which is no branch of one", from)
	}
	p, err := s.o.Projects.CheckRead(ctx, s.o.DB, actor, name)
	if err != nil {
		return "", err
	}
	update, _, err := s.o.Attributes.Values(ctx, s.o.DB, p.ID, 0, branch.UpdateProject)
	if len(update) > 0 {
		p, err = s.o.Projects.CheckRead(ctx, s.o.DB, actor, update[0])
	}
	if err != nil {
		return "", err
	}
	if p.Meta.Kind != obsxml.KindRelease {
		return "", fault.Invalid(code, `%s would be released into %s, which is not of kind="%s"`, from, p.Name, obsxml.KindRelease)
	}
	return p.Name, nil
}

// nameInIncident returns what the source of an action is called in an incident.
func nameInIncident(a *request.Action, t *source.Tree) string {
	switch {
	case a.ReleaseProject != "":
		return branch.PackageName(a.ReleaseProject, request.ReleaseName(t))
	case holds(t, obsxml.ChannelFile) && t.Link != nil:
		return branch.PackageName(t.Link.Project, t.Link.Package)
	}
	return a.Source.Package
}

// openMerge refuses actions that do not fit into one incident, and lets those who are asked see a
// hidden source, without which they would not even learn of the request.
func (s *Service) openMerge(ctx context.Context, tx *db.Tx, actor account.User, actions []*request.Action) error {
	sources, hidden := map[string]request.Place{}, map[string]bool{}
	for _, a := range actions {
		if a.Target != actions[0].Target {
			return fault.Invalid("conflicting_actions", "one request fills one incident, but this names %s and %s", actions[0].Target, a.Target)
		}
		t, err := s.expanded(ctx, tx, actor, a.Source.Project, a.Source.Package, a.Rev)
		if err != nil {
			return err
		}
		name := nameInIncident(a, t)
		if other, taken := sources[name]; taken {
			return fault.Invalid("conflicting_actions", "%s and %s would both become %s", other, a.Source, name)
		}
		if sources[name] = a.Source; t.Package.Project.Hidden() && !hidden[a.Source.Project] {
			hidden[a.Source.Project] = true
			if err := s.showTo(ctx, tx, actor, a.Source.Project, a.Target.Project); err != nil {
				return err
			}
		}
	}
	return nil
}
