package build

import (
	"context"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// FailingUnit is one that is failed, unresolvable or broken.
type FailingUnit struct {
	Ref
	Code    plan.Code
	Details string
}

// FailingOf returns a page of the failing units of what actor maintains, in person or through a
// group, and how many there are on all pages. A role in a project counts for those below it.
func (s *Service) FailingOf(ctx context.Context, actor account.User, offset, limit int) (page []FailingUnit, total int, err error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, 0, err
	}
	readable, args := project.Readable(actor, "p", []any{actor.Login, actor.ID})
	// CROSS JOIN makes SQLite begin with the roles. The semicolon follows the colon in ASCII.
	const columns = `SELECT t.project_name, t.repository, t.arch, u.name, u.code, u.details FROM held h `
	units := ` CROSS JOIN build_targets t CROSS JOIN build_units u WHERE t.project = p.id AND NOT p.deleted AND u.target = t.id
		AND u.code IN ('failed', 'unresolvable', 'broken') AND ` + readable
	failing := `WITH held AS (
			SELECT project, package FROM project_roles WHERE login = $1 AND role = 'maintainer'
			UNION SELECT r.project, r.package FROM group_members m JOIN user_groups g ON g.id = m.group_id
				JOIN project_roles r ON r.group_name = g.name WHERE m.user_id = $2 AND r.role = 'maintainer'),
		failing AS (
			` + columns + `CROSS JOIN projects top CROSS JOIN projects p` + units + ` AND h.package = 0 AND top.id = h.project AND NOT top.deleted
				AND p.name >= top.name AND p.name < top.name || ';' AND (p.id = top.id OR p.name > top.name || ':')
			UNION ` + columns + `CROSS JOIN packages k CROSS JOIN projects p` + units + ` AND k.id = h.package AND NOT k.deleted AND p.id = h.project
				AND u.name >= k.name AND u.name < k.name || ';' AND (u.name = k.name OR u.name > k.name || ':')) `
	err = s.db.View(ctx, func(q db.Querier) error {
		if err := q.Row(ctx, failing+`SELECT COUNT(*) FROM failing`, args...).Scan(&total); err != nil || total == 0 {
			return err
		}
		page, err = db.All(ctx, q, func(f *FailingUnit) []any {
			return []any{&f.Project, &f.Repository, &f.Arch, &f.Unit, &f.Code, &f.Details}
		},
			failing+fmt.Sprintf(`SELECT * FROM failing ORDER BY project_name, name, repository, arch LIMIT %d OFFSET %d`, limit, offset), args...)
		return err
	})
	return page, total, err
}
