package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Target names the package to change, and says why and how.
type Target struct {
	Project, Package string
	Comment          string
	// Request is the one that is being accepted, or 0.
	Request int64

	// KeepLink says that the files are those of an expanded link, which is to stay one.
	KeepLink bool
	// LinkRev is the revision of the link's target that they are based on, if not the present one.
	LinkRev string
	// RepairLink says that they mend a link that cannot be expanded.
	RepairLink bool
}

// writable returns the target if actor may change it.
func (s *Service) writable(ctx context.Context, q db.Querier, actor account.User, t Target) (*project.Package, error) {
	pkg, err := s.projects.CheckWritePackage(ctx, q, actor, t.Project, t.Package)
	return pkg, cmp.Or(err, project.CheckComment(t.Comment))
}

// writableOrNew is writable, but a package that actor could create with meta is returned with no id.
func (s *Service) writableOrNew(ctx context.Context, q db.Querier, actor account.User, t Target, meta *obsxml.Package) (*project.Package, error) {
	pkg, err := s.writable(ctx, q, actor, t)
	if fault.KindOf(err) != fault.KindNotFound || meta == nil {
		return pkg, err
	}
	p, err := s.projects.CheckWrite(ctx, q, actor, t.Project)
	return &project.Package{Name: t.Package, Project: p, Meta: meta}, err
}

// change is a revision to be made.
type change struct {
	Target
	// files returns the new list, sorted by name, given the latest revision. It may be called
	// again within the transaction.
	files func(q db.Querier, head *Tree) ([]File, error)
	// create, if set, is the meta with which to create the package if need be.
	create *obsxml.Package
	// anyLink lets a link through although its target is not to be had, as in a copy.
	anyLink bool
}

func exactly(files []File) func(db.Querier, *Tree) ([]File, error) {
	return func(db.Querier, *Tree) ([]File, error) { return files, nil }
}

// draft is a change that has been worked out.
type draft struct {
	head, next *Tree
}

var errOvertaken = errors.New("another commit came first")

// commit makes a revision. Its version is read, and its link expanded, outside the transaction,
// so it starts over if another commit has changed the files in between.
func (s *Service) commit(ctx context.Context, actor account.User, c change) (t *Tree, err error) {
	for {
		first, err := s.prepare(ctx, s.db, actor, c)
		if err != nil {
			return nil, err
		}
		version := s.versionOf(ctx, first.next)
		err = s.db.Update(ctx, func(tx *db.Tx) error {
			d, err := s.prepare(ctx, tx, actor, c)
			if err != nil {
				return err
			}
			if !sameFiles(d.next.Files, first.next.Files) {
				return errOvertaken
			}
			t, d.next.Version = d.next, version
			return s.addRevision(ctx, tx, actor, d)
		})
		if err == nil && t.isLink() {
			err = s.describe(ctx, s.db, t, c.LinkRev)
		}
		if !errors.Is(err, errOvertaken) {
			return t, err
		}
	}
}

// commitIn is commit as part of a larger action.
func (s *Service) commitIn(ctx context.Context, tx *db.Tx, actor account.User, c change) (*Tree, error) {
	d, err := s.prepare(ctx, tx, actor, c)
	if err != nil {
		return nil, err
	}
	d.next.Version = s.versionOf(ctx, d.next)
	if err = s.addRevision(ctx, tx, actor, d); err == nil && d.next.isLink() {
		err = s.describe(ctx, tx, d.next, c.LinkRev)
	}
	return d.next, err
}

func (s *Service) prepare(ctx context.Context, q db.Querier, actor account.User, c change) (d draft, err error) {
	pkg, err := s.writableOrNew(ctx, q, actor, c.Target, c.create)
	if err != nil {
		return d, err
	}
	if d.head, err = s.tree(ctx, q, pkg, Latest); err != nil {
		return d, err
	}
	files, err := c.files(q, d.head)
	if err == nil && c.KeepLink {
		files, err = s.keepLink(ctx, q, d.head, files, c.Target)
	}
	if err = cmp.Or(err, checkCount(len(files))); err != nil {
		return d, err
	}
	d.next = &Tree{Package: pkg, Files: files, Revision: Revision{SrcMD5: SrcMD5(files), User: actor.Login, Comment: c.Comment, Request: c.Request}}
	old, _ := Find(d.head.Files, obsxml.LinkFile)
	if link, ok := Find(files, obsxml.LinkFile); ok && link.Blob != old.Blob && !c.anyLink {
		err = s.checkLink(ctx, q, d.next)
	}
	return d, err
}

// checkLink refuses a new link that is malformed, leads nowhere, or closes a loop. A conflict
// is no reason, as it may as well come later.
func (s *Service) checkLink(ctx context.Context, q db.Querier, t *Tree) error {
	h, err := s.linkOf(ctx, t)
	if err != nil {
		return err
	}
	if _, err := s.follow(ctx, q, h, ""); err != nil {
		return err
	}
	hops, _, err := s.chain(ctx, q, t, "")
	for _, h := range hops {
		if pkg, _ := s.target(ctx, q, h); pkg != nil && pkg.ID == t.Package.ID && h.link.Rev == "" {
			return fault.Invalid("link_loop", "circular package link: %s would lead back to itself", t.Package)
		}
	}
	return ignoreFault(err)
}

