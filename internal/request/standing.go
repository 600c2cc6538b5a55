package request

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// standing says whether a user maintains any source of a request, and any target.
type standing struct{ source, target bool }

// standingOf may look at every action, so it runs before the transaction.
func (s *Service) standingOf(ctx context.Context, actor account.User, id int64) (is standing, err error) {
	r, err := s.Get(ctx, actor, id)
	if err != nil {
		return is, err
	}
	for _, a := range r.Actions {
		if !is.source && a.Source.Project != "" {
			is.source, err = s.maintains(ctx, s.db, actor, a.Source)
		}
		if !is.target && err == nil {
			is.target, err = s.maintains(ctx, s.db, actor, a.Target)
		}
		if err != nil {
			break
		}
	}
	return is, err
}

// checkScope keeps a token that is confined to a project to actions from there or to there.
func checkScope(actor account.User, actions []Action) error {
	for _, a := range actions {
		if err := actor.CheckScope(a.Target.Project); err != nil && actor.CheckScope(a.Source.Project) != nil {
			return err
		}
	}
	return nil
}

// locate returns a project that actor may know of, with the package if that is its own and exists.
func (s *Service) locate(ctx context.Context, q db.Querier, actor account.User, p Place) (at project.Place, err error) {
	if at.Project, err = s.projects.CheckRead(ctx, q, actor, p.Project); err != nil || p.Package == "" {
		return at, err
	}
	at.Package, err = s.projects.Package(ctx, q, at.Project, p.Package)
	return at, fault.UnlessMissing(err)
}

// existing is locate for a package that has to exist.
func (s *Service) existing(ctx context.Context, q db.Querier, actor account.User, p Place) (at project.Place, err error) {
	if at.Project, err = s.projects.CheckRead(ctx, q, actor, p.Project); err == nil && p.Package != "" {
		at.Package, err = s.projects.Package(ctx, q, at.Project, p.Package)
	}
	return at, err
}

// maintains reports whether actor has a maintainer's rights at a place, be it locked or not.
func (s *Service) maintains(ctx context.Context, q db.Querier, actor account.User, p Place) (bool, error) {
	if actor.AdminIn(p.Project) {
		return true, nil
	}
	at, err := s.locate(ctx, q, actor, p)
	if err != nil {
		return false, fault.UnlessMissing(err)
	}
	return s.projects.HasRole(ctx, q, actor, at.Project, at.Package, obsxml.Maintainer)
}

// checkWrite refuses an actor who may not change a place, or create it if it is a new package.
func (s *Service) checkWrite(ctx context.Context, q db.Querier, actor account.User, p Place) error {
	if p.Package != "" {
		if _, err := s.projects.CheckWritePackage(ctx, q, actor, p.Project, p.Package); !fault.Missing(err) {
			return err
		}
	}
	_, err := s.projects.CheckWrite(ctx, q, actor, p.Project)
	return err
}

// speaksFor reports whether actor may give the review of by.
func (s *Service) speaksFor(ctx context.Context, q db.Querier, actor account.User, by Reviewer) (bool, error) {
	switch {
	case actor.Admin:
		return true, nil
	case by.User != "":
		return by.User == actor.Login, nil
	case by.Group != "":
		groups, err := s.accounts.GroupsOf(ctx, q, actor)
		return slices.Contains(groups, by.Group), err
	}
	return s.maintains(ctx, q, actor, Place{Project: by.Project, Package: by.Package})
}

// admitReviewer refuses a reviewer who does not exist, or who could not see the request.
func (e *edit) admitReviewer(ctx context.Context, by Reviewer) error {
	switch {
	case by.Group != "":
		return e.s.accounts.CheckGroup(ctx, e.tx, by.Group)
	case by.User != "":
		user, err := e.s.accounts.ByLogin(ctx, e.tx, by.User)
		if err != nil {
			return err
		}
		if err = e.s.CheckRead(ctx, e.tx, user, e.ID); fault.Missing(err) {
			return fault.Invalid("invalid_review", "%s cannot review a request that names a project which is hidden from them", by.User)
		}
		return err
	}
	at, err := e.s.existing(ctx, e.tx, e.actor, Place{Project: by.Project, Package: by.Package})
	if err != nil {
		return err
	}
	added, err := e.name(ctx, at.Project)
	if added && at.Project.Hidden() {
		return cmp.Or(err, fault.Invalid("invalid_review", "a review by the hidden project %s would hide the request", by.Project))
	}
	return err
}

// name notes that the request names p, and reports whether that is new.
func (e *edit) name(ctx context.Context, p *project.Project) (bool, error) {
	added, err := e.tx.Change(ctx, `INSERT INTO request_projects (request, project) VALUES ($1, $2) ON CONFLICT DO NOTHING`, e.ID, p.ID)
	return added > 0, err
}
