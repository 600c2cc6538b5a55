package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Head is a package with its latest revision, which is expanded if it is a link.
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
	// Link is nil unless the package is one.
	Link *obsxml.LinkInfo
	// Problem says why the link is broken. SrcMD5 is then that of its own files.
	Problem string

	isLink    bool
	verifyMD5 string
}

// Heads returns the packages of a project, by name. A deleted project has none.
func (s *Service) Heads(ctx context.Context, q db.Querier, projectID int64) ([]Head, error) {
	return s.findHeads(ctx, q, `TRUE`, projectID)
}

// Head returns one package of a project, or a fault.NotFound.
func (s *Service) Head(ctx context.Context, q db.Querier, projectID int64, name string) (Head, error) {
	heads, err := s.findHeads(ctx, q, `p.name = $2`, projectID, db.Text(name))
	if err != nil {
		return Head{}, err
	}
	if len(heads) == 0 {
		return Head{}, fault.NotFound("unknown_package", "Package not found: %.200s", name)
	}
	return heads[0], nil
}

func (s *Service) findHeads(ctx context.Context, q db.Querier, condition string, projectID int64, args ...any) ([]Head, error) {
	heads, err := db.All(ctx, q, func(h *Head) []any {
		return []any{&h.PackageID, &h.Name, db.JSON(&h.Settings), &h.Rev, &h.VRev, &h.Version, &h.SrcMD5, &h.Time, &h.isLink}
	}, `SELECT p.id, p.name, p.settings, COALESCE(r.rev, 0), COALESCE(r.vrev, 0), COALESCE(r.version, '`+UnknownVersion+`'),
			COALESCE(r.srcmd5, '`+EmptyMD5+`'), COALESCE(r.time, 0), l.package IS NOT NULL
		FROM packages p LEFT JOIN source_heads h ON h.package = p.id LEFT JOIN source_revisions r ON r.id = h.revision
			LEFT JOIN source_links l ON l.package = p.id
		WHERE p.project = $1 AND `+condition+` AND NOT p.deleted AND EXISTS (SELECT 1 FROM projects WHERE id = $1 AND NOT deleted)
		ORDER BY p.name`, append([]any{projectID}, args...)...)
	var p *project.Project
	for i := range heads {
		if !heads[i].isLink {
			continue
		}
		if p == nil && err == nil {
			p, err = s.projects.ByID(ctx, q, projectID)
		}
		if err == nil {
			err = s.expandHead(ctx, q, p, &heads[i])
		}
	}
	return heads, err
}

func (s *Service) expandHead(ctx context.Context, q db.Querier, p *project.Project, h *Head) error {
	pkg, err := s.projects.Package(ctx, q, p, h.Name)
	var t *Tree
	if err == nil {
		t, err = s.view(ctx, q, pkg, Ref{Rev: strconv.FormatInt(h.Rev, 10), Expand: true})
	}
	if broken, ok := errors.AsType[*brokenLink](err); ok {
		h.Link, h.Problem = broken.info, broken.info.Error
		return nil
	} else if err != nil {
		// The package has just been deleted, and its deletion will be heard of.
		h.Problem = err.Error()
		return ignoreFault(err)
	}
	h.SrcMD5, h.VRev, h.Time, h.Link, h.verifyMD5 = t.SrcMD5, t.VRev, t.Time, t.Link, SrcMD5(t.Files)
	return nil
}

// VerifyMD5 is the srcmd5 that the files would have in a package that is no link.
func (h *Head) VerifyMD5() string { return cmp.Or(h.verifyMD5, h.SrcMD5) }

// Files returns, by name, the files that a package has had under srcmd5. They never change.
func (s *Service) Files(ctx context.Context, q db.Querier, packageID int64, srcmd5 string) (files []File, err error) {
	if srcmd5 == EmptyMD5 {
		return nil, nil
	}
	if files, ok := knownFiles.Known(q, treeKey{packageID, srcmd5}); ok {
		return slices.Clip(files), nil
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

// Info returns the heads of a project that actor may know of: all of them, or those of the
// named packages that exist, there or in a linked project. Of a package whose sources actor may
// not read, it gives only the name and a Problem.
func (s *Service) Info(ctx context.Context, actor account.User, projectName string, names []string) (heads []Head, err error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		if heads, err = s.Heads(ctx, s.db, p.ID); err != nil {
			return nil, err
		}
		return heads, s.conceal(ctx, actor, p, heads)
	}
	for _, name := range names {
		pkg, err := s.projects.CheckReadPackage(ctx, s.db, actor, projectName, name)
		if fault.KindOf(err) != 0 {
			continue
		} else if err != nil {
			return nil, err
		}
		found, err := s.findHeads(ctx, s.db, `p.name = $2`, pkg.Project.ID, name)
		if err = cmp.Or(err, s.conceal(ctx, actor, pkg.Project, found)); err != nil {
			return nil, err
		}
		heads = append(heads, found...)
	}
	return heads, nil
}

// conceal blanks the heads whose sources actor may not read.
func (s *Service) conceal(ctx context.Context, actor account.User, p *project.Project, heads []Head) error {
	all, err := s.projects.May(ctx, s.db, actor, obsxml.SourceAccess, project.Place{Project: p})
	if err != nil {
		return err
	}
	for i, h := range heads {
		if all && !h.Flags.Disables(obsxml.SourceAccess) {
			continue
		}
		pkg, err := s.projects.Package(ctx, s.db, p, h.Name)
		if err == nil {
			err = s.projects.CheckSource(ctx, s.db, actor, pkg.Place())
		}
		if ignoreFault(err) != nil {
			return err
		} else if err != nil {
			heads[i] = Head{Name: h.Name, Problem: err.Error()}
		}
	}
	return nil
}

// Flavors maps the multibuild packages of a project to their flavors. A package whose
// _multibuild is faulty, or that actor may not read, has none.
func (s *Service) Flavors(ctx context.Context, actor account.User, projectName string) (map[string][]string, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, projectName)
	if err != nil {
		return nil, err
	}
	heads, err := s.findHeads(ctx, s.db, `(l.package IS NOT NULL OR EXISTS (SELECT 1 FROM source_files f WHERE f.package = p.id AND f.name = $2))`,
		p.ID, obsxml.MultibuildFile)
	if err = cmp.Or(err, s.conceal(ctx, actor, p, heads)); err != nil {
		return nil, err
	}
	flavors := map[string][]string{}
	for _, h := range heads {
		if h.Problem != "" {
			continue
		}
		files, err := s.Files(ctx, s.db, h.PackageID, h.SrcMD5)
		if err != nil {
			return nil, err
		}
		m, err := s.Multibuild(ctx, files)
		if ignoreFault(err) != nil {
			return nil, err
		}
		flavors[h.Name] = m.Flavors
	}
	return flavors, nil
}
