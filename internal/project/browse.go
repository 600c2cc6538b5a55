package project

import (
	"context"
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// MaxCounted is how far a Listing counts, so that its cost does not follow a project's size.
const MaxCounted = 250

// Window chooses a part of a list that is sorted by name.
type Window struct {
	// Text must be in the name or the title, in any case.
	Text          string
	Offset, Limit int
}

// Entry is a project or a package in a list.
type Entry struct {
	Name, Title string
	// Hidden is for a project, and Origin is the project that an inherited package is in.
	Hidden bool
	Origin string
}

// Listing is what a Window shows.
type Listing struct {
	Entries []Entry
	// More says that entries follow. Total is negative if there are more than MaxCounted.
	More  bool
	Total int
}

var likeEscapes = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// list runs a query that ends in a condition on a row e, which has a name and a title.
func (w Window) list(ctx context.Context, q db.Querier, query string, args []any) (l Listing, err error) {
	if err := obsxml.CheckText("filter", w.Text, obsxml.MaxName); err != nil {
		return l, err
	}
	if w.Text != "" {
		args = append(args, "%"+likeEscapes.Replace(w.Text)+"%")
		query += fmt.Sprintf(` AND (LOWER(e.name) LIKE LOWER($%d) ESCAPE '!' OR LOWER(e.title) LIKE LOWER($%[1]d) ESCAPE '!')`, len(args))
	}
	l.Entries, err = db.All(ctx, q, func(e *Entry) []any { return []any{&e.Name, &e.Title, &e.Hidden, &e.Origin} },
		fmt.Sprintf(`%s ORDER BY e.name LIMIT $%d OFFSET $%d`, query, len(args)+1, len(args)+2), append(args, w.Limit+1, w.Offset)...)
	if err != nil {
		return l, err
	}
	if l.More = len(l.Entries) > w.Limit; l.More {
		l.Entries = l.Entries[:w.Limit]
	} else if len(l.Entries) > 0 || w.Offset == 0 {
		l.Total = w.Offset + len(l.Entries)
		return l, nil
	}
	err = q.Row(ctx, fmt.Sprintf(`SELECT COUNT(*) FROM (%s LIMIT %d) counted`, query, MaxCounted+1), args...).Scan(&l.Total)
	if l.Total > MaxCounted {
		l.Total = -1
	}
	return l, err
}

const projectEntries = `SELECT e.name, e.title, e.hidden, '' FROM projects e WHERE NOT e.deleted AND `

// Browse lists the projects that actor may read. Without homes it leaves out those of other users.
func (s *Service) Browse(ctx context.Context, actor account.User, homes bool, w Window) (Listing, error) {
	condition, args := Readable(actor, "e", nil)
	if !homes {
		args = append(args, Home(actor.Login))
		condition += fmt.Sprintf(` AND (e.name < 'home:' OR e.name > 'home;' OR e.name = $%d OR e.name > $%[1]d || ':' AND e.name < $%[1]d || ';')`, len(args))
	}
	return w.list(ctx, s.db, projectEntries+condition, args)
}

// BrowseBelow lists those of a project's subprojects, at any depth, that actor may read.
func (s *Service) BrowseBelow(ctx context.Context, actor account.User, name string, w Window) (Listing, error) {
	if _, err := s.CheckRead(ctx, s.db, actor, name); err != nil {
		return Listing{}, err
	}
	readable, args := Readable(actor, "e", []any{name + ":", name + ";"})
	return w.list(ctx, s.db, projectEntries+`e.name > $1 AND e.name < $2 AND `+readable, args)
}

// BrowsePackages lists a project's own packages, or those that it has only through its links.
func (s *Service) BrowsePackages(ctx context.Context, actor account.User, name string, inherited bool, w Window) (Listing, error) {
	p, err := s.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return Listing{}, err
	}
	if !inherited {
		return w.list(ctx, s.db, `SELECT e.name, e.title, FALSE, '' FROM packages e WHERE e.project = $1 AND NOT e.deleted`, []any{p.ID})
	}
	linked, err := s.LinkedFor(ctx, s.db, actor, p)
	if err != nil {
		return Listing{}, err
	}
	order := []string{fmt.Sprintf(`(%d, 0)`, p.ID)}
	for i, from := range linked {
		order = append(order, fmt.Sprintf(`(%d, %d)`, from.ID, i+1))
	}
	// Of the packages of one name, the first in the order of the links counts.
	return w.list(ctx, s.db, `WITH sought (project, place) AS (VALUES `+strings.Join(order, ", ")+`)
		SELECT e.name, e.title, FALSE, p.name FROM sought JOIN packages e ON e.project = sought.project JOIN projects p ON p.id = e.project
		WHERE sought.place > 0 AND NOT e.deleted AND NOT EXISTS (SELECT 1 FROM sought earlier CROSS JOIN packages k
			WHERE earlier.place < sought.place AND k.project = earlier.project AND k.name = e.name AND NOT k.deleted)`, nil)
}

// Above returns those of a project's Parents that actor may read.
func (s *Service) Above(ctx context.Context, actor account.User, name string) (known []*Project, err error) {
	parents, err := s.Parents(ctx, s.db, name)
	for _, p := range parents {
		if ok, err := s.May(ctx, s.db, actor, obsxml.Access, Place{Project: p}); err != nil {
			return nil, err
		} else if ok {
			known = append(known, p)
		}
	}
	return known, err
}
