package attribute

import (
	"cmp"
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Definitions names the definitions of a namespace, in order.
func (s *Service) Definitions(ctx context.Context, namespace string) ([]string, error) {
	if _, err := findNamespace(ctx, s.db, namespace); err != nil {
		return nil, err
	}
	names, err := db.Column[string](ctx, s.db, `SELECT name FROM attribute_definitions WHERE namespace = $1`, namespace)
	if namespace == BuiltIn {
		for _, d := range builtIn {
			names = append(names, d.Name)
		}
	}
	return sorted(names), err
}

// Definition returns the definition of NAMESPACE:NAME, which anybody may read. Its lists are
// shared: do not change them.
func (s *Service) Definition(ctx context.Context, full string) (Definition, error) {
	return findDefinition(ctx, s.db, full)
}

func findDefinition(ctx context.Context, q db.Querier, full string) (d Definition, err error) {
	namespace, name, err := split(full)
	if err != nil {
		return d, err
	}
	err = q.Row(ctx, `SELECT meta FROM attribute_definitions WHERE namespace = $1 AND name = $2`, namespace, name).Scan(db.JSON(&d))
	if !errors.Is(err, db.ErrNoRows) {
		return d, err
	}
	if d, ok := builtInDefinition(namespace, name); ok {
		return d, nil
	}
	return d, fault.NotFound("unknown_attribute_type", "the attribute %s is not defined", full)
}

func (s *Service) checkDefine(ctx context.Context, q db.Querier, actor account.User, namespace string) error {
	n, err := findNamespace(ctx, q, namespace)
	if err = cmp.Or(actor.RequireLogin(), err); err != nil {
		return err
	}
	if ok, err := s.admits(ctx, q, actor, n.Rules, project.Place{}); ok || err != nil {
		return err
	}
	return fault.Forbidden("change_attribute_type_no_permission", "%s may not change the definitions of namespace %s", actor.Login, namespace)
}

// PutDefinition creates or replaces a definition, for those whom its namespace names. Values
// that are set already stay as they are.
func (s *Service) PutDefinition(ctx context.Context, actor account.User, d Definition) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := cmp.Or(s.checkDefine(ctx, tx, actor, d.Namespace), d.check()); err != nil {
			return err
		}
		// What reads a built-in attribute counts on its number of values.
		if b, ok := builtInDefinition(d.Namespace, d.Name); ok && b.Count != nil && (d.Count == nil || *d.Count != *b.Count) {
			return fault.Conflict("built_in_attribute", "%s is built in, and its count must stay %d", d.FullName(), *b.Count)
		}
		if err := s.checkRules(ctx, tx, d.Rules); err != nil {
			return err
		}
		var others int
		err := tx.Row(ctx, `SELECT COUNT(*) FROM attribute_definitions WHERE namespace = $1 AND name <> $2`, d.Namespace, d.Name).Scan(&others)
		if err != nil {
			return err
		}
		if others >= MaxDefinitions {
			return fault.TooLarge("too_large", "a namespace has at most %d definitions", MaxDefinitions)
		}
		return s.storeDefinition(ctx, tx, actor.Login, d)
	})
}

func (s *Service) storeDefinition(ctx context.Context, tx *db.Tx, login string, d Definition) error {
	err := tx.Exec(ctx, `INSERT INTO attribute_definitions (namespace, name, meta) VALUES ($1, $2, $3)
		ON CONFLICT (namespace, name) DO UPDATE SET meta = excluded.meta`, d.Namespace, d.Name, db.JSON(&d))
	if err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Defined{Redefinition{d.Namespace, d.Name, login}})
}

// DeleteDefinition removes the definition of NAMESPACE:NAME, and the attribute wherever it is set.
func (s *Service) DeleteDefinition(ctx context.Context, actor account.User, full string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		d, err := findDefinition(ctx, tx, full)
		if err != nil {
			return err
		}
		if err := s.checkDefine(ctx, tx, actor, d.Namespace); err != nil {
			return err
		}
		if _, ok := builtInDefinition(d.Namespace, d.Name); ok {
			return fault.Conflict("built_in_attribute", "%s is built in, and cannot be deleted", full)
		}
		if err := tx.Exec(ctx, `DELETE FROM attributes WHERE name = $1`, full); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM attribute_definitions WHERE namespace = $1 AND name = $2`, d.Namespace, d.Name); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Undefined{Redefinition{d.Namespace, d.Name, actor.Login}})
	})
}
