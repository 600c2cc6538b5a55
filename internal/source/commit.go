package source

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Target names the package to change, and says why.
type Target struct {
	Project, Package string
	Comment          string
}

// writable returns the target if actor may change it.
func (s *Service) writable(ctx context.Context, q db.Querier, actor account.User, t Target) (*project.Package, error) {
	pkg, err := s.projects.CheckWritePackage(ctx, q, actor, t.Project, t.Package)
	return pkg, cmp.Or(err, project.CheckComment(t.Comment))
}

// writableOrNew is writable, but a package that actor could create is returned with no id.
func (s *Service) writableOrNew(ctx context.Context, q db.Querier, actor account.User, t Target) (*project.Package, error) {
	pkg, err := s.writable(ctx, q, actor, t)
	if fault.KindOf(err) != fault.KindNotFound {
		return pkg, err
	}
	p, err := s.projects.CheckWrite(ctx, q, actor, t.Project)
	return &project.Package{Name: t.Package, Project: p}, err
}

// change is a revision to be made.
type change struct {
	Target
	// files returns the new list, sorted by name. It is called again within the transaction.
	files func(q db.Querier, pkg *project.Package) ([]File, error)
	// fresh are those of the files that the package may not know.
	fresh []File
	// create, if set, is the meta with which to create the package if need be.
	create *obsxml.Package
}

func exactly(files []File) func(db.Querier, *project.Package) ([]File, error) {
	return func(db.Querier, *project.Package) ([]File, error) { return files, nil }
}

var errOvertaken = errors.New("another commit came first")

// commit makes a revision. Its version is read outside the transaction, so it starts over if
// another commit has changed the files in between.
func (s *Service) commit(ctx context.Context, actor account.User, c change) (*Tree, error) {
	for {
		pkg, files, err := s.prepare(ctx, s.db, actor, c)
		if err != nil {
			return nil, err
		}
		t := &Tree{Files: files, Revision: Revision{
			Version: s.versionOf(ctx, pkg, files), SrcMD5: SrcMD5(files), User: actor.Login, Comment: c.Comment,
		}}
		err = s.db.Update(ctx, func(tx *db.Tx) error {
			pkg, now, err := s.prepare(ctx, tx, actor, c)
			switch {
			case err != nil:
				return err
			case !sameFiles(now, files):
				return errOvertaken
			case pkg.ID == 0:
				if pkg, err = s.projects.CreatePackage(ctx, tx, actor, c.create, c.Comment); err != nil {
					return err
				}
			}
			return s.addRevision(ctx, tx, pkg, t, c.fresh)
		})
		if !errors.Is(err, errOvertaken) {
			return t, err
		}
	}
}

func (s *Service) prepare(ctx context.Context, q db.Querier, actor account.User, c change) (*project.Package, []File, error) {
	check := s.writable
	if c.create != nil {
		check = s.writableOrNew
	}
	pkg, err := check(ctx, q, actor, c.Target)
	if err != nil {
		return nil, nil, err
	}
	files, err := c.files(q, pkg)
	return pkg, files, cmp.Or(err, checkCount(len(files)))
}

func checkCount(files int) error {
	if files > MaxFiles {
		return fault.TooLarge("too_large", "a package has at most %d files", MaxFiles)
	}
	return nil
}

func (s *Service) versionOf(ctx context.Context, pkg *project.Package, files []File) string {
	if s.version == nil {
		return UnknownVersion
	}
	version := s.version(ctx, pkg.Project.ID, pkg.Name, files)
	if version == "" || obsxml.CheckText("version", version, obsxml.MaxName) != nil {
		return UnknownVersion
	}
	return version
}

// addRevision stores t, and fills in its numbers and time.
func (s *Service) addRevision(ctx context.Context, tx *db.Tx, pkg *project.Package, t *Tree, fresh []File) (err error) {
	for _, f := range fresh {
		if err := keep(ctx, tx, pkg.ID, f); err != nil {
			return err
		}
	}
	if t.Files, err = s.keepTree(ctx, tx, pkg.ID, t); err != nil {
		return err
	}
	t.Time = time.Now().Unix()
	var id int64
	err = tx.Row(ctx, `INSERT INTO source_revisions (package, generation, version, srcmd5, time, login, comment, rev, vrev)
		VALUES ($1, $2, $3, $4, $5, $6, $7,
			(SELECT COALESCE(MAX(rev), 0) + 1 FROM source_revisions WHERE package = $1 AND generation = $2),
			(SELECT COALESCE(MAX(vrev), 0) + 1 FROM source_revisions WHERE package = $1 AND version = $3))
		RETURNING id, rev, vrev`, pkg.ID, pkg.Generation, t.Version, t.SrcMD5, t.Time, t.User, t.Comment).Scan(&id, &t.Rev, &t.VRev)
	if err != nil {
		return err
	}
	err = tx.Exec(ctx, `INSERT INTO source_heads (package, revision) VALUES ($1, $2)
		ON CONFLICT (package) DO UPDATE SET revision = excluded.revision`, pkg.ID, id)
	if err != nil {
		return err
	}
	if err := dropUpload(ctx, tx, pkg.ID); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Committed{pkg.Change(t.User, t.Comment), t.Rev, t.SrcMD5})
}

// keepTree returns t's files as they were first stored under their srcmd5.
func (s *Service) keepTree(ctx context.Context, tx *db.Tx, packageID int64, t *Tree) ([]File, error) {
	added, err := tx.Change(ctx, `INSERT INTO source_trees (package, srcmd5, files) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
		packageID, t.SrcMD5, db.JSON(&t.Files))
	if err != nil || added == 1 {
		return t.Files, err
	}
	old, err := s.Files(ctx, tx, packageID, t.SrcMD5)
	if err != nil {
		return t.Files, err
	}
	if !sameFiles(old, t.Files) {
		return t.Files, collision("the list of files")
	}
	return old, nil
}
