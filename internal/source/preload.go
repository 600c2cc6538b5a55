package source

import (
	"context"
	"slices"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// What work on many packages would otherwise ask again for each.
var (
	// knownHeads has the latest revisions, by package. A package that is created anew loses its head.
	knownHeads = db.Memo[int64, stock]{Tables: []string{"source_heads"}}
	knownFiles = db.Memo[treeKey, []File]{Tables: []string{"source_trees"}}
)

// stock is a revision with its files, which are shared.
type stock struct {
	Revision
	files []File
}

// is reports whether rev names s, given that s is the latest.
func (s stock) is(rev string) bool {
	return rev == Latest || s.Rev != 0 && (rev == s.SrcMD5 || rev == strconv.FormatInt(s.Rev, 10))
}

type treeKey struct {
	pkg    int64
	srcmd5 string
}

// Preload looks up many packages of a project and their latest revisions in few queries, for a q
// that remembers.
func (s *Service) Preload(ctx context.Context, q db.Querier, projectName string, names []string) error {
	p, err := s.projects.ByName(ctx, q, projectName)
	if err != nil {
		return fault.UnlessRefused(err)
	}
	packages, err := s.projects.Preload(ctx, q, p, names)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(packages, db.BatchSize) {
		if err := preloadHeads(ctx, q, some); err != nil {
			return err
		}
	}
	return nil
}

func preloadHeads(ctx context.Context, q db.Querier, packages []*project.Package) error {
	heads, ids := map[int64]stock{}, make([]int64, len(packages))
	for i, pkg := range packages {
		heads[pkg.ID], ids[i] = stock{Revision: emptyTree().Revision}, pkg.ID
	}
	list, args := db.Lookups(nil, `SELECT revision FROM source_heads WHERE package =`, ids)
	err := db.Each(ctx, q, func(row db.Row) error {
		var id int64
		var head stock
		err := row.Scan(append(head.columns(), db.JSON(&head.files), &id)...)
		heads[id] = head
		return err
	}, `SELECT `+revisionColumns+`, (SELECT files FROM source_trees t WHERE t.package = r.package AND t.srcmd5 = r.srcmd5), r.package
		FROM source_revisions r WHERE r.id IN `+list, args...)
	if err != nil {
		return err
	}
	for id, head := range heads {
		knownHeads.Note(q, id, head)
	}
	return nil
}

// foreseenVersions has room for the largest request.
const foreseenVersions = 10_000

type versionKey struct {
	project     int64
	pkg, srcmd5 string
}

// Foresee reads the version that files will have in a package, so that the transaction which
// commits them need not wait for the blob store and the parser.
func (s *Service) Foresee(ctx context.Context, into *project.Project, name string, files []File) {
	t := &Tree{Package: &project.Package{Project: into, Name: name}, Files: files, Revision: Revision{SrcMD5: SrcMD5(files)}}
	if version := s.versionOf(ctx, t); version != UnknownVersion {
		s.foreseen.Add(t.versionKey(), version)
	}
}

func (t *Tree) versionKey() versionKey {
	return versionKey{t.Package.Project.ID, t.Package.Name, t.SrcMD5}
}
