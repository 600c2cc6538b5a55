package request

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// admit adds a complete action to the plan, with its reviewers, unless its target will not have it.
func (p *plan) admit(ctx context.Context, a Action) error {
	if len(p.actions) == MaxActions {
		return errTooManyActions
	}
	find := p.s.existing
	if slices.Contains(withSources, a.Type) {
		find = p.s.locate
	}
	target, err := find(ctx, p.q, p.actor, a.Target)
	if err != nil {
		return err
	}
	if err := cmp.Or(p.checkWelcome(ctx, a, target), p.checkNames(ctx, a, target)); err != nil {
		return err
	}
	if a.Source.Project != "" {
		if err := p.admitSource(ctx, a, target); err != nil {
			return err
		}
	}
	if target.Package != nil {
		p.askReviewers(target.Package.Meta.Roles)
	}
	p.askReviewers(target.Project.Meta.Roles)
	p.actions, p.named[a.Target.Project] = append(p.actions, a), target.Project
	if len(p.reviewers) > MaxReviews {
		return errTooManyReviews
	}
	return nil
}

// checkWelcome heeds OBS:RejectRequests: a reason, and then the types that it is for, if not all.
func (p *plan) checkWelcome(ctx context.Context, a Action, target project.Place) error {
	for _, at := range []project.Place{{Project: target.Project}, target} {
		values, _, err := p.attribute(ctx, at, "OBS:RejectRequests")
		if err != nil {
			return err
		}
		if len(values) == 1 || len(values) > 1 && slices.Contains(values[1:], string(a.Type)) {
			return fault.Forbidden("request_rejected", "The target %s is not accepting requests because: %s", at, values[0])
		}
	}
	return nil
}

// checkNames refuses a person, a group or a repository that does not exist.
func (p *plan) checkNames(ctx context.Context, a Action, target project.Place) (err error) {
	if a.Person != "" {
		_, err = p.s.accounts.ByLogin(ctx, p.q, a.Person)
	}
	if a.Group != "" && err == nil {
		err = p.s.accounts.CheckGroup(ctx, p.q, a.Group)
	}
	if a.Target.Repository != "" && err == nil {
		_, err = target.Project.Repository(a.Target.Repository)
	}
	return err
}

// admitSource gives a say to the maintainers who would be passed over: those of a source that is
// not the creator's, and those of a devel package that is to be replaced.
func (p *plan) admitSource(ctx context.Context, a Action, target project.Place) error {
	find := p.s.locate
	if a.Type == ChangeDevel {
		find = p.s.existing
	}
	from, err := find(ctx, p.q, p.actor, a.Source)
	if err != nil {
		return err
	}
	p.named[a.Source.Project] = from.Project
	approved, err := p.has(ctx, from, "OBS:ApprovedRequestSource")
	if err == nil && !approved {
		err = p.askMaintainers(ctx, from)
	}
	if err != nil || a.Type != ChangeDevel || target.Package.Meta.Devel == nil {
		return err
	}
	devel := target.Package.Meta.Devel
	old, err := p.s.existing(ctx, p.q, p.actor, Place{Project: devel.Project, Package: cmp.Or(devel.Package, a.Target.Package)})
	if err != nil {
		return fault.UnlessMissing(err)
	}
	return p.askMaintainers(ctx, old)
}

// askMaintainers asks for the review of a place, unless the creator maintains it.
func (p *plan) askMaintainers(ctx context.Context, at project.Place) error {
	own, err := p.s.projects.HasRole(ctx, p.q, p.actor, at.Project, at.Package, obsxml.Maintainer)
	if own || p.actor.AdminIn(at.Project.Name) || err != nil {
		return err
	}
	by := Reviewer{Project: at.Project.Name}
	if at.Package != nil {
		by.Package = at.Package.Name
	}
	p.ask(by)
	return nil
}

func (p *plan) askReviewers(roles obsxml.Roles) {
	for _, r := range roles.Persons {
		if r.Role == obsxml.Reviewer {
			p.ask(Reviewer{User: r.Login})
		}
	}
	for _, r := range roles.Groups {
		if r.Role == obsxml.Reviewer {
			p.ask(Reviewer{Group: r.Group})
		}
	}
}

func (p *plan) ask(by Reviewer) {
	if !slices.Contains(p.reviewers, by) {
		p.reviewers = append(p.reviewers, by)
	}
}

// attribute returns an attribute of a package, or of the project where the place has no package.
func (p *plan) attribute(ctx context.Context, at project.Place, name string) (values []string, set bool, err error) {
	var packageID int64
	if at.Package != nil {
		packageID = at.Package.ID
	}
	return p.s.attributes.Values(ctx, p.q, at.Project.ID, packageID, name)
}

// has reports whether a place or its project has an attribute.
func (p *plan) has(ctx context.Context, at project.Place, name string) (bool, error) {
	_, set, err := p.attribute(ctx, project.Place{Project: at.Project}, name)
	if err == nil && !set {
		_, set, err = p.attribute(ctx, at, name)
	}
	return set, err
}
