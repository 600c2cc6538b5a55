package changes

import (
	"html/template"

	"github.com/packhouse-build/packhouse/internal/web/ui"
)

type fileView struct {
	File
	// Address is that of the page that shows it alone.
	ID, Address    string
	Added, Removed int
	Rows           []row
	// Rest counts the lines that follow the rows, and Talk the threads on any of its lines.
	Rest, Talk int
	Open       bool
	// asked says that it has the form for a new thread.
	asked bool
}

type row struct {
	// ID is empty for a row that is no line of the file.
	ID, Kind string
	Old, New int64
	Text     template.HTML
	// Ask is the address of this page with Form in this row.
	Ask     string
	Threads []template.HTML
	Form    template.HTML
	// Folded is for a form that has probably just been used.
	Folded bool
}

var kinds = map[byte]string{'+': "plus", '-': "minus", '@': "hunk", '\\': "hunk"}

// file makes rows of some lines of f, with what has been said on them.
func (s *Sheet) file(v *diffView, f File, lines []line) (shown fileView, err error) {
	shown = fileView{File: f, ID: fileID(v.Prefix, f.Path), Address: ui.Query(v.Address, "file", f.Path)}
	shown.Added, shown.Removed = f.counts()
	version, threads := Version(v.Diff, f.Path), map[Spot][]template.HTML{}
	for _, t := range v.Threads {
		if t.File == f.Path && t.Version == version {
			threads[t.Spot], shown.Talk = append(threads[t.Spot], t.HTML), shown.Talk+1
		}
	}
	for i, text := range markUp(lines) {
		l := lines[i]
		r := row{Kind: kinds[l.sign], Old: l.old, New: l.new, Text: text}
		if l.sign == '@' {
			r.Text = "@" + text
		}
		if at := l.spot(f.Path); at.Line != 0 {
			r.ID, r.Threads = at.within(shown.ID), threads[at]
			if v.Form != nil {
				r.Ask = s.c.Here("comment", r.ID) + "#" + r.ID
			}
			if v.Form != nil && s.c.Param("comment") == r.ID {
				if r.Form, err = v.Form(at, version); err != nil {
					return shown, err
				}
				r.Folded, shown.asked = len(r.Threads) > 0 && s.c.Refusal() == nil, true
			}
		}
		shown.Rows = append(shown.Rows, r)
	}
	return shown, nil
}
