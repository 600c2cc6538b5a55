package search

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// layers returns p and the projects that it links to, in the order in which they hide each other.
func (o *ownerSearch) layers(ctx context.Context, p *project.Project) ([]*project.Project, error) {
	linked, err := o.projects.LinkedFor(ctx, o.q, o.actor, p)
	return append([]*project.Project{p}, linked...), err
}

// layerIDs is layers for the root, with their ids as an SQL list.
func (o *ownerSearch) layerIDs(ctx context.Context) ([]*project.Project, string, error) {
	layers, err := o.layers(ctx, o.root)
	ids := make([]int64, len(layers))
	for i, p := range layers {
		ids[i] = p.ID
	}
	return layers, idList(ids), err
}

// owning returns a condition on the row ro of project_roles: it makes an owner of somebody who
// can log in.
func (o *ownerSearch) owning(args []any) (string, []any) {
	roles := o.roles
	if len(roles) == 0 {
		roles = obsxml.RoleNames
	}
	list, args := db.In(args, roles)
	// A subaccount is as its owner is.
	const active = `COALESCE((SELECT state FROM users WHERE id = u.owner_id), u.state) = '` + account.Confirmed + `'`
	return `ro.role IN ` + list + ` AND (EXISTS (SELECT 1 FROM users u WHERE u.login = ro.login AND ` + active + `)
		OR EXISTS (SELECT 1 FROM user_groups g JOIN group_members m ON m.group_id = g.id JOIN users u ON u.id = m.user_id
			WHERE g.name = ro.group_name AND ` + active + `))`, args
}

// owners returns the places that have owners among the rows ro that meet a condition.
func (o *ownerSearch) owners(ctx context.Context, condition string, args ...any) (owners []Owner, err error) {
	owning, args := o.owning(args)
	err = db.Each(ctx, o.q, func(row db.Row) error {
		var in, pkg, role, login, group string
		if err := row.Scan(&in, &pkg, &role, &login, &group); err != nil {
			return err
		}
		if n := len(owners); n == 0 || owners[n-1].Project != in || owners[n-1].Package != pkg {
			owners = append(owners, Owner{Root: o.root.Name, Project: in, Package: pkg})
		}
		if last := &owners[len(owners)-1]; login != "" {
			last.Persons = append(last.Persons, obsxml.Role{Login: login, Role: role})
		} else {
			last.Groups = append(last.Groups, obsxml.GroupRole{Group: group, Role: role})
		}
		return nil
	}, `SELECT p.name, COALESCE(k.name, ''), ro.role, ro.login, ro.group_name
		FROM project_roles ro JOIN projects p ON p.id = ro.project LEFT JOIN packages k ON k.id = ro.package
		WHERE `+condition+` AND k.deleted IS NOT TRUE AND `+owning+` ORDER BY 1, 2, 3, 4, 5`, args...)
	return owners, err
}

// ownedBy returns the places below the root where a user, or else a group, is an owner.
func (o *ownerSearch) ownedBy(ctx context.Context, login, group string) ([]Owner, error) {
	_, ids, err := o.layerIDs(ctx)
	if err != nil {
		return nil, err
	}
	if login == "" {
		if err := o.accounts.CheckGroup(ctx, o.q, group); err != nil {
			return nil, err
		}
		return o.owners(ctx, `ro.group_name = $1 AND ro.project IN `+ids, group)
	}
	if _, err := o.accounts.ByLogin(ctx, o.q, login); err != nil {
		return nil, err
	}
	return o.owners(ctx, `ro.login = $1 AND ro.project IN `+ids, login)
}

// missing returns the packages below the root whose name has an owner nowhere there.
func (o *ownerSearch) missing(ctx context.Context) (missing []Owner, err error) {
	layers, ids, err := o.layerIDs(ctx)
	if err != nil {
		return nil, err
	}
	owning, args := o.owning(nil)
	chain := `SELECT name, project, id FROM packages WHERE project IN ` + ids + ` AND NOT deleted`
	if o.devel {
		var readable string
		readable, args = project.Readable(o.actor, "dp", args)
		chain += ` UNION SELECT c.name, d.project, d.id FROM chain c JOIN packages k ON k.id = c.id JOIN projects p ON p.id = k.project
			JOIN projects dp ON dp.name = COALESCE(NULLIF(k.devel_project, ''), p.devel_project)
			JOIN packages d ON d.project = dp.id AND d.name = COALESCE(NULLIF(k.devel_package, ''), k.name)
			WHERE NOT d.deleted AND NOT dp.deleted AND ` + readable
	}
	depth := map[string]int{}
	for i, p := range layers {
		depth[p.Name] = i
	}
	err = db.Each(ctx, o.q, func(row db.Row) error {
		found := Owner{Root: o.root.Name}
		err := row.Scan(&found.Package, &found.Project)
		if n := len(missing); n == 0 || missing[n-1].Package != found.Package {
			missing = append(missing, found)
		} else if depth[found.Project] < depth[missing[n-1].Project] {
			missing[n-1] = found
		}
		return err
	}, `WITH RECURSIVE chain (name, project, id) AS (`+chain+`)
		SELECT k.name, p.name FROM packages k JOIN projects p ON p.id = k.project
		WHERE k.project IN `+ids+` AND NOT k.deleted AND k.name NOT IN (SELECT c.name FROM chain c WHERE EXISTS (
			SELECT 1 FROM project_roles ro WHERE ro.project = c.project AND ro.package IN (0, c.id) AND `+owning+`))
		ORDER BY k.name`, args...)
	return missing, err
}
