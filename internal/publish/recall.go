package publish

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// sharedArchs are those of the files that one architecture may have built for all.
var sharedArchs = []string{"noarch", "all", "src", "nosrc", sourceDir}

// Recall takes back what unit has ever published on arch and does not offer now, or only what of that
// reveals sources. It is for offers that were cut down because they must not be had. The files leave
// every publication at once. The current one is followed by another, and the rest are reissued.
func (s *Service) Recall(ctx context.Context, tx *db.Tx, ref Ref, arch, unit string, sourcesOnly bool) error {
	r, err := byRef(ctx, tx, ref)
	if errors.Is(err, db.ErrNoRows) {
		return nil
	}
	if err == nil {
		_, err = recall(ctx, tx, r.id, scope{arch, unit, sourcesOnly})
	}
	if err != nil {
		return err
	}
	return s.startOver(ctx, tx, r.id)
}

// scope selects files by their origin. An empty arch or unit means any, and a package's name includes its flavors.
type scope struct {
	arch, unit  string
	sourcesOnly bool
}

// within returns the condition for a table's column of units, and its arguments. It selects
// some longer names too.
func (sc scope) within(column string, repository int64) (string, []any) {
	if sc.unit == "" {
		return ` WHERE repository = $1`, []any{repository}
	}
	// The semicolon follows the colon.
	return ` WHERE repository = $1 AND ` + column + ` >= $2 AND ` + column + ` < $3`, []any{repository, sc.unit, sc.unit + ";"}
}

func (sc scope) has(o offer, shared bool) bool {
	return (sc.unit == "" || o.Package == sc.unit || strings.HasPrefix(o.Package, sc.unit+":")) &&
		(sc.arch == "" || o.Arch == sc.arch || shared) && (!sc.sourcesOnly || RevealsSources(o.file().Name))
}

// recall reports whether it has found anything.
func recall(ctx context.Context, tx *db.Tx, repository int64, sc scope) (found bool, err error) {
	where, args := sc.within("package", repository)
	kept, err := db.All(ctx, tx, (*offer).columns, `SELECT `+offerColumns+` FROM publish_offers`+where+` AND age > 0`, args...)
	for _, o := range kept {
		if err == nil && sc.has(o, false) {
			found, err = true, dropOffers(ctx, tx, `repository = $1 AND arch = $2 AND package = $3 AND name = $4`, repository, o.Arch, o.Package, o.file().Name)
		}
	}
	if err != nil {
		return false, err
	}
	claims, err := sc.claims(ctx, tx, repository)
	if err != nil {
		return false, err
	}
	var live, paths []string
	for _, c := range claims {
		if slices.ContainsFunc(c.offers, c.holder.standsFor) {
			continue
		}
		all := *c.holder
		all.WithDeltas = true
		if paths = append(paths, all.places(all.published()...)...); c.before != nil {
			live = append(live, c.name)
		}
	}
	removed, err := removeEverywhere(ctx, tx, repository, paths)
	return found || removed || len(live) > 0, errors.Join(err,
		execIn(ctx, tx, live, `UPDATE publish_items SET recalled = TRUE WHERE repository = $1 AND name IN`, repository),
		reconsider(ctx, tx, repository, live...))
}

// claims returns those of all names in the scope that a repository has ever given out.
func (sc scope) claims(ctx context.Context, q db.Querier, repository int64) ([]*claim, error) {
	names := map[string]bool{}
	where, args := sc.within("unit", repository)
	err := db.Each(ctx, q, func(row db.Row) error {
		var it item
		err := row.Scan(db.JSON(&it))
		if err == nil && sc.has(it.offer, slices.Contains(sharedArchs, it.binary().Arch)) {
			names[it.file().Name] = true
		}
		return err
	}, `SELECT details FROM publish_items`+where, args...)
	if err != nil {
		return nil, err
	}
	return loadClaims(ctx, q, repository, slices.Sorted(maps.Keys(names)))
}

// recallPast follows a flag that protects, in a project's repositories that meet a condition. It reaches
// what no unit offers any more, and so the build service will not recall.
func (s *Service) recallPast(ctx context.Context, tx *db.Tx, projectID int64, condition string, sc scope) error {
	ids, err := db.Column[int64](ctx, tx, `SELECT id FROM publish_repositories WHERE project_id = $1 AND `+condition, projectID)
	for _, id := range ids {
		var found bool
		if err == nil {
			found, err = recall(ctx, tx, id, sc)
		}
		if err == nil && found {
			err = s.startOver(ctx, tx, id)
		}
	}
	return err
}

func (s *Service) projectProtected(ctx context.Context, tx *db.Tx, p *project.Project) error {
	closed := p.Meta.Disables(obsxml.SourceAccess)
	if closed {
		if err := s.recallPast(ctx, tx, p.ID, `NOT sources_closed`, scope{sourcesOnly: true}); err != nil {
			return err
		}
	}
	return tx.Exec(ctx, `UPDATE publish_repositories SET sources_closed = $1 WHERE project_id = $2`, closed, p.ID)
}

func (s *Service) packageProtected(ctx context.Context, tx *db.Tx, e project.PackageChange) error {
	var published bool
	err := tx.Row(ctx, `SELECT EXISTS (SELECT 1 FROM publish_repositories WHERE project_id = $1)`, e.ProjectID).Scan(&published)
	if err != nil || !published {
		return err
	}
	p, err := s.projects.ByID(ctx, tx, e.ProjectID)
	if err != nil {
		return err
	}
	pkg, err := s.projects.Package(ctx, tx, p, e.Package)
	if err != nil {
		return err
	}
	// Whoever may download from a repository that takes a login gets all its binaries.
	all := pkg.Meta.Disables(obsxml.BinaryDownload) && !p.Meta.Disables(obsxml.BinaryDownload)
	if !all && !pkg.Meta.Disables(obsxml.SourceAccess) {
		return nil
	}
	return s.recallPast(ctx, tx, p.ID, `TRUE`, scope{unit: e.Package, sourcesOnly: !all})
}
