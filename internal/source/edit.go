package source

import (
	"context"
	"errors"
	"io"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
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
	return s.receiveWithin(ctx, target.Project, name, content)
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
	c := change{Target: target, files: func(q db.Querier, t *Tree) (_ []File, err error) {
		if pending {
			t, err = s.tree(ctx, q, t.Package, Upload)
		}
		if err == nil && target.KeepLink && name != obsxml.LinkFile {
			t, err = s.expand(ctx, q, t, target.LinkRev)
		}
		if err != nil {
			return nil, err
		}
		if _, found := Find(t.Files, name); !found && len(fresh) == 0 {
			return nil, unknownFile(name)
		}
		return with(without(t.Files, name), fresh...), nil
	}}
	// The link is kept when the upload revision is committed, and goes if it is what is deleted.
	c.KeepLink = c.KeepLink && !pending && name != obsxml.LinkFile
	if pending {
		return s.stage(ctx, actor, c, fresh)
	}
	return s.commit(ctx, actor, c)
}

// stage makes a change to the upload revision.
func (s *Service) stage(ctx context.Context, actor account.User, c change, fresh []File) (t *Tree, err error) {
	c.anyLink = true
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		d, err := s.prepare(ctx, tx, actor, c)
		if err != nil {
			return err
		}
		t, d.next.Pending = d.next, true
		return errors.Join(keepNew(ctx, tx, t.Package.ID, nil, fresh), tx.Exec(ctx, `INSERT INTO source_uploads (package, files) VALUES ($1, $2)
			ON CONFLICT (package) DO UPDATE SET files = excluded.files`, t.Package.ID, db.JSON(&t.Files)))
	})
	return t, err
}

// CommitUpload commits the upload revision. Where there is none, it repeats the latest.
func (s *Service) CommitUpload(ctx context.Context, actor account.User, target Target) (*Tree, error) {
	return s.commit(ctx, actor, change{Target: target, files: func(q db.Querier, head *Tree) ([]File, error) {
		t, err := s.tree(ctx, q, head.Package, Upload)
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
