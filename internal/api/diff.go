package api

import (
	"cmp"
	"crypto/md5"
	"encoding/xml"
	"fmt"
	"math"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/source"
)

// How many lines a diff shows of each file and archive, unless filelimit and tarlimit say
// otherwise. A unified diff is whole, so that it applies.
const (
	defaultDiffLines    = 200
	defaultArchiveLines = 16000
)

// diffParams are the parameters that diffOptions and describeDiff heed.
const diffParams = "view unified filelimit tarlimit withissues onlyissues file* file[]*"

func (s *server) diffRoutes() []route {
	const pkg = "POST /source/{project}/{package}"
	return []route{
		{pattern: pkg + "?cmd=diff", summary: "Compare a revision with an older one, or with another package.", reads: true,
			params: diffParams + " rev meta expand linkrev olinkrev oproject opackage orev missingok", handle: s.diffSources},
		{pattern: pkg + "?cmd=linkdiff", summary: "Compare what a link stands for with its target.", reads: true,
			params: diffParams + " rev linkrev", handle: s.diffLink},
	}
}

// diffOptions reads diffParams. All diffs that are made with the result share one budget.
func (c *call) diffOptions() (o source.DiffOptions, err error) {
	o = source.DiffOptions{Files: slices.Concat(c.query["file"], c.query["file[]"]), Budget: source.NewDiffBudget()}
	lines := defaultDiffLines
	switch view := c.param("view"); {
	case view != "xml" && view != "unified" && c.query.Has("view"):
		return o, c.badParam("view", "xml or unified")
	case view != "xml" && (c.flag("withissues") || c.flag("onlyissues")):
		return o, fault.Invalid("invalid_parameter", "withissues and onlyissues need view=xml")
	case c.flag("onlyissues"):
		o.Style = source.DiffNames
	case view == "unified" || c.flag("unified"):
		o.Style, lines = source.DiffPatch, 0
	case view == "":
		o.Style = source.DiffSections
	}
	if o.MaxLines, err = c.lineLimit("filelimit", lines); err == nil {
		o.ArchiveLines, err = c.lineLimit("tarlimit", defaultArchiveLines)
	}
	return o, err
}

func (c *call) lineLimit(name string, fallback int) (int, error) {
	n, err := c.number(name, int64(fallback))
	if err != nil || n < 0 {
		return 0, c.badParam(name, "a number of lines, or 0 for all")
	}
	return int(min(n, math.MaxInt32)), nil
}

func (s *server) diffSources(c *call) error {
	o, err := c.diffOptions()
	if err != nil {
		return err
	}
	ref := c.sourceRef()
	ref.Expand, ref.LinkRev, o.MissingOK = c.flag("expand"), c.param("linkrev"), c.flag("missingok")
	o.Old = source.Ref{Project: c.param("oproject"), Package: c.param("opackage"), Rev: c.param("orev"), LinkRev: c.param("olinkrev"), Meta: ref.Meta}
	d, err := s.Sources.Diff(c.ctx, c.actor, ref, o)
	if err != nil {
		return err
	}
	return s.sendDiff(c, d)
}

func (s *server) diffLink(c *call) error {
	o, err := c.diffOptions()
	if err != nil {
		return err
	}
	d, err := s.Sources.LinkDiff(c.ctx, c.actor, c.sourceRef(), o)
	if err != nil {
		return err
	}
	return s.sendDiff(c, d)
}

func (s *server) sendDiff(c *call, d *source.Diff) error {
	if c.param("view") != "xml" {
		return c.text(d.Text())
	}
	doc, err := s.describeDiff(c, d)
	if err != nil {
		return err
	}
	return c.xml(doc)
}

type diffDocument struct {
	XMLName xml.Name `xml:"sourcediff"`
	Key     string   `xml:"key,attr"`
	Note    string   `xml:"note,attr,omitempty"`
	Old     diffSide `xml:"old"`
	New     diffSide `xml:"new"`
	Files   struct {
		List []diffFile `xml:"file"`
	} `xml:"files"`
	Issues *diffIssues `xml:"issues"`
}