func checkCount(files int) error {
	if files > MaxFiles {
		return fault.TooLarge("too_large", "a package has at most %d files", MaxFiles)
	}
	return nil
}

// versionOf gives a link no version, as in OBS: its vrev is added to its target's.
func (s *Service) versionOf(ctx context.Context, t *Tree) string {
	if s.version == nil || t.isLink() {
		return UnknownVersion
	}
	if version, ok := s.foreseen.Get(t.versionKey()); ok {
		return version
	}
	version := s.version(ctx, t.Package.Project.ID, t.Package.Name, t.Files)
	if version == "" || obsxml.CheckText("version", version, obsxml.MaxName) != nil {
		return UnknownVersion
	}
	return version
}

// addRevision stores the next tree, and fills in its numbers and time.
func (s *Service) addRevision(ctx context.Context, tx *db.Tx, actor account.User, d draft) (err error) {
	t, created := d.next, d.next.Package.ID == 0
	if created {
		if t.Package, err = s.projects.CreatePackage(ctx, tx, actor, t.Package.Meta, t.Comment); err != nil {
			return err
		}
	}
	pkg := t.Package
	if err := keepNew(ctx, tx, pkg.ID, d.head.Files, t.Files); err != nil {
		return err
	}
	if t.Files, err = s.keepTree(ctx, tx, pkg.ID, t.SrcMD5, t.Files); err != nil {
		return err
	}
	t.Time = time.Now().Unix()
	var id int64
	err = tx.Row(ctx, `INSERT INTO source_revisions (package, generation, version, srcmd5, time, login, comment, request, rev, vrev)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8,
			(SELECT COALESCE(MAX(rev), 0) + 1 FROM source_revisions WHERE package = $1 AND generation = $2),
			(SELECT COALESCE(MAX(vrev), 0) + 1 FROM source_revisions WHERE package = $1 AND version = $3))
		RETURNING id, rev, vrev`, pkg.ID, pkg.Generation, t.Version, t.SrcMD5, t.Time, t.User, t.Comment, t.Request).Scan(&id, &t.Rev, &t.VRev)
	if err != nil {
		return err
	}
	err = knownHeads.Alter(tx, pkg.ID, func() error {
		return tx.Exec(ctx, `INSERT INTO source_heads (package, revision) VALUES ($1, $2)
			ON CONFLICT (package) DO UPDATE SET revision = excluded.revision`, pkg.ID, id)
	})
	if err == nil && !created {
		err = dropUpload(ctx, tx, pkg.ID)
	}
	if err == nil {
		err = s.noteLink(ctx, tx, d)
	}
	if err != nil {
		return err
	}
	knownHeads.Note(tx, pkg.ID, stock{t.Revision, t.Files})
	knownFiles.Note(tx, treeKey{pkg.ID, t.SrcMD5}, t.Files)
	return s.events.Emit(ctx, tx, Committed{pkg.Change(t.User, t.Comment), t.Rev, t.SrcMD5, t.Request})
}

// keepNew makes known to a package those of files that are not among known.
func keepNew(ctx context.Context, tx *db.Tx, packageID int64, known, files []File) error {
	files = slices.DeleteFunc(slices.Clone(files), func(f File) bool {
		old, _ := Find(known, f.Name)
		return old.Blob == f.Blob
	})
	for some := range slices.Chunk(files, db.BatchSize) {
		if err := keep(ctx, tx, packageID, some...); err != nil {
			return err
		}
	}
	return nil
}

// noteLink records what a package links to. A branch gets a copy of its base's list of files,
// and so can merge when its target has been replaced by another of that name.
func (s *Service) noteLink(ctx context.Context, tx *db.Tx, d draft) error {
	id := d.next.Package.ID
	if d.head.isLink() {
		if err := tx.Exec(ctx, `DELETE FROM source_links WHERE package = $1`, id); err != nil {
			return err
		}
	}
	if !d.next.isLink() {
		return nil
	}
	h, err := s.linkOf(ctx, d.next)
	if err != nil {
		return err
	}
	err = tx.Exec(ctx, `INSERT INTO source_links (package, target_project, target_package) VALUES ($1, $2, $3)`, id, h.to.Project, h.to.Package)
	if err != nil {
		return err
	}
	base, err := s.base(ctx, tx, h)
	if err != nil {
		return ignoreFault(err)
	}
	if _, err := s.keepTree(ctx, tx, id, h.link.BaseRev, base); err != nil {
		return err
	}
	return tx.Exec(ctx, `INSERT INTO source_bases (package, srcmd5) VALUES ($1, $2) ON CONFLICT DO NOTHING`, id, h.link.BaseRev)
}
