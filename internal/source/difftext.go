package source

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"strings"
)

// sectionExts are the kinds of file that have a section of their own.
var sectionExts = []string{".changes", ".spec", ".dsc"}

// Text returns the diff as a patch if that is its style, and otherwise in OBS's titled sections.
func (d *Diff) Text() []byte {
	switch {
	case d.Note != "":
		return fmt.Appendf(nil, "(not compared: %s)\n", d.Note)
	case d.Style == DiffPatch:
		return d.patch()
	}
	return d.sections()
}

func (d *Diff) patch() []byte {
	var b bytes.Buffer
	for _, f := range d.Files {
		from, to := "revision "+d.Old.Label(), "revision "+d.New.Label()
		if f.Old == nil {
			from = "added"
		} else if f.New == nil {
			to = "deleted"
		}
		fmt.Fprintf(&b, "Index: %s\n%s\n", f.Name, strings.Repeat("=", 67))
		f.write(&b, "\t("+from+")", "\t("+to+")")
	}
	return b.Bytes()
}

func (d *Diff) sections() []byte {
	var changes, gone, added, specs, dscs, others, deleted bytes.Buffer
	own := map[string]*bytes.Buffer{".changes": &changes, ".spec": &specs, ".dsc": &dscs}
	for _, f := range d.Files {
		if f.New == nil || f.Renamed() {
			fmt.Fprintf(&gone, "  %s\n", f.Old.Name)
		}
		if f.Old == nil || f.Renamed() {
			fmt.Fprintf(&added, "  %s\n", f.Name)
		}
		ext := path.Ext(f.Name)
		section := cmp.Or(own[ext], &others)
		switch {
		case f.New == nil:
			fmt.Fprintf(&deleted, "--- %s\n", f.Name)
			continue
		case f.Renamed():
			fmt.Fprintf(section, "\n++++++ %s -> %s\n", f.Old.Name, f.Name)
		case f.Old == nil && section != &others:
			fmt.Fprintf(section, "\n++++++ new %s file:\n", ext[1:])
		case f.Old == nil:
			fmt.Fprintf(section, "\n++++++ %s (new)\n", f.Name)
		case section == &others:
			fmt.Fprintf(section, "\n++++++ %s\n", f.Name)
		}
		if !f.Same() {
			f.write(section, "", "")
		}
	}
	if deleted.Len() > 0 {
		fmt.Fprintf(&others, "\n++++++ deleted files:\n%s", &deleted)
	}
	var b bytes.Buffer
	titles := []string{"changes files:", "old:", "new:", "spec files:", "dsc files:", "other changes:"}
	for i, section := range []*bytes.Buffer{&changes, &gone, &added, &specs, &dscs, &others} {
		if section.Len() > 0 {
			fmt.Fprintf(&b, "\n%s\n%s\n%s", titles[i], strings.Repeat("-", len(titles[i])), section)
		}
	}
	return b.Bytes()
}

// write follows the names in the header with from and to.
func (f *FileDiff) write(b *bytes.Buffer, from, to string) {
	oldName := cmp.Or(f.Old, f.New).Name
	for _, m := range f.Members {
		m.write(b, from, to)
	}
	switch {
	case f.Note != "":
		fmt.Fprintf(b, "(%s: %s)\n", f.Name, f.Note)
	case f.Archive:
	case f.Same():
		fmt.Fprintf(b, "(%s is renamed to %s)\n", oldName, f.Name)
	case f.Binary && f.Old == nil:
		fmt.Fprintf(b, "Binary file %s added\n", f.Name)
	case f.Binary && f.New == nil:
		fmt.Fprintf(b, "Binary file %s deleted\n", f.Name)
	case f.Binary:
		fmt.Fprintf(b, "Binary files %s and %s differ\n", oldName, f.Name)
	default:
		fmt.Fprintf(b, "--- %s%s\n+++ %s%s\n%s", oldName, from, f.Name, to, f.Hunks)
		if f.Shown < f.Lines {
			fmt.Fprintf(b, "(%d more lines skipped)\n", f.Lines-f.Shown)
		}
	}
}
