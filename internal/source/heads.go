package source

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Head is a package with its latest revision.
type Head struct {
	PackageID int64
	Name      string
	// Settings are the flags and the bcntsynctag of the package's meta.
	project.Settings
	// Rev is 0, and SrcMD5 is EmptyMD5, before the first commit.
	Rev, VRev int64
	Version   string
	SrcMD5    string
	// Time is in Unix seconds.
	Time int64
}

// Heads returns the packages of a project, by name, in one query. A deleted project has none.
func (s *Service) Heads(ctx context.Context, q db.Querier, projectID int64) ([]Head, error) {
	return findHeads(ctx, q, `p.project = $1`, projectID)
}

// Head returns one package of a project, or a fault.NotFound.
func (s *Service) Head(ctx context.Context, q db.Querier, projectID int64, name string) (Head, error) {
	heads, err := findHeads(ctx, q, `p.project = $1 AND p.name = $2`, projectID, db.Text(name))
	if err != nil {
		return Head{}, err
	}
	if len(heads) == 0 {
		return Head{}, fault.NotFound("unknown_package", "Package not found: %.200s", name)
	}
	return heads[0], nil
}

func findHeads(ctx context.Context, q db.Querier, condition string, args ...any) ([]Head, error) {
	return db.All(ctx, q, func(h *Head) []any {
		return []any{&h.PackageID, &h.Name, db.JSON(&h.Settings), &h.Rev, &h.VRev, &h.Version, &h.SrcMD5, &h.Time}
	}, `SELECT p.id, p.name, p.settings, COALESCE(r.rev, 0), COALESCE(r.vrev, 0), COALESCE(r.version, '`+UnknownVersion+`'),
			COALESCE(r.srcmd5, '`+EmptyMD5+`'), COALESCE(r.time, 0)
		FROM packages p LEFT JOIN source_heads h ON h.package = p.id LEFT JOIN source_revisions r ON r.id = h.revision
		WHERE `+condition+` AND NOT p.deleted AND EXISTS (SELECT 1 FROM projects WHERE id = $1 AND NOT deleted)
		ORDER BY p.name`, args...)
}

// Files returns, by name, the files that a package has had under srcmd5. They never change.
func (s *Service) Files(ctx context.Context, q db.Querier, packageID int64, srcmd5 string) (files []File, err error) {
	if srcmd5 == EmptyMD5 {
		return nil, nil
	}
	err = q.Row(ctx, `SELECT files FROM source_trees WHERE package = $1 AND srcmd5 = $2`, packageID, srcmd5).Scan(db.JSON(&files))
	if errors.Is(err, db.ErrNoRows) {
		err = unknownRevision(srcmd5)
	}
	return files, err
}

// Multibuild reads the _multibuild among files, if there is one. A fault says what is wrong with it.
func (s *Service) Multibuild(ctx context.Context, files []File) (obsxml.Multibuild, error) {
	f, ok := Find(files, obsxml.MultibuildFile)
	if !ok {
		return obsxml.Multibuild{}, nil
	}
	if f.Size > obsxml.MaxSize {
		return obsxml.Multibuild{}, fault.TooLarge("too_large", "%s is larger than %d bytes", f.Name, obsxml.MaxSize)
	}
	data, err := blob.ReadAll(ctx, s.blobs, f.Blob)
	if err != nil {
		return obsxml.Multibuild{}, err
	}
	return obsxml.ParseMultibuild(data)
}

// Info returns the heads of a project that actor may read: all of them, or those of the named
// packages that exist.
func (s *Service) Info(ctx context.Context, actor account.User, projectName string, names []string) ([]Head, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return s.Heads(ctx, s.db, p.ID)
	}
	var heads []Head
	for _, name := range names {
		head, err := s.Head(ctx, s.db, p.ID, name)
		if err == nil {
			heads = append(heads, head)
		} else if fault.KindOf(err) != fault.KindNotFound {
			return nil, err
		}
	}
	return heads, nil
}

// Flavors maps the multibuild packages of a project to their flavors. A package whose
// _multibuild is faulty has none.
func (s *Service) Flavors(ctx context.Context, actor account.User, projectName string) (map[string][]string, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return nil, err
	}
	heads, err := findHeads(ctx, s.db, `p.project = $1 AND EXISTS (SELECT 1 FROM source_files f WHERE f.package = p.id AND f.name = $2)`,
		p.ID, obsxml.MultibuildFile)
	if err != nil {
		return nil, err
	}
	flavors := map[string][]string{}
	for _, h := range heads {
		files, err := s.Files(ctx, s.db, h.PackageID, h.SrcMD5)
		if err != nil {
			return nil, err
		}
		m, err := s.Multibuild(ctx, files)
		if err != nil && fault.KindOf(err) == 0 {
			return nil, err
		}
		flavors[h.Name] = m.Flavors
	}
	return flavors, nil
}
