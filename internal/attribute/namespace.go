package attribute

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Namespaces names all namespaces, in order.
func (s *Service) Namespaces(ctx context.Context) ([]string, error) {
	names, err := db.Column[string](ctx, s.db, `SELECT name FROM attribute_namespaces`)
	return sorted(append(names, BuiltIn)), err
}

func sorted(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}

// Namespace returns a namespace, which anybody may read.
func (s *Service) Namespace(ctx context.Context, name string) (Namespace, error) {
	return findNamespace(ctx, s.db, name)
}

func findNamespace(ctx context.Context, q db.Querier, name string) (n Namespace, err error) {
	err = q.Row(ctx, `SELECT meta FROM attribute_namespaces WHERE name = $1`, db.Text(name)).Scan(db.JSON(&n))
	switch {
	case !errors.Is(err, db.ErrNoRows):
		return n, err
	case name == BuiltIn:
		return Namespace{Name: BuiltIn, Rules: admins}, nil
	}
	return n, fault.NotFound("unknown_attribute_namespace", "the attribute namespace %.100q does not exist", name)
}

func checkAdmin(actor account.User) error {
	if err := actor.RequireLogin(); err != nil || actor.Admin {
		return err
	}
	return fault.Forbidden("change_attribute_namespace_no_permission", "only an administrator may change an attribute namespace")
}

// PutNamespace creates or replaces a namespace, for administrators.
func (s *Service) PutNamespace(ctx context.Context, actor account.User, n Namespace) error {
	if err := cmp.Or(checkAdmin(actor), checkNames(n.Name)); err != nil {
		return err
	}
	if slices.ContainsFunc(n.Rules, func(r Rule) bool { return r.Role != "" }) {
		return invalid("a namespace is modifiable by users and groups, not by roles")
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := s.checkRules(ctx, tx, n.Rules); err != nil {
			return err
		}
		return s.storeNamespace(ctx, tx, actor.Login, n)
	})
}

func (s *Service) storeNamespace(ctx context.Context, tx *db.Tx, login string, n Namespace) error {
	err := tx.Exec(ctx, `INSERT INTO attribute_namespaces (name, meta) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET meta = excluded.meta`, n.Name, db.JSON(&n))
	if err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Defined{Redefinition{Namespace: n.Name, User: login}})
}

// DeleteNamespace removes a namespace with its definitions and all their attributes, for
// administrators.
func (s *Service) DeleteNamespace(ctx context.Context, actor account.User, name string) error {
	if err := checkAdmin(actor); err != nil {
		return err
	}
	if name == BuiltIn {
		return fault.Conflict("built_in_attribute", "the namespace %s is built in, and cannot be deleted", name)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if _, err := findNamespace(ctx, tx, name); err != nil {
			return err
		}
		for _, statement := range []string{
			`DELETE FROM attributes WHERE name IN (SELECT namespace || ':' || name FROM attribute_definitions WHERE namespace = $1)`,
			`DELETE FROM attribute_definitions WHERE namespace = $1`,
			`DELETE FROM attribute_namespaces WHERE name = $1`,
		} {
			if err := tx.Exec(ctx, statement, name); err != nil {
				return err
			}
		}
		return s.events.Emit(ctx, tx, Undefined{Redefinition{Namespace: name, User: actor.Login}})
	})
}
