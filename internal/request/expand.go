package request

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// expand adds the complete actions that one of the draft's stands for.
func (p *plan) expand(ctx context.Context, a Action) error {
	complete := p.submit
	switch a.Type {
	case Submit:
	case Release:
		complete = p.release
	case MaintenanceIncident, MaintenanceRelease:
		return p.maintain(ctx, a)
	case ChangeDevel:
		a.Source.Package = cmp.Or(a.Source.Package, a.Target.Package)
		fallthrough
	default:
		return p.admit(ctx, a)
	}
	names, err := p.packages(ctx, a.Source)
	if err != nil {
		return err
	}
	each := make([]Action, len(names))
	for i, name := range names {
		each[i] = a
		each[i].Source.Package = name
	}
	if a.Source.Package == "" {
		err = p.s.preload(ctx, p.q, each)
	}
	for i := 0; err == nil && i < len(each); i++ {
		err = complete(ctx, each[i])
	}
	return err
}

// packages names those that a source stands for.
func (p *plan) packages(ctx context.Context, from Place) ([]string, error) {
	if from.Package != "" {
		return []string{from.Package}, nil
	}
	names, err := p.s.projects.ListPackages(ctx, p.actor, from.Project, false)
	if p.looked += len(names); p.looked > MaxExpanded {
		return nil, fault.TooLarge("too_large", "the projects that one request submits have at most %d packages", MaxExpanded)
	}
	return names, err
}

// ref names the sources that an action submits.
func (a Action) ref() source.Ref {
	return source.Ref{Project: a.Source.Project, Package: a.Source.Package, Rev: cmp.Or(a.Rev, source.Latest), Expand: !a.UpdateLink}
}

// head names the latest revision of a package.
func (p Place) head(expand bool) source.Ref {
	return source.Ref{Project: p.Project, Package: p.Package, Rev: source.Latest, Expand: expand}
}

// submitted returns the sources of an action, which must not be a broken link.
func (s *Service) submitted(ctx context.Context, q db.Querier, actor account.User, a Action) (*source.Tree, error) {
	t, err := s.sources.Resolve(ctx, q, actor, a.ref())
	if err == nil && t.Link != nil && t.Link.Error != "" {
		err = fault.Invalid("expand_error", "bad link: %s", t.Link.Error)
	}
	return t, about(a.Source, err)
}

// about says in a refusal which of many packages it concerns.
func about(p Place, err error) error {
	if e, ok := errors.AsType[*fault.Error](err); ok && e.Kind == fault.KindInvalid {
		return fault.Invalid(e.Code, "%s: %w", p, e)
	}
	return err
}

func linksTo(t *source.Tree, p Place) bool {
	return t.Link != nil && t.Link.Project == p.Project && t.Link.Package == p.Package
}

// submit completes the submission of one package, and drops it if it would change nothing.
func (p *plan) submit(ctx context.Context, a Action) error {
	t, err := p.s.submitted(ctx, p.q, p.actor, a)
	if err != nil {
		return err
	}
	if a.Target, err = p.targetOf(ctx, a, t); err != nil {
		return err
	}
	switch {
	case a.Target == a.Source && a.Rev == "":
		return invalid("%s cannot be submitted to itself", a.Source)
	case a.UpdateLink && linksTo(t, a.Target):
		return invalid("with updatelink, %s would become a link to itself", a.Target)
	}
	target, err := p.s.locate(ctx, p.q, p.actor, a.Target)
	if err != nil {
		return err
	}
	if err := p.checkSubmittable(ctx, target.Project); err != nil {
		return err
	}
	if same, err := p.holds(ctx, target, a, t); same || err != nil {
		return err
	}
	if a.Rev, err = p.revision(ctx, a, target.Project, t); err != nil {
		return err
	}
	if a.SourceUpdate == "" && a.Source.Project == project.Home(p.actor.Login)+":branches:"+a.Target.Project && t.Package.Project.Name == a.Source.Project {
		a.SourceUpdate = Cleanup
	}
	if err := p.s.checkSourceUpdate(ctx, p.q, p.actor, a); err != nil {
		return err
	}
	return p.admit(ctx, a)
}

