package source

import (
	"bytes"
	"fmt"
	"path"
	"strconv"
	"strings"
)

// Label is what OBS's documents give as the tree's revision. It is empty before the first commit.
func (t *Tree) Label() string {
	switch {
	case t.Pending:
		return Upload
	case t.Rev == 0:
		return ""
	}
	return strconv.FormatInt(t.Rev, 10)
}

// Unified returns the diff as a patch.
func (d *Diff) Unified() []byte {
	var b bytes.Buffer
	for _, f := range d.Files {
		from, to := "revision "+d.Old.Label(), "revision "+d.New.Label()
		if f.Old == nil {
			from = "added"
		} else if f.New == nil {
			to = "deleted"
		}
		fmt.Fprintf(&b, "Index: %s\n%s\n", f.Name, strings.Repeat("=", 67))
		f.write(&b, fmt.Sprintf("--- %s\t(%s)\n+++ %[1]s\t(%[3]s)\n", f.Name, from, to))
	}
	return b.Bytes()
}

// Plain returns the diff in OBS's titled sections.
func (d *Diff) Plain() []byte {
	var changes, deleted, added, specs, others bytes.Buffer
	for _, f := range d.Files {
		header := fmt.Sprintf("--- %s\n+++ %[1]s\n", f.Name)
		var note string
		if f.Old == nil {
			note = "(new)"
			fmt.Fprintf(&added, "  %s\n", f.Name)
		} else if f.New == nil {
			note = "(deleted)"
			fmt.Fprintf(&deleted, "  %s\n", f.Name)
		}
		switch path.Ext(f.Name) {
		case ".changes":
			f.write(&changes, header)
		case ".spec":
			f.write(&specs, header)
		default:
			if note == "" {
				note = "++++++"
			}
			fmt.Fprintf(&others, "\n++++++ %s %s\n", f.Name, note)
			f.write(&others, header)
		}
	}
	var b bytes.Buffer
	titles := []string{"changes files:", "old:", "new:", "spec files:", "other changes:"}
	for i, section := range []*bytes.Buffer{&changes, &deleted, &added, &specs, &others} {
		if section.Len() > 0 {
			fmt.Fprintf(&b, "\n%s\n%s\n%s", titles[i], strings.Repeat("-", len(titles[i])), section)
		}
	}
	return b.Bytes()
}

func (f *FileDiff) write(b *bytes.Buffer, header string) {
	switch {
	case f.Binary:
		fmt.Fprintf(b, "Binary file %s differs\n", f.Name)
	case f.TooLarge:
		fmt.Fprintf(b, "File %s differs, and is too large to compare\n", f.Name)
	default:
		b.WriteString(header)
		b.Write(f.Hunks)
		if f.Shown < f.Lines {
			fmt.Fprintf(b, "(%d more lines skipped)\n", f.Lines-f.Shown)
		}
	}
}
