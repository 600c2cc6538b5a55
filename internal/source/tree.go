package source

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Tree is a revision with its files.
type Tree struct {
	// Revision has, where Expanded is set, the SrcMD5, VRev and Time of the expansion.
	Revision
	// Pending marks the upload revision, which has no number.
	Pending bool
	// Files are sorted by name.
	Files []File
	// Link is nil unless the revision is a link. Expanded says that Files are what it stands for.
	Link     *obsxml.LinkInfo
	Expanded bool
	// Attempted is the hash that a link would expand to if its own patches or merges did not fail.
	Attempted string
	// Package holds the files. It may be that of a linked project, and is nil for a document.
	Package *project.Package
	// document is the content of the one file of a meta or a configuration.
	document []byte
}

func emptyTree() *Tree {
	return &Tree{Revision: Revision{SrcMD5: EmptyMD5, Version: UnknownVersion}}
}

// Label is what OBS's documents give as the tree's revision. It is empty before the first commit.
func (t *Tree) Label() string {
	switch {
	case t.Expanded, !t.Pending && t.Rev == 0 && len(t.Files) > 0: // the latter is a link's base
		return t.SrcMD5
	case t.Pending:
		return Upload
	case t.Rev == 0:
		return ""
	}
	return strconv.FormatInt(t.Rev, 10)
}

func (t *Tree) isLink() bool {
	_, ok := Find(t.Files, obsxml.LinkFile)
	return ok
}

// tree returns a revision as it is stored. It neither expands nor describes a link.
func (s *Service) tree(ctx context.Context, q db.Querier, pkg *project.Package, rev string) (*Tree, error) {
	t := emptyTree()
	if t.Package = pkg; pkg.ID == 0 && rev == Latest {
		return t, nil // It is yet to be created.
	}
	if rev == "" || rev == Upload {
		err := q.Row(ctx, `SELECT files FROM source_uploads WHERE package = $1`, pkg.ID).Scan(db.JSON(&t.Files))
		if !errors.Is(err, db.ErrNoRows) {
			t.Pending, t.SrcMD5 = true, SrcMD5(t.Files)
			return t, err
		}
		rev = Latest
	}
	if head, ok := knownHeads.Known(q, pkg.ID); ok && rev != EmptyMD5 && head.is(rev) {
		t.Revision, t.Files = head.Revision, slices.Clip(head.files)
		return t, nil
	}
	const query = `SELECT ` + revisionColumns + `, t.files FROM source_revisions r
		JOIN source_trees t ON t.package = r.package AND t.srcmd5 = r.srcmd5 WHERE r.package = $1 AND r.generation = $2 `
	var row db.Row
	switch number, err := strconv.ParseInt(rev, 10, 64); {
	case rev == "0" || rev == EmptyMD5:
		return t, nil
	case rev == Latest:
		row = q.Row(ctx, query+`AND r.id = (SELECT revision FROM source_heads WHERE package = $1)`, pkg.ID, pkg.Generation)
	case isMD5(rev):
		row = q.Row(ctx, query+`AND r.srcmd5 = $3 ORDER BY r.id DESC LIMIT 1`, pkg.ID, pkg.Generation, rev)
	case err == nil:
		row = q.Row(ctx, query+`AND r.rev = $3`, pkg.ID, pkg.Generation, number)
	default:
		return nil, fault.Invalid("invalid_revision", "a revision is a number, a srcmd5, latest or upload, not %.40q", rev)
	}
	switch err := row.Scan(append(t.columns(), db.JSON(&t.Files))...); {
	case rev == Latest && (err == nil || errors.Is(err, db.ErrNoRows)):
		knownHeads.Note(q, pkg.ID, stock{t.Revision, t.Files})
		return t, nil
	case !errors.Is(err, db.ErrNoRows):
		return t, err
	case isMD5(rev):
		return s.recall(ctx, q, pkg, rev)
	}
	return nil, unknownRevision(rev)
}

// view returns a revision as ref asks for it: a link is either expanded or described.
func (s *Service) view(ctx context.Context, q db.Querier, pkg *project.Package, ref Ref) (*Tree, error) {
	t, err := s.tree(ctx, q, pkg, ref.Rev)
	if fault.KindOf(err) == fault.KindNotFound && isMD5(ref.Rev) {
		return s.baseOf(ctx, q, pkg, ref.Rev)
	}
	if err != nil || !t.isLink() {
		return t, err
	}
	if ref.EmptyLink {
		if t, err = s.emptied(ctx, t); err != nil {
			return nil, err
		}
	}
	if ref.Expand {
		return s.expand(ctx, q, t, ref.LinkRev)
	}
	if err := s.describe(ctx, q, t, ref.LinkRev); err != nil || !ref.LastWorking || t.Link.Error == "" {
		return t, err
	}
	t.Link.LastWorking, err = s.lastWorking(ctx, q, t)
	return t, err
}

// keepTree returns files as they were first stored under their srcmd5.
func (s *Service) keepTree(ctx context.Context, tx *db.Tx, packageID int64, srcmd5 string, files []File) ([]File, error) {
	added, err := tx.Change(ctx, `INSERT INTO source_trees (package, srcmd5, files) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
		packageID, srcmd5, db.JSON(&files))
	if err != nil || added == 1 {
		return files, err
	}
	old, err := s.Files(ctx, tx, packageID, srcmd5)
	if err != nil {
		return files, err
	}
	if !sameFiles(old, files) {
		return files, collision("the list of files")
	}
	return old, nil
}
