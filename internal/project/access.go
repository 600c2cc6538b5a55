package project

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// CheckRead returns a project if actor may know of it. A hidden one is not found, as if it did
// not exist. For either, an anonymous caller is asked to log in.
func (s *Service) CheckRead(ctx context.Context, q db.Querier, actor account.User, name string) (*Project, error) {
	return s.readable(ctx, q, actor, name, false)
}

// readable is the one check behind every read. What is deleted takes a login.
func (s *Service) readable(ctx context.Context, q db.Querier, actor account.User, name string, deleted bool) (*Project, error) {
	if deleted && actor.Anonymous() {
		return nil, actor.RequireLogin()
	}
	p, err := s.lookUp(ctx, q, name)
	if err != nil {
		return nil, err
	}
	if p != nil && (deleted || !p.Deleted) {
		if ok, err := s.May(ctx, q, actor, obsxml.Access, Place{Project: p}); err != nil {
			return nil, err
		} else if ok {
			return p, nil
		}
	}
	return nil, cmp.Or(actor.RequireLogin(), unknownProject(name))
}

// CheckReadPackage returns a package if actor may know of it, and so read its meta. It may be
// that of a linked project.
func (s *Service) CheckReadPackage(ctx context.Context, q db.Querier, actor account.User, project, name string) (*Package, error) {
	p, err := s.CheckRead(ctx, q, actor, project)
	if err != nil {
		return nil, err
	}
	return s.visible(ctx, q, actor, p, name)
}

// CheckReadDeleted is CheckReadPackage for a package that may be deleted, or in a deleted project.
func (s *Service) CheckReadDeleted(ctx context.Context, q db.Querier, actor account.User, project, name string) (*Package, error) {
	p, err := s.readable(ctx, q, actor, project, true)
	if err != nil {
		return nil, err
	}
	pkg, err := lookUpPackage(ctx, q, p, name)
	if err == nil && pkg == nil {
		return nil, unknownPackage(project, name)
	}
	return pkg, err
}

// CheckWrite returns a project if actor may change it: it is not locked, and actor is an
// administrator or a maintainer of it or of a project above it.
func (s *Service) CheckWrite(ctx context.Context, q db.Querier, actor account.User, name string) (*Project, error) {
	p, err := s.maintained(ctx, q, actor, name)
	if err != nil {
		return nil, err
	}
	return p, p.checkLock()
}

// CheckWritePackage is CheckWrite for a package, which its own maintainers may change too.
func (s *Service) CheckWritePackage(ctx context.Context, q db.Querier, actor account.User, project, name string) (*Package, error) {
	pkg, err := s.maintainedPackage(ctx, q, actor, project, name)
	if err != nil {
		return nil, err
	}
	return pkg, pkg.checkLock()
}

func (s *Service) maintained(ctx context.Context, q db.Querier, actor account.User, name string) (*Project, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	p, err := s.CheckRead(ctx, q, actor, name)
	if err != nil {
		return nil, err
	}
	if ok, err := s.maintains(ctx, q, actor, Place{Project: p}); ok || err != nil {
		return p, err
	}
	return nil, fault.Forbidden("modify_project_no_permission", "%s is not a maintainer of project %s", actor.Login, name)
}

func (s *Service) maintainedPackage(ctx context.Context, q db.Querier, actor account.User, project, name string) (*Package, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	// A write never goes through a link.
	pkg, err := s.own(ctx, q, actor, project, name)
	if err != nil {
		return nil, err
	}
	if ok, err := s.maintains(ctx, q, actor, pkg.Place()); ok || err != nil {
		return pkg, err
	}
	return nil, fault.Forbidden("modify_package_no_permission", "%s is not a maintainer of package %s", actor.Login, pkg)
}

// maintains reports whether actor has a maintainer's rights at a place.
func (s *Service) maintains(ctx context.Context, q db.Querier, actor account.User, at Place) (bool, error) {
	if actor.AdminIn(at.Project.Name) {
		return true, nil
	}
	return s.HasRole(ctx, q, actor, at.Project, at.Package, obsxml.Maintainer)
}

// planned is the place of a project that is yet to be created.
func planned(meta *obsxml.Project) Place {
	return Place{Project: &Project{Name: meta.Name, Meta: meta}}
}

// checkCreate lets users create projects in their home, and below what they maintain.
func (s *Service) checkCreate(ctx context.Context, q db.Querier, actor account.User, name string) error {
	if err := cmp.Or(actor.RequireLogin(), actor.CheckScope(name)); err != nil || inHome(actor.Login, name) {
		return err
	}
	if ok, err := s.maintains(ctx, q, actor, planned(&obsxml.Project{Name: name})); ok || err != nil {
		return err
	}
	return fault.Forbidden("create_project_no_permission",
		"%s may not create project %s: only %s, and projects below those that %[1]s maintains", actor.Login, name, Home(actor.Login))
}

// checkLock heeds only a lock on everything. One on a repository or architecture stops builds.
func (p *Project) checkLock() error {
	if p.Meta.Enabled(obsxml.Lock, "", "") {
		return fault.Forbidden("project_locked", "project %s is locked", p.Name)
	}
	return nil
}

func (p *Package) checkLock() error {
	if err := p.Project.checkLock(); err != nil || !p.Enabled(obsxml.Lock, "", "") {
		return err
	}
	return fault.Forbidden("package_locked", "package %s is locked", p)
}
