package account

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// GroupDeleted is the event of a group's deletion.
type GroupDeleted struct {
	Group string `json:"group"`
	By    string `json:"by"`
}

// Kind implements event.Event.
func (GroupDeleted) Kind() string { return "group.delete" }

// GroupsOf names the groups that user is a member of, in order.
func (s *Service) GroupsOf(ctx context.Context, q db.Querier, user User) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT g.name FROM group_members m JOIN user_groups g ON g.id = m.group_id
		WHERE m.user_id = $1 ORDER BY g.name`, user.ID)
}

// CheckGroup returns a fault.NotFound unless the group exists.
func (s *Service) CheckGroup(ctx context.Context, q db.Querier, name string) error {
	err := q.Row(ctx, `SELECT id FROM user_groups WHERE name = $1`, db.Text(name)).Scan(new(int64))
	if errors.Is(err, db.ErrNoRows) {
		return fault.NotFound("unknown_group", "group %.100q does not exist", name)
	}
	return err
}
