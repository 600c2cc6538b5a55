package attribute

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Settable returns, by name, the definitions of the attributes that actor may now change at an
// owner. It looks at the built-in ones, and at MaxDefinitions others.
func (s *Service) Settable(ctx context.Context, actor account.User, o Owner) (settable []Definition, err error) {
	at, err := s.unlocked(ctx, s.db, actor, o, "")
	if fault.KindOf(err) != 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	names, err := db.Column[string](ctx, s.db, `SELECT namespace || ':' || name FROM attribute_definitions ORDER BY 1 LIMIT $1`, MaxDefinitions)
	if err != nil {
		return nil, err
	}
	for _, d := range builtIn {
		names = append(names, BuiltIn+":"+d.Name)
	}
	slices.SortFunc(names, strings.Compare)
	for _, name := range slices.Compact(names) {
		if d, err := s.changeable(ctx, s.db, actor, at, name); err == nil {
			settable = append(settable, d)
		} else if fault.KindOf(err) == 0 {
			return nil, err
		}
	}
	return settable, nil
}
