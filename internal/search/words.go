package search

import (
	"context"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Limits on a search for words.
const (
	MaxWords = 8
	// MaxWordsText bounds them together, in bytes.
	MaxWordsText = 200
)

// Hit is a project or a package that has the words.
type Hit struct {
	// Package is empty for a project.
	Project, Package, Title string
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// Words finds the projects, or else the packages, that have each word of query.Match in their
// name, title or description, in either case. Those with the best names come first.
func (s *Service) Words(ctx context.Context, actor account.User, packages bool, query Query) (found Page[Hit], err error) {
	words := strings.Fields(query.Match)
	if len(words) == 0 || len(words) > MaxWords || len(query.Match) > MaxWordsText {
		return found, fault.Invalid("invalid_parameter", "a search has from 1 to %d words, of at most %d bytes together", MaxWords, MaxWordsText)
	}
	sel, row, names := selection{columns: "p.name, '', p.title", from: "projects p", where: "NOT p.deleted"}, "p", "p.name"
	if packages {
		sel = selection{columns: "p.name, k.name, k.title", from: "packages k JOIN projects p ON p.id = k.project", where: "NOT p.deleted AND NOT k.deleted"}
		row, names = "k", "k.name, p.name"
	}
	for _, word := range words {
		sel.args = append(sel.args, likeEscapes.Replace(word))
		sel.where += fmt.Sprintf(` AND LOWER(%[1]s.name || ' ' || %[1]s.title || ' ' || %[1]s.description) LIKE '%%' || LOWER($%d) || '%%' ESCAPE '\'`, row, len(sel.args))
	}
	sel.order = fmt.Sprintf(`CASE WHEN LOWER(%[1]s.name) LIKE LOWER($1) ESCAPE '\' THEN 0 WHEN LOWER(%[1]s.name) LIKE LOWER($1) || '%%' ESCAPE '\' THEN 1
		WHEN LOWER(%[1]s.name) LIKE '%%' || LOWER($1) || '%%' ESCAPE '\' THEN 2 ELSE 3 END, p.name LIKE 'home:%%', %s`, row, names)
	var readable string
	readable, sel.args = project.Readable(actor, "p", sel.args)
	sel.where += " AND " + readable
	err = s.view(ctx, func(ctx context.Context, q db.Querier) error {
		found, err = page(ctx, q, sel, query, func(row db.Row, h *Hit) error { return row.Scan(&h.Project, &h.Package, &h.Title) })
		return err
	})
	return found, err
}
