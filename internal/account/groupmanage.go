package account

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// ManagedBy reports whether a user may change the group.
func (g Group) ManagedBy(u User) bool { return u.Admin || slices.Contains(g.Maintainers, u.Login) }

// CreateGroup creates an empty group, unless there is one of that name.
func (s *Service) CreateGroup(ctx context.Context, actor User, name string) error {
	if err := cmp.Or(actor.RequireAdmin("create a group"), actor.CheckScope(""), obsxml.CheckGroup(name)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		g := Group{Name: name}
		if err := insertGroup(ctx, tx, actor, &g); err != nil {
			return err
		}
		return s.storeGroup(ctx, tx, actor, g, g)
	})
}

// SetMaintainer lets a user change a group, or no longer.
func (s *Service) SetMaintainer(ctx context.Context, actor User, group, login string, on bool) error {
	return s.changeGroup(ctx, actor, group, func(_ db.Querier, g *Group) error {
		if g.Maintainers = without(g.Maintainers, []string{login}); on {
			g.Maintainers = append(g.Maintainers, login)
		}
		return nil
	})
}
