package publish

import (
	"context"
	"fmt"
	"path"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
)

// MaxDownloads bounds the files that one call of Downloads returns. The repositories share it evenly.
const MaxDownloads = 1000

// AptKeyPath and rpmKeyPath are where a repository has the key for each type of index.
const (
	AptKeyPath = "Release.key"
	rpmKeyPath = rpmmd.RepomdPath + ".key"
)

// Downloads is what one repository has published of a package.
type Downloads struct {
	Repository string
	// Private says that it takes a login.
	Private bool
	// Apt and RPMMD say which indexes it has.
	Apt, RPMMD bool
	// Keys are those that it has published, beginning with the one that signs its indexes.
	Keys []pgp.Info
	// Files begin with those that have the package's name, and end with sources. Higher versions
	// come first. More says that some were left out.
	Files []Download
	More  bool
}

// Download is a published package file.
type Download struct {
	// Path is below the repository.
	Path                         string
	Name, Version, Release, Arch string
	Size                         int64
	// Secondary marks sources, and packages for debugging.
	Secondary bool
}

// Downloads returns what has been published of a package and its flavors, by repository. If only
// is not empty, it names the one repository to look at.
func (s *Service) Downloads(ctx context.Context, actor account.User, project, pkg, only string) (all []Downloads, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		if err := s.checkDownload(ctx, q, actor, Location{Project: project}); err != nil {
			return err
		}
		served, err := db.All(ctx, q, func(r *repository) []any { return []any{&r.id, &r.Repository, &r.protected} },
			`SELECT id, name, protected FROM publish_repositories WHERE project = $1 AND served AND NOT deleted ORDER BY name`, project)
		if err != nil {
			return err
		}
		served = slices.DeleteFunc(served, func(r repository) bool { return only != "" && r.Repository != only })
		known := map[string][]pgp.Info{}
		for _, r := range served {
			d := Downloads{Repository: r.Repository, Private: r.protected}
			if err := d.readFiles(ctx, q, r.id, db.Text(pkg), max(1, MaxDownloads/len(served))); err != nil {
				return err
			}
			if len(d.Files) == 0 {
				continue
			}
			if err := d.readKeys(ctx, q, r.id, known); err != nil {
				return err
			}
			all = append(all, d)
		}
		return nil
	})
	return all, err
}

func (d *Downloads) readFiles(ctx context.Context, q db.Querier, repository int64, pkg string, limit int) (err error) {
	d.Files, err = db.All(ctx, q, func(f *Download) []any {
		return []any{&f.Path, &f.Name, &f.Version, &f.Release, &f.Arch, &f.Secondary, &f.Size}
	}, `SELECT i.path, i.binary_name, i.version, i.release_name, i.arch, i.reveals, f.size FROM publish_items i
		JOIN publish_files f ON f.repository = i.repository AND f.path = i.path AND f.removed = 0
		WHERE i.repository = $1 AND i.package = $2 AND i.kind <> ''
		ORDER BY i.reveals, i.binary_name <> i.package, i.binary_name, i.path LIMIT $3`, repository, pkg, limit+1)
	d.Files, d.More = d.Files[:min(len(d.Files), limit)], len(d.Files) > limit
	for rest := d.Files; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Name == rest[0].Name && path.Ext(rest[n].Path) == path.Ext(rest[0].Path) && rest[n].Secondary == rest[0].Secondary {
			n++
		}
		slices.SortStableFunc(rest[:n], func(a, b Download) int { return compareFiles(path.Base(b.Path), path.Base(a.Path)) })
		rest = rest[n:]
	}
	return err
}

// readKeys goes by what clients get, not by the project's key, which may be newer. known spares
// it parsing the same file for each repository.
func (d *Downloads) readKeys(ctx context.Context, q db.Querier, repository int64, known map[string][]pgp.Info) error {
	return db.Each(ctx, q, func(row db.Row) error {
		var path string
		var content []byte
		if err := row.Scan(&path, &content); err != nil {
			return err
		}
		if known[string(content)] == nil {
			ring, err := pgp.ReadRing(content)
			if err != nil {
				return fmt.Errorf("%s of %s: %w", path, d.Repository, err)
			}
			known[string(content)] = ring.Keys()
		}
		// That for RPMs comes last, and has the earlier keys too.
		d.Apt, d.RPMMD, d.Keys = d.Apt || path == AptKeyPath, d.RPMMD || path == rpmKeyPath, known[string(content)]
		return nil
	}, `SELECT path, content FROM publish_files WHERE repository = $1 AND path IN ($2, $3) AND removed = 0 ORDER BY path`, repository, AptKeyPath, rpmKeyPath)
}
