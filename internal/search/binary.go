package search

import (
	"context"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/xpath"
)

// Binary is a package file in a published repository.
type Binary struct {
	Name, Version, Release, Arch string
	Project, Repository          string
	// Package has built it, and ends in :FLAVOR if a flavor has.
	Package string
	// Path is where the file is in its repository.
	Path string
}

// Type returns "rpm", "deb" or another extension of a package file.
func (b Binary) Type() string { return strings.TrimPrefix(path.Ext(b.Path), ".") }

const (
	binaryRows = `publish_items i JOIN publish_repositories r ON r.id = i.repository JOIN projects p ON p.id = r.project_id`
	// The package that has built an item may be that of a linked project.
	binaryOrigins = binaryRows + ` LEFT JOIN packages k ON k.project = p.id AND k.name = i.package`
	isPublished   = `i.kind <> '' AND r.served AND NOT p.deleted`
	basePath      = "path/@project"
)

// binaryTable returns the paths of binaries, and args with those that they need.
func binaryTable(actor account.User, e *xpath.Expr, args []any) (*xpath.Table, []any) {
	bases := &xpath.Relation{Owner: "b.id", Key: "r.id"}
	if names, all := basesNamed(e); all || len(names) > 0 {
		// A walk along the paths never goes through a hidden project.
		var open string
		open, args = project.Readable(actor, "bp", args)
		open = `NOT bp.deleted AND ` + open
		if binary, named := binaryNamed(e); named {
			args = append(args, binary)
			bases.From = basesOf("$"+strconv.Itoa(len(args)), open)
		} else if all {
			bases.From = builtOn("TRUE", open)
		} else {
			var list string
			list, args = db.In(args, names)
			bases.From = builtOn("bp.name IN "+list, open)
		}
	}
	return &xpath.Table{From: binaryRows, Key: "(i.repository || '/' || i.name)", Paths: paths{
		"@name":       name("i.binary_name", nil),
		"@version":    name("i.version", nil),
		"@release":    name("i.release_name", nil),
		"@versrel":    name("(i.version || '-' || i.release_name)", nil),
		"@arch":       name("i.arch", nil),
		"@filename":   name("i.name", nil),
		"@project":    name("p.name", nil),
		"@package":    name("i.unit", nil),
		"@repository": name("r.name", nil),
		basePath:      name("b.base", bases),
	}}, args
}

// builtOn pairs the projects bp that meet a condition with the published repositories that build on
// them. As a join, PostgreSQL would try each repository with each pair, which it takes to be few.
func builtOn(condition, open string) string {
	return `(WITH RECURSIVE built (base, project, repository) AS (
			SELECT bp.name, bp.id, sr.name FROM projects bp JOIN search_repositories sr ON sr.project = bp.id
			WHERE ` + condition + ` AND ` + open + `
			UNION SELECT b.base, pp.project, pp.repository FROM built b
			JOIN project_paths pp ON pp.target_project = b.project AND pp.target_repository = b.repository
			JOIN projects bp ON bp.id = pp.project WHERE ` + open + `
		) SELECT base, COALESCE((SELECT br.id FROM publish_repositories br WHERE br.project_id = b.project AND br.name = b.repository), 0) AS id
		FROM built b) b`
}

// basesOf is builtOn from the other end, for the repositories that have a binary of one name. They
// are few, while nearly all build on a distribution.
func basesOf(binary, open string) string {
	return `(WITH RECURSIVE built (id, base, project, repository) AS (
			SELECT br.id, bp.name, bp.id, br.name FROM publish_items bi JOIN publish_repositories br ON br.id = bi.repository
			JOIN projects bp ON bp.id = br.project_id WHERE bi.binary_name = ` + binary + ` AND bi.kind <> '' AND ` + open + `
			UNION SELECT b.id, bp.name, bp.id, pp.target_repository FROM built b
			JOIN project_paths pp ON pp.project = b.project AND pp.repository = b.repository
			JOIN projects bp ON bp.id = pp.target_project WHERE ` + open + `
		) SELECT base, id FROM built b
		WHERE EXISTS (SELECT 1 FROM search_repositories sr WHERE sr.project = b.project AND sr.name = b.repository)) b`
}

// binaryNamed returns the name that e plainly asks of all binaries, if there is one.
func binaryNamed(e *xpath.Expr) (string, bool) {
	if e.Op != xpath.And {
		return e.Value, e.Op == xpath.Equal && e.Path == "@name"
	}
	for _, arg := range e.Args {
		if binary, named := binaryNamed(arg); named {
			return binary, true
		}
	}
	return "", false
}

// basesNamed returns the projects with which e compares the path, or all if any might do.
func basesNamed(e *xpath.Expr) (names []string, all bool) {
	switch {
	case e.Op == xpath.Equal && e.Path == basePath:
		return []string{e.Value}, false
	case strings.HasPrefix(e.Path, "path"):
		return nil, true
	}
	for _, arg := range e.Args {
		more, every := basesNamed(arg)
		names, all = append(names, more...), all || every
	}
	slices.Sort(names)
	return slices.Compact(names), all
}

// Binaries finds the published package files that actor may download, by name.
func (s *Service) Binaries(ctx context.Context, actor account.User, query Query) (found Page[Binary], err error) {
	e, err := xpath.Parse(query.Match)
	if err != nil {
		return found, err
	}
	table, args := binaryTable(actor, e, nil)
	matching, args, err := table.Compile(e, args)
	if err != nil {
		return found, err
	}
	err = s.view(ctx, func(ctx context.Context, q db.Querier) error {
		sel, err := s.downloadable(ctx, q, actor, matching, args)
		if err != nil {
			return err
		}
		sel.columns = "i.binary_name, i.version, i.release_name, i.arch, p.name, r.name, i.unit, i.path"
		sel.order = "i.binary_name, p.name, r.name, i.name"
		found, err = page(ctx, q, sel, query, func(row db.Row, b *Binary) error {
			return row.Scan(&b.Name, &b.Version, &b.Release, &b.Arch, &b.Project, &b.Repository, &b.Package, &b.Path)
		})
		return err
	})
	return found, err
}

// downloadable selects the published items that meet a condition and that actor may download.
func (s *Service) downloadable(ctx context.Context, q db.Querier, actor account.User, condition string, args []any) (selection, error) {
	readable, args := project.Readable(actor, "p", args)
	sel := selection{from: binaryOrigins, where: condition + " AND " + isPublished + " AND " + readable, args: args}
	err := s.leaveOutProtected(ctx, q, actor, &sel)
	return sel, err
}
