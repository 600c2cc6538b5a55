package project

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Create is PutMeta for a project that must be new.
func (s *Service) Create(ctx context.Context, actor account.User, meta *obsxml.Project) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if _, err := s.CheckRead(ctx, tx, actor, meta.Name); fault.KindOf(err) != fault.KindNotFound {
			return cmp.Or(err, fault.Conflict("project_exists", "project %s exists already", meta.Name))
		}
		_, err := s.StoreMeta(ctx, tx, actor, meta, Edit{})
		return err
	})
}

// Amend stores what change makes of a copy of a project's meta. It is one transaction, so no
// other change is lost, and change may run more than once.
func (s *Service) Amend(ctx context.Context, actor account.User, name string, e Edit, change func(*obsxml.Project) error) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := s.CheckWrite(ctx, tx, actor, name)
		if err != nil {
			return err
		}
		meta := new(obsxml.Project)
		if err := obsxml.DecodeLax([]byte(p.MetaXML), meta); err != nil {
			return err
		}
		if err = change(meta); err == nil {
			meta.Name = p.Name
			_, err = s.StoreMeta(ctx, tx, actor, meta, e)
		}
		return err
	})
}

// AmendShared is Amend for the roles and flags of a package, or of the project if pkg is empty.
func (s *Service) AmendShared(ctx context.Context, actor account.User, project, pkg string, change func(*obsxml.Roles, *obsxml.Flags) error) error {
	if pkg == "" {
		return s.Amend(ctx, actor, project, Edit{}, func(meta *obsxml.Project) error { return change(&meta.Roles, &meta.Flags) })
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		own, err := s.CheckWritePackage(ctx, tx, actor, project, pkg)
		if err != nil {
			return err
		}
		if err = change(&own.Meta.Roles, &own.Meta.Flags); err == nil {
			_, err = s.StorePackage(ctx, tx, actor, own.Meta, "")
		}
		return err
	})
}

// Replace gives a document a new text, unless its latest revision is another than base.
func (s *Service) Replace(ctx context.Context, actor account.User, d Document, base int64, text string, e Edit) error {
	// Strangers are refused before the work of checking the text.
	if _, err := s.writable(ctx, s.db, actor, d); err != nil {
		return err
	}
	store, err := s.prepare(ctx, actor, d, text, e)
	if err = cmp.Or(err, CheckComment(e.Comment)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		k, err := s.writable(ctx, tx, actor, d)
		if err != nil {
			return err
		}
		var latest int64
		if err := tx.Row(ctx, `SELECT COALESCE(MAX(rev), 0)`+whereDocument, k.project, k.pkg, k.name).Scan(&latest); err != nil {
			return err
		}
		if latest != base {
			return fault.Conflict("changed_meanwhile", "%s has changed since you began to edit it, so nothing was saved", d.Name)
		}
		return store(tx)
	})
}

func (s *Service) writable(ctx context.Context, q db.Querier, actor account.User, d Document) (documentKey, error) {
	if d.Package != "" {
		pkg, err := s.CheckWritePackage(ctx, q, actor, d.Project, d.Package)
		if err != nil {
			return documentKey{}, err
		}
		return documentKey{pkg.Project.ID, pkg.ID, d.Name}, nil
	}
	p, err := s.CheckWrite(ctx, q, actor, d.Project)
	if err != nil {
		return documentKey{}, err
	}
	return documentKey{p.ID, 0, d.Name}, nil
}

// prepare checks a document's text, and returns what stores it.
func (s *Service) prepare(ctx context.Context, actor account.User, d Document, text string, e Edit) (func(*db.Tx) error, error) {
	switch {
	case d.Name == ConfigFile:
		return func(tx *db.Tx) error {
			p, err := s.ByName(ctx, tx, d.Project)
			if err != nil || p.Config == text {
				return err
			}
			if err := storeConfig(ctx, tx, actor, p, text, e.Comment); err != nil {
				return err
			}
			return s.events.Emit(ctx, tx, Configured{p.change(actor.Login, e.Comment)})
		}, checkConfig(text)
	case d.Package != "":
		meta, err := obsxml.ParsePackage([]byte(text))
		if err != nil {
			return nil, err
		}
		meta.Project = cmp.Or(meta.Project, d.Project)
		return func(tx *db.Tx) error {
			_, err := s.StorePackage(ctx, tx, actor, meta, e.Comment)
			return err
		}, cmp.Or(keepsName("project", d.Project, meta.Project), keepsName("package", d.Package, meta.Name))
	}
	meta, err := obsxml.ParseProject([]byte(text))
	if err != nil {
		return nil, err
	}
	return func(tx *db.Tx) error {
		_, err := s.StoreMeta(ctx, tx, actor, meta, e)
		return err
	}, keepsName("project", d.Project, meta.Name)
}

func keepsName(kind, name, given string) error {
	if given == name {
		return nil
	}
	return fault.Invalid("invalid_"+kind+"_name", "the meta names the %s %q, but this is %s, and its name cannot change", kind, given, name)
}