type diffSide struct {
	Project string `xml:"project,attr"`
	Package string `xml:"package,attr"`
	Rev     string `xml:"rev,attr"`
	SrcMD5  string `xml:"srcmd5,attr"`
}

type diffFile struct {
	State string       `xml:"state,attr"`
	Old   *diffContent `xml:"old"`
	New   *diffContent `xml:"new"`
	Diff  struct {
		Binary int    `xml:"binary,attr,omitempty"`
		Lines  int    `xml:"lines,attr"`
		Shown  string `xml:"shown,attr,omitempty"`
		Note   string `xml:"note,attr,omitempty"`
		Hunks  []byte `xml:",chardata"`
	} `xml:"diff"`
}

type diffContent struct {
	Name string `xml:"name,attr"`
	MD5  string `xml:"md5,attr"`
	Size int64  `xml:"size,attr"`
}

type diffIssues struct {
	Incomplete bool        `xml:"incomplete,attr,omitempty"`
	List       []diffIssue `xml:"issue"`
}

type diffIssue struct {
	State   string `xml:"state,attr"`
	Tracker string `xml:"tracker,attr"`
	Name    string `xml:"name,attr"`
	Label   string `xml:"label,attr"`
	URL     string `xml:"url,attr"`
}

// describeDiff returns the <sourcediff> of d, with its issues if the call asks for them. The text
// of d is d.Text().
func (s *server) describeDiff(c *call, d *source.Diff) (*diffDocument, error) {
	side := func(ref source.Ref, t *source.Tree) diffSide {
		return diffSide{ref.Project, ref.Package, cmp.Or(t.Label(), "0"), t.SrcMD5}
	}
	key := md5.Sum([]byte(d.Old.SrcMD5 + d.New.SrcMD5 + c.query.Encode()))
	doc := &diffDocument{Key: fmt.Sprintf("%x", key), Note: d.Note, Old: side(d.OldRef, d.Old), New: side(d.NewRef, d.New)}
	for _, f := range d.Files {
		for _, m := range f.Members {
			doc.Files.List = append(doc.Files.List, describeFileDiff(m, f.Old.Name+"/", f.Name+"/"))
		}
		if d.Style != source.DiffNames && (len(f.Members) == 0 || f.Note != "") {
			doc.Files.List = append(doc.Files.List, describeFileDiff(f, "", ""))
		}
	}
	if !c.flag("withissues") && !c.flag("onlyissues") {
		return doc, nil
	}
	mentions, complete, err := s.Issues.InDiff(c.ctx, d)
	doc.Issues = &diffIssues{Incomplete: !complete}
	for _, m := range mentions {
		doc.Issues.List = append(doc.Issues.List, diffIssue{string(m.Change), m.Tracker.Name, m.Name, m.Label(), m.URL()})
	}
	return doc, err
}

func describeFileDiff(f source.FileDiff, oldPrefix, newPrefix string) diffFile {
	content := func(prefix string, f *source.File) *diffContent {
		if f == nil {
			return nil
		}
		return &diffContent{prefix + f.Name, f.MD5, f.Size}
	}
	file := diffFile{State: "changed", Old: content(oldPrefix, f.Old), New: content(newPrefix, f.New)}
	switch {
	case f.Old == nil:
		file.State = "added"
	case f.New == nil:
		file.State = "deleted"
	case f.Renamed() && f.Lines == 0 && !f.Binary && f.Note == "":
		file.State = "renamed"
	}
	file.Diff.Lines, file.Diff.Hunks, file.Diff.Note = f.Lines, f.Hunks, f.Note
	if f.Binary {
		file.Diff.Binary = 1
	}
	if f.Shown < f.Lines || f.Note != "" {
		file.Diff.Shown = decimal(int64(f.Shown))
	}
	return file
}
