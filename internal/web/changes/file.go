package changes

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/source"
)

// File is one that differs, be it in an archive or not.
type File struct {
	*source.FileDiff
	// Path is its name, after that of its archive and a slash if it is in one.
	Path string
	// outer is the archive, or else the file itself.
	outer *source.FileDiff
}

// Files lists those of a diff: first what a reviewer reads first, and archives last.
func Files(d *source.Diff) []File {
	var all []File
	for i := range d.Files {
		f := &d.Files[i]
		all = append(all, File{f, f.Name, f})
		for j := range f.Members {
			all = append(all, File{&f.Members[j], f.Name + "/" + f.Members[j].Name, f})
		}
	}
	slices.SortStableFunc(all, func(a, b File) int { return cmp.Compare(rank(a.outer), rank(b.outer)) })
	return all
}

func rank(f *source.FileDiff) int {
	switch ext := path.Ext(f.Name); {
	case ext == ".changes" || ext == ".changelog":
		return 0
	case ext == ".spec" || ext == ".dsc":
		return 1
	case f.Archive:
		return 3
	}
	return 2
}

// Change says in one word what became of the file.
func (f File) Change() string {
	switch {
	case f.Old == nil:
		return "added"
	case f.New == nil:
		return "deleted"
	case f.Same():
		return "renamed"
	}
	return "changed"
}

// Inside reports whether the file is in an archive.
func (f File) Inside() bool { return f.FileDiff != f.outer }

// counts returns the lines that came and went. Hunks begin with a header, so each follows a line end.
func (f File) counts() (added, removed int) {
	return bytes.Count(f.Hunks, []byte("\n+")), bytes.Count(f.Hunks, []byte("\n-"))
}

// find returns the file, or the archive, that a path begins with.
func find(d *source.Diff, filePath string) *source.FileDiff {
	name, _, _ := strings.Cut(filePath, "/")
	if i := slices.IndexFunc(d.Files, func(f source.FileDiff) bool { return f.Name == name }); i >= 0 {
		return &d.Files[i]
	}
	return nil
}

// Version is a text that stays the same for as long as the lines of a file in a diff do, whatever
// becomes of other files. It is empty for a file that does not differ. d need have names only.
func Version(d *source.Diff, filePath string) string {
	f := find(d, filePath)
	if f == nil {
		return ""
	}
	none := &source.File{}
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(cmp.Or(f.Old, none).Blob+"-"+cmp.Or(f.New, none).Blob)))
}

// Spot is a line of a diff. One that both sides have goes by its new number.
type Spot struct {
	File string
	Old  bool
	Line int64
}

func fileID(prefix, filePath string) string {
	return fmt.Sprintf("%sf%.5x", prefix, sha256.Sum256([]byte(filePath)))
}

// ID is that of the line's element, in a Part with that Prefix.
func (s Spot) ID(prefix string) string { return s.within(fileID(prefix, s.File)) }

func (s Spot) within(fileID string) string {
	if s.Old {
		return fmt.Sprint(fileID, "o", s.Line)
	}
	return fmt.Sprint(fileID, "n", s.Line)
}
