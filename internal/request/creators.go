package request

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// MaxCounted is how many of the latest requests Creators counts.
const MaxCounted = 10_000

// Creator is how many requests one user made in one month.
type Creator struct {
	// Month is written 2006-01, in UTC.
	Month, Login, Email string
	Count               int
}

// Creators counts the requests that actor may see to a project, and to the devel projects of its
// packages. The result is in the order of months, and then of logins.
func (s *Service) Creators(ctx context.Context, actor account.User, projectName string) ([]Creator, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err = cmp.Or(actor.RequireLogin(), err); err != nil {
		return nil, err
	}
	counts := map[Creator]int{}
	condition, args := visible(actor, []any{p.ID, MaxCounted})
	err = db.Each(ctx, s.db, func(row db.Row) error {
		var c Creator
		var created int64
		err := row.Scan(&created, &c.Login, &c.Email)
		c.Month = time.Unix(created, 0).UTC().Format("2006-01")
		counts[c]++
		return err
	}, `SELECT r.created, r.creator, COALESCE(u.email, '') FROM requests r LEFT JOIN users u ON u.login = r.creator
		WHERE r.id IN (SELECT request FROM request_actions WHERE target_project IN (
			SELECT name FROM projects WHERE id = $1 UNION SELECT devel_project FROM packages WHERE project = $1 AND NOT deleted))
		AND `+condition+` ORDER BY r.id DESC LIMIT $2`, args...)
	creators := slices.SortedFunc(maps.Keys(counts), func(a, b Creator) int {
		return cmp.Or(cmp.Compare(a.Month, b.Month), cmp.Compare(a.Login, b.Login))
	})
	for i, c := range creators {
		creators[i].Count = counts[c]
	}
	return creators, err
}
