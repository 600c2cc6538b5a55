package source

import (
	"bytes"
	"context"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Revisions that have a name.
const (
	Latest = "latest"
	// Upload is the revision that is being put together file by file.
	Upload = "upload"
	// Base is the revision of a link's target against which the link was last committed.
	Base = "base"
)

// ProjectPackage stands in a Ref for the project itself. Its one file is the configuration.
const ProjectPackage = "_project"

// Ref names a revision to read.
type Ref struct {
	// Package may be PACKAGE:FLAVOR, or ProjectPackage.
	Project, Package string
	// Rev is a number, a srcmd5, Latest or Upload. Empty is Upload if there is one, or else
	// Latest. "0" has no files.
	Rev string
	// Meta reads the history of the meta in place of that of the sources.
	Meta bool
	// Deleted looks at deleted projects and packages too.
	Deleted bool

	// Expand gives the files that a link stands for. It is an error if the link is broken.
	Expand bool
	// LinkRev takes that revision of the link's target in place of the one that the link
	// names. It may be Base.
	LinkRev string
	// EmptyLink leaves the package's own files and patches out of the link.
	EmptyLink bool
	// LastWorking has a broken link say what it last expanded to.
	LastWorking bool
}

func unknownRevision(rev string) error {
	return fault.NotFound("unknown_revision", "no such revision: %.40s", rev)
}

// document says which meta or configuration r names, if it names one.
func (r Ref) document() (project.Document, bool) {
	d := project.Document{Project: r.Project, Name: project.ConfigFile, Deleted: r.Deleted}
	if r.Meta {
		d.Name = project.MetaFile
	}
	if r.Package == ProjectPackage {
		return d, true
	}
	d.Package, _, _ = strings.Cut(r.Package, ":")
	return d, r.Meta
}

func documentRevision(r project.Revision, name string) (Revision, []File) {
	files := []File{{Name: name, Size: r.Size, MD5: r.MD5, Time: r.Time}}
	return Revision{Rev: r.Rev, VRev: r.Rev, Version: UnknownVersion, SrcMD5: SrcMD5(files), Time: r.Time, User: r.User, Comment: r.Comment}, files
}

// readable returns the package that ref names, if actor may read its sources.
func (s *Service) readable(ctx context.Context, q db.Querier, actor account.User, ref Ref) (*project.Package, error) {
	check := s.projects.CheckReadPackage
	if ref.Deleted {
		check = s.projects.CheckReadDeleted
	}
	name, flavor, flavored := strings.Cut(ref.Package, ":")
	pkg, err := check(ctx, q, actor, ref.Project, name)
	if err == nil {
		err = s.projects.CheckSource(ctx, q, actor, pkg.Place())
	}
	if err != nil || !flavored {
		return pkg, err
	}
	head, err := s.view(ctx, q, pkg, Ref{Rev: Latest, Expand: true})
	if err != nil {
		return nil, err
	}
	m, err := s.Multibuild(ctx, head.Files)
	if err == nil && !slices.Contains(m.Flavors, flavor) {
		err = fault.NotFound("unknown_package", "package %s has no flavor %.200q", pkg, flavor)
	}
	return pkg, err
}

// Tree returns a revision with its files.
func (s *Service) Tree(ctx context.Context, actor account.User, ref Ref) (*Tree, error) {
	if d, ok := ref.document(); ok {
		return s.documentTree(ctx, actor, d, ref.Rev)
	}
	return s.Resolve(ctx, s.db, actor, ref)
}

// Resolve is Tree for the sources of a package, as part of a larger action.
func (s *Service) Resolve(ctx context.Context, q db.Querier, actor account.User, ref Ref) (*Tree, error) {
	if _, ok := ref.document(); ok {
		return nil, fault.Invalid("invalid_package_name", "only the sources of a package will do here")
	}
	pkg, err := s.readable(ctx, q, actor, ref)
	if err != nil {
		return nil, err
	}
	return s.view(ctx, q, pkg, ref)
}

func (s *Service) documentTree(ctx context.Context, actor account.User, d project.Document, rev string) (*Tree, error) {
	if isMD5(rev) {
		history, err := s.documentHistory(ctx, actor, d, 0)
		if err != nil {
			return nil, err
		}
		history = append(history, emptyTree().Revision)
		i := slices.IndexFunc(history, func(r Revision) bool { return r.SrcMD5 == rev })
		if i < 0 {
			return nil, unknownRevision(rev)
		}
		rev = strconv.FormatInt(history[i].Rev, 10)
	}
	r, content, err := s.projects.Read(ctx, actor, d, rev)
	t := emptyTree()
	if r.Rev != 0 {
		t.Revision, t.Files = documentRevision(r, d.Name)
		t.document = content
		t.Files[0].Blob = blob.Sum(content)
	}
	return t, err
}

// Open returns the content of a file, which the caller closes.
func (s *Service) Open(ctx context.Context, actor account.User, ref Ref, name string) (File, io.ReadSeekCloser, error) {
	t, err := s.Tree(ctx, actor, ref)
	if err != nil {
		return File{}, nil, err
	}
	f, ok := Find(t.Files, name)
	if !ok {
		return File{}, nil, unknownFile(name)
	}
	content, err := s.open(ctx, t, f)
	return f, content, err
}

// Document returns the text of the meta or configuration that ref names. A configuration that
// was never written is empty.
func (s *Service) Document(ctx context.Context, actor account.User, ref Ref) ([]byte, error) {
	t, err := s.Tree(ctx, actor, ref)
	if err != nil {
		return nil, err
	}
	if ref.Meta && t.Rev == 0 {
		return nil, unknownRevision(ref.Rev)
	}
	return t.document, nil
}

func unknownFile(name string) error {
	return fault.NotFound("unknown_file", "%.255s: no such file", name)
}

type inMemory struct{ *bytes.Reader }

func (inMemory) Close() error { return nil }

func (s *Service) open(ctx context.Context, t *Tree, f File) (io.ReadSeekCloser, error) {
	if t.document != nil || f.Size == 0 {
		return inMemory{bytes.NewReader(t.document)}, nil
	}
	return s.blobs.Open(ctx, f.Blob)
}

// History returns the revisions of what ref names, the oldest first, whatever ref.Rev is. A
// limit above 0 keeps only that many of the latest.
func (s *Service) History(ctx context.Context, actor account.User, ref Ref, limit int64) ([]Revision, error) {
	if d, ok := ref.document(); ok {
		return s.documentHistory(ctx, actor, d, limit)
	}
	pkg, err := s.readable(ctx, s.db, actor, ref)
	if err != nil {
		return nil, err
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	revisions, err := db.All(ctx, s.db, (*Revision).columns, `SELECT `+revisionColumns+`
		FROM source_revisions r WHERE r.package = $1 AND r.generation = $2 ORDER BY r.rev DESC LIMIT $3`, pkg.ID, pkg.Generation, limit)
	slices.Reverse(revisions)
	return revisions, err
}

func (s *Service) documentHistory(ctx context.Context, actor account.User, d project.Document, limit int64) ([]Revision, error) {
	history, err := s.projects.History(ctx, actor, d, limit)
	revisions := make([]Revision, len(history))
	for i, r := range history {
		revisions[i], _ = documentRevision(r, d.Name)
	}
	return revisions, err
}
