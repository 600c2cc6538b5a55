package project

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Delete hides a project and its packages until Undelete. Its subprojects stay.
func (s *Service) Delete(ctx context.Context, actor account.User, name string, e Edit) error {
	return s.db.Update(ctx, func(tx *db.Tx) error { return s.Remove(ctx, tx, actor, name, e) })
}

// Remove is Delete as part of a larger action.
func (s *Service) Remove(ctx context.Context, tx *db.Tx, actor account.User, name string, e Edit) error {
	p, err := s.CheckWrite(ctx, tx, actor, name)
	if err = cmp.Or(err, CheckComment(e.Comment)); err != nil {
		return err
	}
	flagged, err := findPackages(ctx, tx, p, `NOT deleted AND settings <> ''`)
	for _, pkg := range flagged {
		err = cmp.Or(err, pkg.checkLock())
	}
	if err == nil && !e.Force {
		err = checkNotDevel(ctx, tx, actor, Place{Project: p})
	}
	if err != nil {
		return err
	}
	if err := s.checkUnused(ctx, tx, actor, p, &obsxml.Project{}, e); err != nil {
		return err
	}
	if err := p.setDeleted(ctx, tx, actor, true, e.Comment); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Deleted{p.change(actor.Login, e.Comment)})
}

// Undelete brings a project back, for its maintainers and for those who could create it.
func (s *Service) Undelete(ctx context.Context, actor account.User, name, comment string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := s.readable(ctx, tx, actor, name, true)
		if err = cmp.Or(err, CheckComment(comment)); err != nil {
			return err
		}
		if ok, err := s.maintains(ctx, tx, actor, Place{Project: p}); err != nil {
			return err
		} else if !ok {
			if err := s.checkCreate(ctx, tx, actor, name); err != nil {
				return err
			}
		}
		if !p.Deleted {
			return fault.Conflict("project_exists", "project %s is not deleted", name)
		}
		if err := p.setDeleted(ctx, tx, actor, false, comment); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Undeleted{p.change(actor.Login, comment)})
	})
}

// DeletePackage hides a package until UndeletePackage.
func (s *Service) DeletePackage(ctx context.Context, actor account.User, project, name string, e Edit) error {
	return s.db.Update(ctx, func(tx *db.Tx) error { return s.RemovePackage(ctx, tx, actor, project, name, e) })
}

// RemovePackage is DeletePackage as part of a larger action.
func (s *Service) RemovePackage(ctx context.Context, tx *db.Tx, actor account.User, project, name string, e Edit) error {
	pkg, err := s.CheckWritePackage(ctx, tx, actor, project, name)
	if err = cmp.Or(err, CheckComment(e.Comment)); err == nil && !e.Force {
		err = checkNotDevel(ctx, tx, actor, pkg.Place())
	}
	if err != nil {
		return err
	}
	if err := pkg.setDeleted(ctx, tx, actor, true, e.Comment); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, PackageDeleted{pkg.Change(actor.Login, e.Comment)})
}

// UndeletePackage brings a package back, for the maintainers of its project.
func (s *Service) UndeletePackage(ctx context.Context, actor account.User, project, name, comment string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		_, err := s.CheckWrite(ctx, tx, actor, project)
		if err = cmp.Or(err, CheckComment(comment)); err != nil {
			return err
		}
		pkg, err := s.CheckReadDeleted(ctx, tx, actor, project, name)
		if err != nil {
			return err
		}
		if !pkg.Deleted {
			return fault.Conflict("package_exists", "package %s is not deleted", pkg)
		}
		if err := pkg.setDeleted(ctx, tx, actor, false, comment); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, PackageUndeleted{pkg.Change(actor.Login, comment)})
	})
}

func (p *Project) setDeleted(ctx context.Context, tx *db.Tx, actor account.User, deleted bool, comment string) error {
	if err := tx.Exec(ctx, `UPDATE projects SET deleted = $2 WHERE id = $1`, p.ID, deleted); err != nil {
		return err
	}
	if err := recordDeletion(ctx, tx, actor.Login, "project", p.Name, deleted, p.facts()); err != nil {
		return err
	}
	return record(ctx, tx, documentKey{p.ID, 0, MetaFile}, []byte(p.MetaXML), actor, deletionComment(deleted, comment))
}

func (p *Package) setDeleted(ctx context.Context, tx *db.Tx, actor account.User, deleted bool, comment string) error {
	err := knownPackages.Alter(tx, p.key(), func() error {
		return tx.Exec(ctx, `UPDATE packages SET deleted = $2 WHERE id = $1`, p.ID, deleted)
	})
	if err != nil {
		return err
	}
	if err := recordDeletion(ctx, tx, actor.Login, "package", p.String(), deleted, p.facts()); err != nil {
		return err
	}
	return record(ctx, tx, documentKey{p.Project.ID, p.ID, MetaFile}, []byte(p.MetaXML), actor, deletionComment(deleted, comment))
}

// deletionComment is what the history of the meta says about a deletion or its undoing.
func deletionComment(deleted bool, comment string) string {
	action := "undeleted"
	if deleted {
		action = "deleted"
	}
	if comment == "" {
		return action
	}
	return action + ": " + comment
}
