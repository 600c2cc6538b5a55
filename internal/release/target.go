package release

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Target is one way that binaries take.
type Target struct {
	From, Into project.Repository
	// Archs are those that both have, and the order wants.
	Archs []string
}

// Targets returns where an order leads, which is at least one place. actor must know of both
// ends. It looks at no package, and Run decides whether actor may write.
func (s *Service) Targets(ctx context.Context, q db.Querier, actor account.User, o Order) (targets []Target, err error) {
	p, err := s.projects.CheckRead(ctx, q, actor, o.Project)
	if err != nil {
		return nil, err
	}
	if o.Package == "" && (o.Rev != "" || o.TargetPackage != "") {
		return nil, fault.Invalid("invalid_parameter", "a revision or a target package needs a package to release")
	}
	if o.Repository != "" {
		if _, err := p.Repository(o.Repository); err != nil {
			return nil, err
		}
	}
	for i := range p.Meta.Repositories {
		from := project.Repository{Project: p, Repository: &p.Meta.Repositories[i]}
		for _, named := range o.releaseTargets(from.Repository) {
			t, err := s.target(ctx, q, actor, from, named, o.Arch)
			if err == nil {
				err = t.checkAlone(targets)
			}
			if err != nil {
				return nil, err
			}
			targets = append(targets, t)
		}
	}
	if len(targets) == 0 {
		return nil, fault.NotFound("no_matching_release_target", `no repository of %s has such a <releasetarget> with trigger="manual"; `+
			"a single package can do without, given its repository, the target project and the target repository", p.Name)
	}
	if targets = slices.DeleteFunc(targets, func(t Target) bool { return len(t.Archs) == 0 }); len(targets) == 0 {
		return nil, fault.Invalid("architecture_mismatch", "no repository of %s has such an architecture in common with its release target", p.Name)
	}
	return targets, nil
}

func (o Order) releaseTargets(r *obsxml.Repository) []obsxml.ReleaseTarget {
	matches := func(want, have string) bool { return want == "" || want == have }
	switch {
	case !matches(o.Repository, r.Name):
		return nil
	case o.Package != "" && o.Repository != "" && o.TargetProject != "" && o.TargetRepository != "":
		return []obsxml.ReleaseTarget{{Project: o.TargetProject, Repository: o.TargetRepository}}
	}
	trigger := obsxml.TriggerManual
	if o.Maintenance {
		trigger = obsxml.TriggerMaintenance
	}
	return slices.DeleteFunc(slices.Clone(r.ReleaseTargets), func(t obsxml.ReleaseTarget) bool {
		return t.Trigger != trigger || !matches(o.TargetProject, t.Project) || !matches(o.TargetRepository, t.Repository)
	})
}

func (s *Service) target(ctx context.Context, q db.Querier, actor account.User, from project.Repository, named obsxml.ReleaseTarget, arch string) (Target, error) {
	t := Target{From: from}
	p, err := s.projects.CheckRead(ctx, q, actor, named.Project)
	if err != nil {
		return t, err
	}
	if t.Into, err = p.Repository(named.Repository); err != nil {
		return t, err
	}
	if t.Into.String() == from.String() {
		return t, fault.Invalid("invalid_release_target", "%s cannot be released into itself", from)
	}
	t.Archs = slices.DeleteFunc(slices.Clone(from.Archs), func(name string) bool {
		return arch != "" && name != arch || !slices.Contains(t.Into.Archs, name)
	})
	return t, nil
}

// checkAlone refuses two ways into one place, as the second would undo the first.
func (t Target) checkAlone(others []Target) error {
	for _, other := range others {
		if other.Into.String() == t.Into.String() && slices.ContainsFunc(t.Archs, func(arch string) bool { return slices.Contains(other.Archs, arch) }) {
			return fault.Conflict("invalid_release_target", "%s and %s are both released into %s: name one repository", other.From, t.From, t.Into)
		}
	}
	return nil
}
