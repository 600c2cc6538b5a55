package source

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/textdiff"
)

// DiffStyle says what a diff is for, and so how deep it looks.
type DiffStyle int

// The styles. All but DiffPatch pair files that were renamed.
const (
	// DiffFiles is for reading file by file. It looks inside archives and compressed files.
	DiffFiles DiffStyle = iota
	// DiffSections is DiffFiles for OBS's titled sections. These show changelogs and recipes
	// whole, and only name what was deleted.
	DiffSections
	// DiffPatch can be applied to the old files.
	DiffPatch
	// DiffNames compares no lines.
	DiffNames
)

// DiffOptions say what to compare a revision with.
type DiffOptions struct {
	// Old takes the project and package of the new side where it has none. If it has neither
	// and no Rev, it is the revision before the new one. Its LinkRev may be SameLinkRev.
	Old Ref
	// MissingOK takes a package that does not exist for an empty one.
	MissingOK bool
	// Files, if any, are the only names to compare.
	Files []string
	Style DiffStyle
	// MaxLines and ArchiveLines, if above 0, bound the lines that are shown of each file and of
	// each archive.
	MaxLines, ArchiveLines int
	// Budget is shared with other diffs. If it is nil, the diff has one of its own.
	Budget *DiffBudget
}

// Diff is the difference between two revisions.
type Diff struct {
	OldRef, NewRef Ref
	Old, New       *Tree
	Style          DiffStyle
	// Files are sorted by name.
	Files []FileDiff
	// Note says why no file was looked at, if the budget was spent before.
	Note string
	// Deadline is when the budget's time ends, for whoever goes on to read the files.
	Deadline time.Time
}

// FileDiff is a file that was added, deleted, changed or renamed.
type FileDiff struct {
	// Name is the new name, if there is one.
	Name string
	// Old and New are nil where there is no such file.
	Old, New *File
	// Hunks is a unified diff without its header. It had Lines lines, of which Shown are left.
	Hunks        []byte
	Lines, Shown int
	Binary       bool
	// Note says why the lines, or some members, were not compared.
	Note string
	// Archive marks an archive, and Members are the files in it that differ.
	Archive bool
	Members []FileDiff
}

// Renamed reports whether the file has another name than before.
func (f *FileDiff) Renamed() bool { return f.Old != nil && f.New != nil && f.Old.Name != f.New.Name }

// Same reports whether nothing but the name differs.
func (f *FileDiff) Same() bool { return f.Old != nil && f.New != nil && f.Old.Blob == f.New.Blob }

// Diff compares the revision that ref names with an older or another one.
func (s *Service) Diff(ctx context.Context, actor account.User, ref Ref, o DiffOptions) (*Diff, error) {
	d, err := s.diffSides(ctx, actor, ref, o)
	if err != nil {
		return nil, err
	}
	return d, s.compareTrees(ctx, d, o)
}

// comparison is one diff in the making.
type comparison struct {
	*Diff
	o       DiffOptions
	service *Service
}

func (s *Service) compareTrees(ctx context.Context, d *Diff, o DiffOptions) error {
	if o.Budget == nil {
		o.Budget = NewDiffBudget()
	}
	d.Style, d.Deadline = o.Style, o.Budget.deadline
	files := changedFiles(onlyNamed(d.Old.Files, o.Files), onlyNamed(d.New.Files, o.Files))
	if len(files) > 0 && o.Budget.Spent() {
		d.Note = errBudget.Error()
		return nil
	}
	if d.Files = files; o.Style != DiffPatch {
		d.Files = pairRenamed(files)
	}
	o.Budget.bytes -= nameCost * int64(len(d.Files))
	if o.Style == DiffNames {
		return nil
	}
	c := comparison{d, o, s}
	// Archives come last, so that they cannot take the time that a recipe needs.
	for _, archives := range []bool{false, true} {
		for i := range d.Files {
			f := &d.Files[i]
			if f.Archive = o.Style != DiffPatch && isArchive(f.Name); f.Archive != archives {
				continue
			}
			err := c.file(ctx, f)
			if why, ok := errors.AsType[diffNote](err); ok {
				f.Note, err = string(why), nil
			}
			if err := cmp.Or(ctx.Err(), err); err != nil {
				return err
			}
		}
	}
	return nil
}

