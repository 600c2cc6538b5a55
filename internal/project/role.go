package project

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// HasRole reports whether actor has one of the roles, in person or through a group: in pkg,
// which may be nil, in p, or in a project above p. An administrator has only those given,
// and a token none outside its scope.
func (s *Service) HasRole(ctx context.Context, q db.Querier, actor account.User, p *Project, pkg *Package, roles ...string) (bool, error) {
	if actor.Anonymous() || !actor.Reaches(p.Name) {
		return false, nil
	}
	inPerson := func(r obsxml.Roles) bool {
		return slices.ContainsFunc(r.Persons, func(r obsxml.Role) bool { return r.Login == actor.Login && slices.Contains(roles, r.Role) })
	}
	if inPerson(p.Meta.Roles) {
		return true, nil
	}
	given, err := s.rolesOver(ctx, q, p, pkg)
	if err != nil || inPerson(given) {
		return err == nil, err
	}
	wanted := groupsWith(given, roles)
	if len(wanted) == 0 {
		return false, nil
	}
	own, err := knownGroups.Recall(q, actor.ID, func() ([]string, error) { return s.accounts.GroupsOf(ctx, q, actor) })
	return slices.ContainsFunc(own, func(group string) bool { return slices.Contains(wanted, group) }), err
}

// rolesOver gathers the roles that count in a project, or in a package of it.
func (s *Service) rolesOver(ctx context.Context, q db.Querier, p *Project, pkg *Package) (all obsxml.Roles, err error) {
	add := func(r obsxml.Roles) {
		all.Persons, all.Groups = append(all.Persons, r.Persons...), append(all.Groups, r.Groups...)
	}
	if pkg != nil {
		add(pkg.Meta.Roles)
	}
	parents, err := s.Parents(ctx, q, p.Name)
	for _, p := range append(parents, p) {
		add(p.Meta.Roles)
	}
	return all, err
}

func groupsWith(given obsxml.Roles, roles []string) (groups []string) {
	for _, g := range given.Groups {
		if slices.Contains(roles, g.Role) {
			groups = append(groups, g.Group)
		}
	}
	return groups
}

// storeRoles notes the roles of a package, or with packageID 0 of a project. It refuses new
// ones for users and groups that do not exist, as whoever took the name would get them.
func (s *Service) storeRoles(ctx context.Context, tx *db.Tx, projectID, packageID int64, roles obsxml.Roles) error {
	if err := tx.Exec(ctx, `DELETE FROM project_roles WHERE project = $1 AND package = $2`, projectID, packageID); err != nil {
		return err
	}
	return s.addRoles(ctx, tx, projectID, packageID, roles)
}

// addRoles is storeRoles for a place that has none.
func (s *Service) addRoles(ctx context.Context, tx *db.Tx, projectID, packageID int64, roles obsxml.Roles) error {
	const insert = `INSERT INTO project_roles (project, package, role, login, group_name) VALUES ($1, $2, $3, $4, $5)`
	for _, r := range roles.Persons {
		if _, err := s.accounts.ByLogin(ctx, tx, r.Login); err != nil {
			return err
		}
		if err := tx.Exec(ctx, insert, projectID, packageID, r.Role, r.Login, ""); err != nil {
			return err
		}
	}
	for _, r := range roles.Groups {
		if err := s.accounts.CheckGroup(ctx, tx, r.Group); err != nil {
			return err
		}
		if err := tx.Exec(ctx, insert, projectID, packageID, r.Role, "", r.Group); err != nil {
			return err
		}
	}
	return nil
}

// dropGroup takes a deleted group out of all meta, locked and deleted too, so that a new group
// of that name starts with no rights.
func (s *Service) dropGroup(ctx context.Context, tx *db.Tx, e account.GroupDeleted) error {
	holders, err := db.All(ctx, tx, func(k *documentKey) []any { return []any{&k.project, &k.pkg} },
		`SELECT DISTINCT project, package FROM project_roles WHERE group_name = $1`, e.Group)
	for _, k := range holders {
		if err == nil {
			err = s.dropGroupFrom(ctx, tx, e, documentKey{k.project, k.pkg, MetaFile})
		}
	}
	return cmp.Or(err, tx.Exec(ctx, `DELETE FROM project_roles WHERE group_name = $1`, e.Group))
}

func (s *Service) dropGroupFrom(ctx context.Context, tx *db.Tx, e account.GroupDeleted, k documentKey) error {
	without := func(groups []obsxml.GroupRole) []obsxml.GroupRole {
		return slices.DeleteFunc(slices.Clone(groups), func(g obsxml.GroupRole) bool { return g.Group == e.Group })
	}
	projects, err := s.find(ctx, tx, `id = $1`, k.project)
	if err != nil {
		return err
	}
	own := *projects[0].Meta
	own.Groups = without(own.Groups)
	var (
		meta          any = &own
		table, id         = "projects", k.project
		noun, subject     = "project", own.Name
		before, after     = projects[0].facts(), (&Project{Name: own.Name, Meta: &own}).facts()
	)
	if k.pkg != 0 {
		packages, err := findPackages(ctx, tx, projects[0], `id = $2`, k.pkg)
		if err != nil {
			return err
		}
		noun, subject, before = "package", packages[0].String(), packages[0].facts()
		packages[0].Meta.Groups = without(packages[0].Meta.Groups)
		meta, table, id, after = packages[0].Meta, "packages", k.pkg, packages[0].facts()
	}
	text, err := obsxml.Encode(meta)
	if err != nil {
		return err
	}
	return errors.Join(tx.Exec(ctx, `UPDATE `+table+` SET meta = $2 WHERE id = $1`, id, string(text)),
		record(ctx, tx, k, text, account.User{Login: e.By}, "the group "+e.Group+" was deleted"),
		recordMeta(ctx, tx, e.By, noun, subject, true, before, after))
}
