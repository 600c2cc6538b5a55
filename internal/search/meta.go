package search

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/xpath"
)

// Found is a project or a package.
type Found struct {
	Project string
	// Package is empty for a project.
	Package string
	// MetaXML is its document, if that was asked for.
	MetaXML string
}

// Projects finds the projects that actor may know of, by name.
func (s *Service) Projects(ctx context.Context, actor account.User, query Query, withMeta bool) (found Page[Found], err error) {
	e, err := xpath.Parse(query.Match)
	if err != nil {
		return found, err
	}
	sel := selection{columns: "p.name, '', ''", where: "NOT p.deleted", order: "p.name"}
	if withMeta {
		sel.columns = "p.name, '', p.meta"
	}
	err = s.view(ctx, func(ctx context.Context, q db.Querier) (err error) {
		found, err = find(ctx, q, actor, projectTable, e, sel, query)
		return err
	})
	return found, err
}

// Packages finds the packages that actor may know of, by project and name. A package is found
// in its own project only, not in those that link to that.
func (s *Service) Packages(ctx context.Context, actor account.User, query Query, withMeta bool) (found Page[Found], err error) {
	e, err := xpath.Parse(query.Match)
	if err != nil {
		return found, err
	}
	sel := selection{columns: "p.name, k.name, ''", where: "NOT p.deleted AND NOT k.deleted", order: "p.name, k.name"}
	if withMeta {
		sel.columns = "p.name, k.name, k.meta"
	}
	err = s.view(ctx, func(ctx context.Context, q db.Querier) (err error) {
		var closed []int64
		if tellsOfSources(e) {
			if closed, err = s.closedSources(ctx, q, actor); err != nil {
				return err
			}
		}
		found, err = find(ctx, q, actor, packageTable(closed), e, sel, query)
		return err
	})
	return found, err
}

func tellsOfSources(e *xpath.Expr) bool {
	element, _, _ := strings.Cut(e.Path, "/")
	return slices.Contains(sourceElements, element) || slices.ContainsFunc(e.Args, tellsOfSources)
}

// closedSources returns the packages whose sources actor may not read.
func (s *Service) closedSources(ctx context.Context, q db.Querier, actor account.User) ([]int64, error) {
	// The first condition is that of an index. In a stored meta, only a tag begins with <.
	flagged, err := origins(ctx, q, actor, selection{from: packageRows, where: `NOT p.deleted AND NOT k.deleted AND k.id IN (
		SELECT id FROM packages WHERE (settings LIKE '%"SourceAccess"%' OR settings LIKE '%"BinaryDownload"%')
		UNION ALL SELECT id FROM packages WHERE project IN (SELECT id FROM projects WHERE meta LIKE '%<sourceaccess%'))`})
	if err != nil {
		return nil, err
	}
	return s.denied(ctx, q, actor, obsxml.SourceAccess, flagged)
}

func find(ctx context.Context, q db.Querier, actor account.User, table *xpath.Table, e *xpath.Expr, sel selection, query Query) (Page[Found], error) {
	readable, args := project.Readable(actor, "p", nil)
	matching, args, err := table.Compile(e, args)
	if err != nil {
		return Page[Found]{}, err
	}
	sel.from, sel.where, sel.args = table.From, matching+" AND "+sel.where+" AND "+readable, args
	size := 0
	return page(ctx, q, sel, query, func(row db.Row, f *Found) error {
		err := row.Scan(&f.Project, &f.Package, &f.MetaXML)
		if size += len(f.MetaXML); size > MaxMeta {
			return tooMany("bytes of meta", MaxMeta)
		}
		return err
	})
}

// noteRepositories makes a project's repositories searchable.
func (s *Service) noteRepositories(ctx context.Context, tx *db.Tx, projectID int64) error {
	p, err := s.projects.ByID(ctx, tx, projectID)
	if err != nil {
		return err
	}
	if err := tx.Exec(ctx, `DELETE FROM search_repositories WHERE project = $1`, p.ID); err != nil {
		return err
	}
	for _, r := range p.Meta.Repositories {
		targets := r.ReleaseTargets
		if len(targets) == 0 {
			targets = []obsxml.ReleaseTarget{{}}
		}
		for _, t := range targets {
			err := tx.Exec(ctx, `INSERT INTO search_repositories (project, name, target_project, target_repository, target_trigger)
				VALUES ($1, $2, $3, $4, $5)`, p.ID, r.Name, t.Project, t.Repository, t.Trigger)
			if err != nil {
				return err
			}
		}
	}
	return nil
}
