package search

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/xpath"
)

// Released is one stay of a package file in a repository that is released into.
type Released struct {
	Binary
	Epoch, Flavor string
	// Published, Obsolete and Built are Unix times. The last two may be 0.
	Published, Obsolete, Built int64
	DistURL                    string
	// UpdateID and the rest are set if a patchinfo has brought it.
	UpdateID, UpdateVersion, Maintainer, SupportStatus string
}

const releasedRows = `release_binaries i JOIN projects p ON p.id = i.project`

func moment(column string) xpath.Path {
	return xpath.Path{Column: "NULLIF(" + column + ", 0)", Type: xpath.Time}
}

var releasedTable = &xpath.Table{From: releasedRows, Key: "i.id", Paths: paths{
	"@name":               name("i.name", nil),
	"@epoch":              name("i.epoch", nil),
	"@version":            name("i.version", nil),
	"@release":            name("i.release_name", nil),
	"@arch":               name("i.arch", nil),
	"@project":            name("p.name", nil),
	"@repository":         name("i.repository", nil),
	"repository/@project": name("p.name", nil),
	"repository/@name":    name("i.repository", nil),
	"publish/@package":    name("i.package", nil),
	"publish/@flavor":     name("i.flavor", nil),
	"publish/@time":       moment("i.published"),
	"build/@time":         moment("i.built"),
	"obsolete/@time":      moment("i.obsolete"),
	"updateinfo/@id":      name("i.update_id", nil),
	"updateinfo/@version": name("i.update_version", nil),
	"disturl":             name("i.disturl", nil),
	"maintainer":          name("i.maintainer", nil),
	"supportstatus":       name("i.support_status", nil),
	// A published name never gets other content, so nothing is ever modified, and there are no media.
	"operation":    {Column: "CAST('added' AS TEXT)"},
	"modify/@time": moment("CAST(0 AS BIGINT)"),
	"@medium":      {Column: absent},
}}

// Releases finds what has been released, of the files that actor may download, the latest first.
func (s *Service) Releases(ctx context.Context, actor account.User, query Query) (found Page[Released], err error) {
	matching, args, err := releasedTable.Where(query.Match, nil)
	if err != nil {
		return found, err
	}
	readable, args := project.Readable(actor, "p", args)
	err = s.view(ctx, func(ctx context.Context, q db.Querier) error {
		sel := selection{
			columns: `i.name, i.epoch, i.version, i.release_name, i.arch, p.name, i.repository, i.package, i.flavor, i.path,
				i.published, i.obsolete, i.built, i.disturl, i.update_id, i.update_version, i.maintainer, i.support_status`,
			from:  releasedRows + ` LEFT JOIN packages k ON k.project = p.id AND k.name = i.package`,
			where: matching + " AND i.examined AND NOT p.deleted AND " + readable, order: "i.published DESC, i.name, i.id DESC", args: args,
		}
		if err := s.leaveOutProtected(ctx, q, actor, &sel); err != nil {
			return err
		}
		found, err = page(ctx, q, sel, query, func(row db.Row, b *Released) error {
			return row.Scan(&b.Name, &b.Epoch, &b.Version, &b.Release, &b.Arch, &b.Project, &b.Repository, &b.Package, &b.Flavor, &b.Path,
				&b.Published, &b.Obsolete, &b.Built, &b.DistURL, &b.UpdateID, &b.UpdateVersion, &b.Maintainer, &b.SupportStatus)
		})
		return err
	})
	return found, err
}

// leaveOutProtected narrows a selection of files, under the alias i, to those that actor may download.
func (s *Service) leaveOutProtected(ctx context.Context, q db.Querier, actor account.User, sel *selection) error {
	from, err := origins(ctx, q, actor, *sel)
	if err != nil {
		return err
	}
	noBinaries, err := s.denied(ctx, q, actor, obsxml.BinaryDownload, from)
	if err != nil {
		return err
	}
	noSources, err := s.denied(ctx, q, actor, obsxml.SourceAccess, from)
	sel.where += " AND " + without(originKey, noBinaries) + " AND (NOT i.reveals OR " + without(originKey, noSources) + ")"
	return err
}
