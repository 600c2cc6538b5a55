package issue

import (
	"cmp"
	"context"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/source"
)

// Limits on looking for issues in one diff or package. The newest entries are read first.
const (
	// MaxChangelogs bounds the bytes that are read on each side.
	MaxChangelogs = 16 << 20
	MaxMentions   = 20_000
	// maxEntry is where a long entry is split, so that the clock is looked at often.
	maxEntry = 64 << 10
)

// debianChangelog is the changelog of a Debian recipe whose files lie in the package.
const debianChangelog = "debian.changelog"

func isChangelog(name string) bool { return path.Ext(name) == ".changes" || name == debianChangelog }

func isPatch(name string) bool {
	return slices.Contains([]string{".patch", ".diff", ".dif"}, path.Ext(name))
}

// entries splits a changelog. An entry starts with a row of dashes, or in Debian's with a line
// that is not indented.
func entries(name, text string) (list []string) {
	start, at := 0, 0
	for line := range strings.Lines(text) {
		starts := strings.HasPrefix(line, "-------------------------------------------")
		if name == debianChangelog {
			starts = !strings.Contains(" \t\r\n", line[:1])
		}
		if starts && at > start {
			list, start = append(list, strings.TrimSpace(text[start:at])), at
		}
		for at += len(line); at-start > maxEntry; {
			size := cmp.Or(strings.LastIndexByte(text[start:start+maxEntry], '\n')+1, maxEntry)
			list, start = append(list, text[start:start+size]), start+size
		}
	}
	return append(list, strings.TrimSpace(text[start:]))
}

// side is the entries of the changelogs on one side of a diff, and the names of its patches.
type side struct {
	entries []string
	has     map[string]bool
	bytes   int64
}

func (s *Service) read(ctx context.Context, into *side, f *source.File) error {
	var list []string
	switch {
	case f == nil || f.Size == 0:
	case isPatch(f.Name):
		list = []string{f.Name}
	case isChangelog(f.Name):
		content, err := s.blobs.Open(ctx, f.Blob)
		if err != nil {
			return err
		}
		defer content.Close()
		var text strings.Builder
		if _, err := io.Copy(&text, io.LimitReader(content, MaxChangelogs-into.bytes)); err != nil {
			return err
		}
		into.bytes, list = into.bytes+f.Size, entries(f.Name, text.String())
	}
	for _, entry := range list {
		if !into.has[entry] {
			into.entries, into.has[entry] = append(into.entries, entry), true
		}
	}
	return nil
}

// InDiff returns the issues of the changelog entries and patches that only one side of d has, in
// OBS's order. complete is false if a limit, or d's deadline, ended the search.
func (s *Service) InDiff(ctx context.Context, d *source.Diff) (found []Mention, complete bool, err error) {
	before, after := &side{has: map[string]bool{}}, &side{has: map[string]bool{}}
	for _, f := range d.Files {
		if err := cmp.Or(s.read(ctx, before, f.Old), s.read(ctx, after, f.New)); err != nil {
			return nil, false, err
		}
	}
	complete = d.Note == "" && max(before.bytes, after.bytes) <= MaxChangelogs
	if len(before.entries)+len(after.entries) == 0 {
		return nil, complete, nil
	}
	sc, err := s.newScanner(ctx)
	if err != nil {
		return nil, false, err
	}
	ctx, cancel := context.WithDeadline(ctx, d.Deadline)
	defer cancel()
	complete = sc.scan(ctx, after, before, Added) && sc.scan(ctx, before, after, Deleted) && complete
	for issue, change := range sc.found {
		found = append(found, Mention{issue, change})
	}
	order := []Change{Changed, Added, Deleted}
	slices.SortFunc(found, func(a, b Mention) int {
		return cmp.Or(slices.Index(order, a.Change)-slices.Index(order, b.Change), cmp.Compare(a.Tracker.Name, b.Tracker.Name), cmp.Compare(a.Name, b.Name))
	})
	if time.Now().Before(d.Deadline) {
		err = ctx.Err()
	}
	return found, complete, err
}

type scanner struct {
	trackers []Tracker
	patterns []*regexp.Regexp
	found    map[Issue]Change
}

func (s *Service) newScanner(ctx context.Context) (*scanner, error) {
	trackers, err := s.Trackers(ctx)
	sc := &scanner{trackers, make([]*regexp.Regexp, len(trackers)), map[Issue]Change{}}
	for i := 0; err == nil && i < len(trackers); i++ {
		sc.patterns[i], err = s.patterns.compile(trackers[i].Regex)
	}
	return sc, err
}

// scan records the issues of the entries that one side has and the other lacks, and tells whether
// it got through.
func (sc *scanner) scan(ctx context.Context, one, other *side, change Change) bool {
	for _, entry := range one.entries {
		if other.has[entry] {
			continue
		}
		for i, pattern := range sc.patterns {
			if ctx.Err() != nil {
				return false
			}
			for _, match := range pattern.FindAllStringSubmatch(entry, -1) {
				issue := Issue{&sc.trackers[i], cmp.Or(cmp.Or(match[1:]...), match[0])}
				switch seen, ok := sc.found[issue]; {
				case !isName(issue.Name):
				case ok && seen != change:
					sc.found[issue] = Changed
				case !ok && len(sc.found) == MaxMentions:
					return false
				case !ok:
					issue.Name = strings.Clone(issue.Name)
					sc.found[issue] = change
				}
			}
		}
	}
	return true
}
