package account

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// MaxMembers bounds the members of a group, and its maintainers.
const MaxMembers = 5000

// Group is a set of users who can be given a role or a review together.
type Group struct {
	Name, Email string
	// Members and Maintainers are logins, in order. Maintainers may change the group.
	Members, Maintainers []string
	// Source decides on the members. Only SetGroupSource changes it.
	Source Source

	id int64
}

// GroupsOf names the groups that user is a member of, in order.
func (s *Service) GroupsOf(ctx context.Context, q db.Querier, user User) ([]string, error) {
	return groupsOf(ctx, q, user.ID)
}

func groupsOf(ctx context.Context, q db.Querier, userID int64) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT g.name FROM group_members m JOIN user_groups g ON g.id = m.group_id
		WHERE m.user_id = $1 ORDER BY g.name`, userID)
}

// CheckGroup returns a fault.NotFound unless the group exists.
func (s *Service) CheckGroup(ctx context.Context, q db.Querier, name string) error {
	_, err := findGroup(ctx, q, name)
	return err
}

// findGroup returns a group without its people.
func findGroup(ctx context.Context, q db.Querier, name string) (Group, error) {
	g := Group{Name: name}
	err := q.Row(ctx, `SELECT id, email, source FROM user_groups WHERE name = $1`, db.Text(name)).Scan(&g.id, &g.Email, &g.Source)
	if errors.Is(err, db.ErrNoRows) {
		err = fault.NotFound("unknown_group", "group %.100q does not exist", name)
	}
	return g, err
}

func loadGroup(ctx context.Context, q db.Querier, name string) (Group, error) {
	g, err := findGroup(ctx, q, name)
	for table, logins := range map[string]*[]string{"group_members": &g.Members, "group_maintainers": &g.Maintainers} {
		if err == nil {
			*logins, err = db.Column[string](ctx, q, `SELECT u.login FROM `+table+` m JOIN users u ON u.id = m.user_id
				WHERE m.group_id = $1 ORDER BY u.login`, g.id)
		}
	}
	return g, err
}

// Group returns a group to anybody who has logged in.
func (s *Service) Group(ctx context.Context, actor User, name string) (g Group, err error) {
	if err := actor.RequireLogin(); err != nil {
		return g, err
	}
	err = s.db.View(ctx, func(q db.Querier) error {
		g, err = loadGroup(ctx, q, name)
		return err
	})
	return g, err
}

// Groups lists, in order, the groups whose names start with prefix: those of a member, if
// login is not empty.
func (s *Service) Groups(ctx context.Context, actor User, login, prefix string) ([]string, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	query, args := `SELECT name FROM user_groups WHERE name >= $1 AND name < $2`, []any{prefix, prefix + "~"}
	if login != "" {
		p, err := find(ctx, s.db, login)
		if err != nil {
			return nil, err
		}
		query, args = query+` AND id IN (SELECT group_id FROM group_members WHERE user_id = $3)`, append(args, p.ID)
	}
	return db.Column[string](ctx, s.db, query+` ORDER BY name`, args...)
}

// PutGroup replaces a group. An administrator also creates one so.
func (s *Service) PutGroup(ctx context.Context, actor User, g Group) error {
	if err := cmp.Or(actor.RequireLogin(), actor.CheckScope(""), obsxml.CheckGroup(g.Name)); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		old, err := maintainedGroup(ctx, tx, actor, g.Name)
		if fault.KindOf(err) == fault.KindNotFound {
			if err = actor.RequireAdmin("create a group"); err == nil {
				err = insertGroup(ctx, tx, actor, &old)
			}
		}
		if err != nil {
			return err
		}
		g.Source = old.Source
		return s.editGroup(ctx, tx, actor, old, g)
	})
}

// insertGroup creates a group without people, and gives g its id.
func insertGroup(ctx context.Context, tx *db.Tx, actor User, g *Group) error {
	err := tx.Row(ctx, `INSERT INTO user_groups (name, source) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING id`, g.Name, string(g.Source)).Scan(&g.id)
	if errors.Is(err, db.ErrNoRows) {
		return fault.Conflict("group_exists", "the group %s exists already", g.Name)
	} else if err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "group.create", Subject: g.Name, After: g.facts()})
}

// AddMember makes a user a member of a group, unless they are one.
func (s *Service) AddMember(ctx context.Context, actor User, group, login string) error {
	return s.changeGroup(ctx, actor, group, func(_ db.Querier, g *Group) error {
		g.Members = append(slices.Clip(g.Members), login)
		return nil
	})
}

// RemoveMember takes a user out of a group, if they are in it.
func (s *Service) RemoveMember(ctx context.Context, actor User, group, login string) error {
	return s.changeGroup(ctx, actor, group, func(q db.Querier, g *Group) error {
		g.Members = without(g.Members, []string{login})
		_, err := find(ctx, q, login)
		return err
	})
}

// SetGroupEmail changes the address of a group.
func (s *Service) SetGroupEmail(ctx context.Context, actor User, group, email string) error {
	return s.changeGroup(ctx, actor, group, func(_ db.Querier, g *Group) error {
		g.Email = email
		return nil
	})
}

// DeleteGroup deletes a group. The roles that it has end with it.
func (s *Service) DeleteGroup(ctx context.Context, actor User, name string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		g, err := maintainedGroup(ctx, tx, actor, name)
		if err == nil {
			err = audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "group.delete", Subject: name, Before: g.facts()})
		}
		if err == nil {
			err = s.events.Emit(ctx, tx, GroupDeleted{name, actor.Login})
		}
		for _, rows := range []string{"group_members WHERE group_id", "group_maintainers WHERE group_id", "user_groups WHERE id"} {
			if err == nil {
				err = tx.Exec(ctx, `DELETE FROM `+rows+` = $1`, g.id)
			}
		}
		return err
	})
}

// maintainedGroup returns a group if actor may change it.
func maintainedGroup(ctx context.Context, q db.Querier, actor User, name string) (Group, error) {
	if err := cmp.Or(actor.RequireLogin(), actor.CheckScope("")); err != nil {
		return Group{}, err
	}
	g, err := loadGroup(ctx, q, name)
	if err == nil && !actor.Admin && !slices.Contains(g.Maintainers, actor.Login) {
		err = fault.Forbidden("update_group_not_authorized", "%s is not a maintainer of group %s", actor.Login, name)
	}
	return g, err
}

func (s *Service) changeGroup(ctx context.Context, actor User, name string, change func(db.Querier, *Group) error) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		old, err := maintainedGroup(ctx, tx, actor, name)
		if err != nil {
			return err
		}
		g := old
		if err := change(tx, &g); err != nil {
			return err
		}
		return s.editGroup(ctx, tx, actor, old, g)
	})
}

// editGroup is storeGroup for a change by hand.
func (s *Service) editGroup(ctx context.Context, tx *db.Tx, actor User, old, g Group) error {
	switch {
	case g.Source != Local && len(without(g.Members, old.Members))+len(without(old.Members, g.Members)) > 0:
		return fault.Conflict("managed_group", "the members of group %s come from %s, and are changed there", g.Name, g.Source.Title())
	case g.Source == Local && len(g.Members) > max(MaxMembers, len(old.Members)), len(g.Maintainers) > MaxMembers:
		return fault.TooLarge("too_large", "a group has at most %d members, and as many maintainers", MaxMembers)
	}
	return s.storeGroup(ctx, tx, actor, old, g)
}

// storeGroup writes what g changes in old.
func (s *Service) storeGroup(ctx context.Context, tx *db.Tx, actor User, old, g Group) error {
	g.Members, g.Maintainers = without(g.Members, nil), without(g.Maintainers, nil)
	e := GroupUpdated{g.Name, without(g.Members, old.Members), without(old.Members, g.Members), actor.Login}
	err := obsxml.CheckText("email address", g.Email, obsxml.MaxTitle)
	if err == nil {
		err = tx.Exec(ctx, `UPDATE user_groups SET email = $2, source = $3 WHERE id = $1`, old.id, g.Email, string(g.Source))
	}
	if err == nil {
		err = storePeople(ctx, tx, "group_members", old.id, e.Added, e.Removed)
	}
	if err == nil {
		err = storePeople(ctx, tx, "group_maintainers", old.id, without(g.Maintainers, old.Maintainers), without(old.Maintainers, g.Maintainers))
	}
	if err == nil {
		err = audit.Record(ctx, tx, audit.Change{By: actor.Login, Action: "group.change", Subject: g.Name, Before: old.facts(), After: g.facts()})
	}
	if err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, e)
}

func storePeople(ctx context.Context, tx *db.Tx, table string, groupID int64, added, removed []string) error {
	for _, login := range removed {
		err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE group_id = $1 AND user_id = (SELECT id FROM users WHERE login = $2)`, groupID, login)
		if err != nil {
			return err
		}
	}
	for _, login := range added {
		p, err := findLiving(ctx, tx, login)
		if err == nil {
			err = tx.Exec(ctx, `INSERT INTO `+table+` (group_id, user_id) VALUES ($1, $2)`, groupID, p.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// without returns those of logins that others lacks, in order and once each.
func without(logins, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(logins))), func(login string) bool {
		_, found := slices.BinarySearch(others, login)
		return found
	})
}
