package source

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on a diff. A file beyond them is named, but its lines are not compared.
const (
	// MaxDiffFile bounds the bytes of each side of one file, and MaxDiffLines its lines.
	MaxDiffFile  = 4 << 20
	MaxDiffLines = 200_000
	// MaxDiffInput bounds the bytes of both sides of all files together.
	MaxDiffInput = 16 << 20
)

// sniffSize is how much of a file is searched for the NUL that makes it binary.
const sniffSize = 8000

// DiffOptions say what to compare a revision with.
type DiffOptions struct {
	// Old takes the project and package of the new side where it has none. If it has neither
	// and no Rev, it is the revision before the new one.
	Old Ref
	// MissingOK takes an old package that does not exist for an empty one.
	MissingOK bool
	// Files, if any, are the only names to compare.
	Files []string
	// MaxLines, if above 0, bounds the lines that are shown of each file.
	MaxLines int
}

// Diff is the difference between two revisions.
type Diff struct {
	OldRef, NewRef Ref
	Old, New       *Tree
	// Files are sorted by name.
	Files []FileDiff
}

// FileDiff is a file that was added, deleted or changed.
type FileDiff struct {
	Name string
	// Old and New are nil where there is no such file.
	Old, New *File
	// Hunks is a unified diff without its header. It had Lines lines, of which Shown are left.
	Hunks        []byte
	Lines, Shown int
	// Binary and TooLarge say why the lines were not compared.
	Binary, TooLarge bool
}

// Diff compares the revision that ref names with an older or another one.
func (s *Service) Diff(ctx context.Context, actor account.User, ref Ref, o DiffOptions) (d *Diff, err error) {
	d = &Diff{OldRef: o.Old, NewRef: ref}
	if d.New, err = s.Tree(ctx, actor, ref); err != nil {
		return nil, err
	}
	old := &d.OldRef
	if old.Project == "" && old.Package == "" && old.Rev == "" && !d.New.Pending {
		old.Rev = strconv.FormatInt(max(d.New.Rev-1, 0), 10)
	}
	old.Project, old.Package, old.Rev = cmp.Or(old.Project, ref.Project), cmp.Or(old.Package, ref.Package), cmp.Or(old.Rev, Latest)
	d.Old, err = s.Tree(ctx, actor, *old)
	if e, ok := errors.AsType[*fault.Error](err); ok && o.MissingOK && e.Kind == fault.KindNotFound && e.Code != "unknown_revision" {
		d.Old = emptyTree()
	} else if err != nil {
		return nil, err
	}
	budget := int64(MaxDiffInput)
	for _, f := range changedFiles(d.Old.Files, d.New.Files) {
		if len(o.Files) > 0 && !slices.Contains(o.Files, f.Name) {
			continue
		}
		if err := cmp.Or(ctx.Err(), s.compare(ctx, d, &f, &budget)); err != nil {
			return nil, err
		}
		f.shorten(o.MaxLines)
		d.Files = append(d.Files, f)
	}
	return d, nil
}

func changedFiles(before, after []File) (changed []FileDiff) {
	for len(before) > 0 || len(after) > 0 {
		var f FileDiff
		takeOld := len(after) == 0 || len(before) > 0 && before[0].Name <= after[0].Name
		takeNew := len(before) == 0 || len(after) > 0 && after[0].Name <= before[0].Name
		if takeOld {
			f.Name, f.Old, before = before[0].Name, &before[0], before[1:]
		}
		if takeNew {
			f.Name, f.New, after = after[0].Name, &after[0], after[1:]
		}
		if !takeOld || !takeNew || f.Old.Blob != f.New.Blob {
			changed = append(changed, f)
		}
	}
	return changed
}

// compare fills in f's hunks, or why it has none, and takes what it compared from budget.
func (s *Service) compare(ctx context.Context, d *Diff, f *FileDiff, budget *int64) error {
	oldFile, newFile := cmp.Or(f.Old, &File{}), cmp.Or(f.New, &File{})
	fits := max(oldFile.Size, newFile.Size) <= MaxDiffFile && oldFile.Size+newFile.Size <= *budget
	before, oldBinary, err := s.readText(ctx, d.Old, *oldFile, fits)
	if err != nil {
		return err
	}
	after, newBinary, err := s.readText(ctx, d.New, *newFile, fits && !oldBinary)
	switch {
	case err != nil:
		return err
	case oldBinary || newBinary:
		f.Binary = true
	case !fits || max(bytes.Count(before, []byte("\n")), bytes.Count(after, []byte("\n"))) > MaxDiffLines:
		f.TooLarge = true
	default:
		f.Hunks = diff.Diff("old", before, "new", after)
		f.Hunks = f.Hunks[max(bytes.Index(f.Hunks, []byte("@@")), 0):]
	}
	*budget -= int64(len(before) + len(after))
	return nil
}

// readText tells whether a file is binary. If it is not, and whole is set, it reads it.
func (s *Service) readText(ctx context.Context, t *Tree, f File, whole bool) (text []byte, binary bool, err error) {
	if f.Size == 0 {
		return nil, false, nil
	}
	content, err := s.open(ctx, t, f)
	if err != nil {
		return nil, false, err
	}
	defer content.Close()
	start := make([]byte, min(f.Size, sniffSize))
	if _, err := io.ReadFull(content, start); err != nil {
		return nil, false, fmt.Errorf("read %s: %w", f.Name, err)
	}
	if binary = bytes.IndexByte(start, 0) >= 0; binary || !whole {
		return nil, binary, nil
	}
	text, err = io.ReadAll(io.MultiReader(bytes.NewReader(start), content))
	return text, false, err
}

func (f *FileDiff) shorten(maxLines int) {
	end := 0
	for line := range bytes.Lines(f.Hunks) {
		if f.Lines++; maxLines <= 0 || f.Lines <= maxLines {
			f.Shown, end = f.Lines, end+len(line)
		}
	}
	f.Hunks = f.Hunks[:end]
}
