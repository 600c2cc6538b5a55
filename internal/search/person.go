package search

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Person is an account.
type Person struct {
	Login, Email, RealName, State string
	Admin                         bool
}

// People finds accounts, by login, for anybody who has logged in.
func (s *Service) People(ctx context.Context, actor account.User, query Query) (found Page[Person], err error) {
	if err := actor.RequireLogin(); err != nil {
		return found, err
	}
	matching, args, err := personTable.Where(query.Match, []any{account.Deleted})
	if err != nil {
		return found, err
	}
	sel := selection{"u.login, u.email, u.realname, u.state, u.admin", personTable.From, matching + " AND u.state <> $1", "u.login", args}
	err = s.view(ctx, func(ctx context.Context, q db.Querier) (err error) {
		found, err = page(ctx, q, sel, query, func(row db.Row, p *Person) error {
			return row.Scan(&p.Login, &p.Email, &p.RealName, &p.State, &p.Admin)
		})
		return err
	})
	return found, err
}