func onlyNamed(files []File, names []string) []File {
	if len(names) == 0 {
		return files
	}
	names = slices.Sorted(slices.Values(names))
	return slices.DeleteFunc(slices.Clone(files), func(f File) bool {
		_, named := slices.BinarySearch(names, f.Name)
		return !named
	})
}

// file fills in how f differs. If it cannot, for a reason that lies in f, it returns a diffNote.
func (c *comparison) file(ctx context.Context, f *FileDiff) error {
	before, after := cmp.Or(f.Old, &File{}), cmp.Or(f.New, &File{})
	packed := c.Style != DiffPatch && slices.Contains(compressedExts, path.Ext(f.Name))
	switch {
	case f.Same(), f.New == nil && c.Style == DiffSections:
		return nil
	case f.Archive && (f.Old == nil || f.New == nil):
		f.Binary = true
		return nil
	case c.o.Budget.Spent():
		return errBudget
	case f.Archive || packed || before.Size+after.Size > smallDiff:
		return c.o.Budget.heavy(ctx, func(ctx context.Context) error {
			if f.Archive {
				return c.archives(ctx, f)
			}
			return c.texts(ctx, f, packed)
		})
	}
	return c.texts(ctx, f, false)
}

func (c *comparison) texts(ctx context.Context, f *FileDiff, packed bool) error {
	before, err := c.service.readFileStart(ctx, c.Old, f.Old, packed)
	if err != nil {
		return err
	}
	after, err := c.service.readFileStart(ctx, c.New, f.New, packed)
	if err != nil {
		return err
	}
	maxLines, around := c.o.MaxLines, textdiff.Context
	if ext := path.Ext(f.Name); c.Style == DiffSections && slices.Contains(sectionExts, ext) {
		if maxLines = 0; ext == ".changes" {
			around = 0
		}
	}
	return f.compare(before, after, maxLines, around, c.o.Budget)
}

// readFileStart returns what readStart makes of a file, or nothing for nil.
func (s *Service) readFileStart(ctx context.Context, t *Tree, f *File, packed bool) ([]byte, error) {
	if f == nil {
		return nil, nil
	}
	content, err := s.open(ctx, t, *f)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	if !packed {
		return readStart(content, nil)
	}
	plain, err := compress.NewReader(untilDone{ctx, content})
	if err != nil {
		return nil, unreadable(f.Name, err)
	}
	defer plain.Close()
	text, err := readStart(plain, nil)
	return text, unreadable(f.Name, err)
}

// sniffSize is how much of a file is searched for the NUL that makes it binary.
const sniffSize = 8000

func hasNUL(start []byte) bool { return bytes.IndexByte(start[:min(len(start), sniffSize)], 0) >= 0 }

// readStart reads all of a text, or enough to show that it is binary or too large. It may use buf.
func readStart(r io.Reader, buf []byte) ([]byte, error) {
	b := bytes.NewBuffer(buf[:0])
	n, err := b.ReadFrom(io.LimitReader(r, sniffSize))
	if err == nil && n == sniffSize && !hasNUL(b.Bytes()) {
		_, err = b.ReadFrom(io.LimitReader(r, MaxDiffFile+1-sniffSize))
	}
	return b.Bytes(), err
}

func tooLarge(text []byte) bool {
	return len(text) > MaxDiffFile || bytes.Count(text, []byte("\n")) > MaxDiffLines
}

// compare fills in f's hunks from what readStart has read, and takes that from budget.
func (f *FileDiff) compare(before, after []byte, maxLines, around int, budget *DiffBudget) error {
	if f.Binary = hasNUL(before) || hasNUL(after); f.Binary {
		return nil
	}
	if tooLarge(before) || tooLarge(after) {
		return errTooLarge
	}
	budget.bytes -= int64(len(before) + len(after))
	hunks, end := textdiff.HunksWith(around, before, after), 0
	for line := range bytes.Lines(hunks) {
		if f.Lines++; maxLines <= 0 || f.Lines <= maxLines {
			f.Shown, end = f.Lines, end+len(line)
		}
	}
	f.Hunks = hunks[:end]
	return nil
}
