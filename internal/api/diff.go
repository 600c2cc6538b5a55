package api

import (
	"cmp"
	"encoding/xml"
	"math"
	"slices"

	"github.com/packhouse-build/packhouse/internal/source"
)

// defaultDiffLines is how many lines of each file a diff shows unless filelimit says otherwise.
// A unified diff is whole, so that it applies.
const defaultDiffLines = 200

// diffSources keeps to any tarlimit, as it shows no lines from inside archives.
func (s *server) diffSources(c *call) error {
	if c.query.Has("view") && c.param("view") != "xml" {
		return c.badParam("view", "xml")
	}
	var lines int64 = defaultDiffLines
	if c.flag("unified") {
		lines = 0
	}
	lines, err := c.number("filelimit", lines)
	if err != nil {
		return err
	}
	ref := c.sourceRef()
	d, err := s.Sources.Diff(c.ctx, c.actor, ref, source.DiffOptions{
		Old:       source.Ref{Project: c.param("oproject"), Package: c.param("opackage"), Rev: c.param("orev"), Meta: ref.Meta},
		MissingOK: c.flag("missingok"),
		Files:     slices.Concat(c.query["file"], c.query["file[]"]),
		MaxLines:  int(min(lines, math.MaxInt32)),
	})
	switch {
	case err != nil:
		return err
	case c.query.Has("view"):
		return c.xml(describeDiff(d))
	case c.flag("unified"):
		return c.text(d.Unified())
	}
	return c.text(d.Plain())
}

type diffDocument struct {
	XMLName xml.Name `xml:"sourcediff"`
	Old     diffSide `xml:"old"`
	New     diffSide `xml:"new"`
	Files   struct {
		List []diffFile `xml:"file"`
	} `xml:"files"`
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
		Binary   int    `xml:"binary,attr,omitempty"`
		TooLarge int    `xml:"toolarge,attr,omitempty"`
		Lines    int    `xml:"lines,attr"`
		Shown    string `xml:"shown,attr,omitempty"`
		Hunks    []byte `xml:",chardata"`
	} `xml:"diff"`
}

type diffContent struct {
	Name string `xml:"name,attr"`
	MD5  string `xml:"md5,attr"`
	Size int64  `xml:"size,attr"`
}

func describeDiff(d *source.Diff) diffDocument {
	side := func(ref source.Ref, t *source.Tree) diffSide {
		return diffSide{ref.Project, ref.Package, cmp.Or(t.Label(), "0"), t.SrcMD5}
	}
	content := func(f *source.File) *diffContent {
		if f == nil {
			return nil
		}
		return &diffContent{f.Name, f.MD5, f.Size}
	}
	doc := diffDocument{Old: side(d.OldRef, d.Old), New: side(d.NewRef, d.New)}
	for _, f := range d.Files {
		file := diffFile{State: "changed", Old: content(f.Old), New: content(f.New)}
		if f.Old == nil {
			file.State = "added"
		} else if f.New == nil {
			file.State = "deleted"
		}
		file.Diff.Lines, file.Diff.Hunks = f.Lines, f.Hunks
		switch {
		case f.Binary:
			file.Diff.Binary = 1
		case f.TooLarge:
			file.Diff.TooLarge = 1
		case f.Shown < f.Lines:
			file.Diff.Shown = decimal(int64(f.Shown))
		}
		doc.Files.List = append(doc.Files.List, file)
	}
	return doc
}
