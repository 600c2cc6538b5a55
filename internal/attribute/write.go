package attribute

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Set creates or replaces attributes of an owner, all or none. Its others stay.
func (s *Service) Set(ctx context.Context, actor account.User, o Owner, attributes []Attribute) error {
	if len(attributes) > MaxAttributes {
		return tooMany()
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		only := ""
		if len(attributes) == 1 {
			only = attributes[0].FullName()
		}
		at, err := s.unlocked(ctx, tx, actor, o, only)
		if err != nil {
			return err
		}
		for _, a := range attributes {
			if a.Binary != "" && o.Binary != "" && a.Binary != o.Binary {
				return invalid("the document names the binary %.100q, and the path %s", a.Binary, o.Binary)
			}
			o := Owner{o.Project, o.Package, cmp.Or(a.Binary, o.Binary)}
			if err := cmp.Or(o.check(), checkNames(a.Namespace, a.Name)); err != nil {
				return err
			}
			if err := s.put(ctx, tx, actor, at, o.Binary, a.FullName(), a.Values); err != nil {
				return err
			}
		}
		return nil
	})
}

// Put sets an attribute of a package, or of the project if pkg is empty, as part of a larger
// action. It checks actor's permission and the locks, as Set does.
func (s *Service) Put(ctx context.Context, tx *db.Tx, actor account.User, project, pkg, name string, values []string) error {
	at, err := s.unlocked(ctx, tx, actor, Owner{Project: project, Package: pkg}, name)
	if err != nil {
		return err
	}
	return s.put(ctx, tx, actor, at, "", name, values)
}

// Delete removes an attribute. One that is not set is a fault.NotFound.
func (s *Service) Delete(ctx context.Context, actor account.User, o Owner, name string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if found, err := s.drop(ctx, tx, actor, o, name); found || err != nil {
			return err
		}
		return fault.NotFound("not_found", "the attribute %s is not set", name)
	})
}

// Drop undoes Put. An attribute that is not set is no error.
func (s *Service) Drop(ctx context.Context, tx *db.Tx, actor account.User, project, pkg, name string) error {
	_, err := s.drop(ctx, tx, actor, Owner{Project: project, Package: pkg}, name)
	return err
}

// unlocked returns the place of an owner that actor may know of. It follows no project link.
func (s *Service) unlocked(ctx context.Context, q db.Querier, actor account.User, o Owner, attribute string) (at project.Place, err error) {
	if err := cmp.Or(actor.RequireLogin(), o.check()); err != nil {
		return at, err
	}
	if at.Project, err = s.projects.CheckRead(ctx, q, actor, o.Project); err != nil || o.Package == "" && attribute == EmbargoDate {
		return at, err
	}
	// Only a lock stops the system. Who may write is for each definition to say.
	if o.Package == "" {
		at.Project, err = s.projects.CheckWrite(ctx, q, account.System, o.Project)
		return at, err
	}
	pkg, err := s.projects.CheckWritePackage(ctx, q, account.System, o.Project, o.Package)
	if err != nil {
		return at, err
	}
	return pkg.Place(), nil
}

// changeable returns the definition of an attribute that actor may change at a place.
func (s *Service) changeable(ctx context.Context, q db.Querier, actor account.User, at project.Place, name string) (Definition, error) {
	d, err := findDefinition(ctx, q, name)
	if err != nil {
		return d, err
	}
	rules := d.Rules
	if len(rules) == 0 {
		rules = maintainers
	}
	if ok, err := s.admits(ctx, q, actor, rules, at); ok || err != nil {
		return d, err
	}
	return d, fault.Forbidden("change_attribute_no_permission", "%s may not change the attribute %s of %s", actor.Login, name, at)
}

func change(actor account.User, at project.Place, binary, name string) Change {
	c := Change{Binary: binary, Attribute: name}
	c.ProjectID, c.Project, c.User = at.Project.ID, at.Project.Name, actor.Login
	if at.Package != nil {
		c.PackageID, c.Package = at.Package.ID, at.Package.Name
	}
	return c
}

func tooMany() error {
	return fault.TooLarge("too_large", "a project or package has at most %d attributes", MaxAttributes)
}

func (s *Service) put(ctx context.Context, tx *db.Tx, actor account.User, at project.Place, binary, name string, values []string) error {
	d, err := s.changeable(ctx, tx, actor, at, name)
	if err != nil {
		return err
	}
	if err := d.checkValues(values); err != nil {
		return err
	}
	if values == nil {
		values = []string{}
	}
	c := change(actor, at, binary, name)
	changed, err := tx.Change(ctx, `INSERT INTO attributes (project, package, binary_name, name, content) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (project, package, binary_name, name) DO UPDATE SET content = excluded.content WHERE attributes.content <> excluded.content`,
		c.ProjectID, c.PackageID, binary, name, db.JSON(&values))
	if changed == 0 || err != nil {
		return err
	}
	var count int
	if err := tx.Row(ctx, `SELECT COUNT(*) FROM attributes WHERE project = $1 AND package = $2`, c.ProjectID, c.PackageID).Scan(&count); err != nil {
		return err
	}
	if count > MaxAttributes {
		return tooMany()
	}
	return s.events.Emit(ctx, tx, Updated{c, values})
}

func (s *Service) drop(ctx context.Context, tx *db.Tx, actor account.User, o Owner, name string) (found bool, err error) {
	at, err := s.unlocked(ctx, tx, actor, o, name)
	if err != nil {
		return false, err
	}
	if _, err := s.changeable(ctx, tx, actor, at, name); err != nil {
		return false, err
	}
	c := change(actor, at, o.Binary, name)
	deleted, err := tx.Change(ctx, `DELETE FROM attributes WHERE project = $1 AND package = $2 AND binary_name = $3 AND name = $4`,
		c.ProjectID, c.PackageID, o.Binary, name)
	if deleted == 0 || err != nil {
		return false, err
	}
	return true, s.events.Emit(ctx, tx, Deleted{c})
}