// revision returns the one that an action is to name, given its sources.
func (p *plan) revision(ctx context.Context, a Action, target *project.Project, t *source.Tree) (string, error) {
	enforced, err := p.has(ctx, project.Place{Project: target}, "OBS:EnforceRevisionsInRequests")
	switch {
	case enforced && a.UpdateLink:
		return "", fault.Invalid("expand_error", "project %s has OBS:EnforceRevisionsInRequests, which rules out updatelink", target.Name)
	case enforced || p.AddRevision && a.Rev == "":
		return t.SrcMD5, err
	}
	return a.Rev, err
}

// targetOf fills in what an action leaves out of its target. That is the first package outside its
// own project that the source links to.
func (p *plan) targetOf(ctx context.Context, a Action, t *source.Tree) (Place, error) {
	target, name := a.Target, a.Source.Package
	if t.Link != nil {
		if i := slices.IndexFunc(t.Link.Linked, func(l obsxml.Linked) bool { return l.Project != a.Source.Project }); i >= 0 {
			target.Project = cmp.Or(target.Project, t.Link.Linked[i].Project)
			// A link within the project is a package of its own, and keeps its name.
			if i == 0 {
				name = t.Link.Package
			}
		}
	}
	if target.Package = cmp.Or(target.Package, name); target.Project == "" {
		return target, fault.NotFound("unknown_target_project", "name a target for %s, which is no link to another project", a.Source)
	}
	front, err := p.s.projects.CheckRead(ctx, p.q, p.actor, target.Project)
	if err != nil || p.IgnoreDelegate {
		return target, err
	}
	if delegates, err := p.has(ctx, project.Place{Project: front}, "OBS:DelegateRequestTarget"); !delegates {
		return target, err
	}
	pkg, err := p.s.projects.CheckReadPackage(ctx, p.q, p.actor, target.Project, target.Package)
	if err == nil {
		target.Project = pkg.Project.Name
	}
	return target, fault.UnlessMissing(err)
}

// holds reports whether the target has the submitted files already. To a creator who may not read
// it, it never has.
func (p *plan) holds(ctx context.Context, target project.Place, a Action, t *source.Tree) (bool, error) {
	if target.Package == nil {
		return false, nil
	}
	old, err := p.s.sources.Resolve(ctx, p.q, p.actor, a.Target.head(!a.UpdateLink))
	if err != nil {
		return false, fault.UnlessRefused(err)
	}
	return slices.EqualFunc(old.Files, t.Files, func(a, b source.File) bool { return a.Name == b.Name && a.Blob == b.Blob }), nil
}

// checkSourceUpdate refuses to update or clean up a source that the creator may not change.
func (s *Service) checkSourceUpdate(ctx context.Context, q db.Querier, creator account.User, a Action) error {
	if a.SourceUpdate != Update && a.SourceUpdate != Cleanup {
		return nil
	}
	_, err := s.projects.CheckWritePackage(ctx, q, creator, a.Source.Project, a.Source.Package)
	if fault.KindOf(err) == 0 {
		return err
	}
	return fault.Forbidden("lacking_maintainership", "%s of %s takes a creator who may change it: %w", a.SourceUpdate, a.Source, err)
}

// pin fixes the revisions of the sources, and returns the positions of the actions that it changed.
// A branch of the target still merges with it, as the target is not in the creator's hands.
func (s *Service) pin(ctx context.Context, actor account.User, actions []Action) (changed []int, err error) {
	for i, a := range actions {
		if !slices.Contains(withSources, a.Type) {
			continue
		}
		t, err := s.submitted(ctx, s.db, actor, a)
		if err != nil {
			return nil, err
		}
		rev := t.SrcMD5
		if t.Expanded && linksTo(t, a.Target) && a.Rev != rev {
			rev = t.Link.LSrcMD5
		}
		if rev != a.Rev {
			actions[i].Rev, changed = rev, append(changed, i)
		}
	}
	return changed, nil
}
