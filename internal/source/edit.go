package source

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Store makes content known to a package, for CommitList to name. It makes no revision.
func (s *Service) Store(ctx context.Context, actor account.User, target Target, name string, content io.Reader) error {
	f, err := s.receiveFor(ctx, actor, target, name, content)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		pkg, err := s.writable(ctx, tx, actor, target)
		if err != nil {
			return err
		}
		return keep(ctx, tx, pkg.ID, f)
	})
}

// receiveFor takes content only from those who may write.
func (s *Service) receiveFor(ctx context.Context, actor account.User, target Target, name string, content io.Reader) (File, error) {
	if _, err := s.writable(ctx, s.db, actor, target); err != nil {
		return File{}, err
	}
	return s.receive(ctx, name, content)
}

// PutFile adds or replaces one file: in a new revision or, if pending, in the upload revision.
func (s *Service) PutFile(ctx context.Context, actor account.User, target Target, name string, content io.Reader, pending bool) (*Tree, error) {
	f, err := s.receiveFor(ctx, actor, target, name, content)
	if err != nil {
		return nil, err
	}
	return s.edit(ctx, actor, target, name, []File{f}, pending)
}

// DeleteFile removes one file: in a new revision or, if pending, in the upload revision.
func (s *Service) DeleteFile(ctx context.Context, actor account.User, target Target, name string, pending bool) (*Tree, error) {
	return s.edit(ctx, actor, target, name, nil, pending)
}

// edit replaces the file of that name with fresh, which is one file or none.
func (s *Service) edit(ctx context.Context, actor account.User, target Target, name string, fresh []File, pending bool) (*Tree, error) {
	base := Latest
	if pending {
		base = Upload
	}
	c := change{Target: target, fresh: fresh, files: func(q db.Querier, pkg *project.Package) ([]File, error) {
		t, err := s.tree(ctx, q, pkg, base)
		if err != nil {
			return nil, err
		}
		switch i, found := slices.BinarySearchFunc(t.Files, File{Name: name}, byName); {
		case found:
			return slices.Replace(t.Files, i, i+1, fresh...), nil
		case len(fresh) > 0:
			return slices.Insert(t.Files, i, fresh...), nil
		}
		return nil, unknownFile(name)
	}}
	if pending {
		return s.stage(ctx, actor, c)
	}
	return s.commit(ctx, actor, c)
}

// stage makes a change to the upload revision.
func (s *Service) stage(ctx context.Context, actor account.User, c change) (*Tree, error) {
	t := emptyTree()
	err := s.db.Update(ctx, func(tx *db.Tx) error {
		pkg, files, err := s.prepare(ctx, tx, actor, c)
		if err != nil {
			return err
		}
		for _, f := range c.fresh {
			if err := keep(ctx, tx, pkg.ID, f); err != nil {
				return err
			}
		}
		t.Pending, t.Files, t.SrcMD5 = true, files, SrcMD5(files)
		return tx.Exec(ctx, `INSERT INTO source_uploads (package, files) VALUES ($1, $2)
			ON CONFLICT (package) DO UPDATE SET files = excluded.files`, pkg.ID, db.JSON(&files))
	})
	return t, err
}

// CommitUpload commits the upload revision. Where there is none, it repeats the latest.
func (s *Service) CommitUpload(ctx context.Context, actor account.User, target Target) (*Tree, error) {
	return s.commit(ctx, actor, change{Target: target, files: func(q db.Querier, pkg *project.Package) ([]File, error) {
		t, err := s.tree(ctx, q, pkg, Upload)
		if err != nil {
			return nil, err
		}
		return t.Files, nil
	}})
}

// DropUpload throws the upload revision away.
func (s *Service) DropUpload(ctx context.Context, actor account.User, target Target) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		pkg, err := s.writable(ctx, tx, actor, target)
		if err != nil {
			return err
		}
		return dropUpload(ctx, tx, pkg.ID)
	})
}

func dropUpload(ctx context.Context, tx *db.Tx, packageID int64) error {
	return tx.Exec(ctx, `DELETE FROM source_uploads WHERE package = $1`, packageID)
}

// Copy commits the files of another revision, by default the latest. A package that does not
// exist is created, with the title, description and url of the origin.
func (s *Service) Copy(ctx context.Context, actor account.User, target Target, from Ref) (*Tree, error) {
	if _, ok := from.document(); ok {
		return nil, fault.Invalid("invalid_package_name", "only the sources of a package can be copied")
	}
	origin, err := s.readable(ctx, actor, from)
	if err != nil {
		return nil, err
	}
	t, err := s.tree(ctx, s.db, origin, cmp.Or(from.Rev, Latest))
	if err != nil {
		return nil, err
	}
	meta := target.bareMeta()
	meta.Title, meta.Description, meta.URL = origin.Meta.Title, origin.Meta.Description, origin.Meta.URL
	return s.commit(ctx, actor, change{Target: target, files: exactly(t.Files), fresh: t.Files, create: meta})
}
