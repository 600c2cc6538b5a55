package account

import (
	"context"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Directory returns to an administrator at most limit accounts after offset, by login. Unless they
// are empty, each has text in its login, name or address, and is in that state.
func (s *Service) Directory(ctx context.Context, actor User, text, state string, offset, limit int) ([]Profile, error) {
	if err := actor.RequireAdmin("list accounts"); err != nil {
		return nil, err
	}
	text = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`).Replace(text)
	return db.All(ctx, s.db, func(p *Profile) []any { return p.columns() }, `SELECT `+profileColumns+` FROM `+profileTables+`
		WHERE LOWER(u.login || ' ' || u.realname || ' ' || u.email) LIKE '%' || LOWER($1) || '%' ESCAPE '\' AND (u.state = $2 OR $2 = '')
		ORDER BY u.folded LIMIT $3 OFFSET $4`, text, state, limit, offset)
}
