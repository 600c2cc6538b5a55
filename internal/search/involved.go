package search

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Involvement is a role in a project or a package.
type Involvement struct {
	Hit
	Role string
}

// Involved finds the roles that are given to a user in person, or else to a group, with those in
// projects first. query.Match has no part in it.
func (s *Service) Involved(ctx context.Context, actor account.User, login, group string, query Query) (found Page[Involvement], err error) {
	readable, args := project.Readable(actor, "p", []any{login, group})
	sel := selection{
		columns: "p.name, COALESCE(k.name, ''), COALESCE(k.title, p.title), r.role",
		from:    "project_roles r JOIN projects p ON p.id = r.project LEFT JOIN packages k ON k.id = r.package",
		where:   "r.login = $1 AND r.group_name = $2 AND NOT p.deleted AND k.deleted IS NOT TRUE AND " + readable,
		order:   "r.package <> 0, 1, 2, 4", args: args,
	}
	err = s.view(ctx, func(ctx context.Context, q db.Querier) error {
		found, err = page(ctx, q, sel, query, func(row db.Row, i *Involvement) error { return row.Scan(&i.Project, &i.Package, &i.Title, &i.Role) })
		return err
	})
	return found, err
}
