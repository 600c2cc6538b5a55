package issue

import (
	"context"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Added returns the issues that a package's files mention anew, compared with earlier ones, as far as
// they are found by the deadline.
func (s *Service) Added(ctx context.Context, before, after []source.File, deadline time.Time) (added []Issue, err error) {
	d := &source.Diff{Deadline: deadline}
	for _, f := range after {
		if old, had := source.Find(before, f.Name); !had {
			d.Files = append(d.Files, source.FileDiff{Name: f.Name, New: &f})
		} else if old.Blob != f.Blob {
			d.Files = append(d.Files, source.FileDiff{Name: f.Name, Old: &old, New: &f})
		}
	}
	found, _, err := s.InDiff(ctx, d)
	for _, m := range found {
		if m.Change == Added {
			added = append(added, m.Issue)
		}
	}
	return added, err
}

// Named returns the issue that a patchinfo names.
func (s *Service) Named(ctx context.Context, named obsxml.PatchinfoIssue) (Issue, error) {
	i, err := s.Issue(ctx, named.Tracker, named.ID)
	if err == nil && i.Tracker.Kind == "cve" {
		i.Name = strings.TrimPrefix(i.Name, "cve-")
	}
	return i, err
}

// addNamed adds the issues of a patchinfo among files. One that is faulty has none.
func (s *Service) addNamed(ctx context.Context, files []source.File, mentions map[key]Change) error {
	text, err := s.sources.XML(ctx, files, obsxml.PatchinfoFile)
	if text == nil {
		return fault.UnlessRefused(err)
	}
	p, err := obsxml.ParsePatchinfo(text)
	for n := 0; err == nil && n < len(p.Issues); n++ {
		var i Issue
		if i, err = s.Named(ctx, p.Issues[n]); err == nil {
			mentions[key{i.Tracker.id, i.Name}] = Kept
		}
		err = fault.UnlessRefused(err)
	}
	return fault.UnlessRefused(err)
}
