package buildlog

import (
	"regexp"
	"strings"

	"github.com/packhouse-build/packhouse/internal/textdiff"
)

const (
	// margin is how many equal lines stand around a change, and maxRemoved how many lines in a row are
	// shown that only the earlier log has. A build that failed lacks all that would have followed.
	margin, maxRemoved = 3, 20
)

// fleeting matches what differs between any two builds: dates, times, durations and rates, the names of
// temporary files, addresses and hashes, process ids, and counts of progress.
var fleeting = regexp.MustCompile(strings.Join([]string{
	`\b(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? +)?(?:\d+ )?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) +\d+`,
	`\d{4}-\d\d-\d\d`, `\d+:\d\d:\d\d(?:[.,]\d+)?`,
	`\b\d+(?:[.,]\d+)? ?(?:[mµn]?s|secs?|seconds?|wallclock|usr|sys|[kKMG]i?B/s)\b`,
	`rpm-tmp\.\w+`, `/tmp/[\w.-]+`, `\b0x[0-9a-f]{6,}`, `\b[0-9a-f]{32,}`, `\b(?:pid|PID)[ =:]+\d+`,
	`^\[ *\d+(?:%|/\d+)\]`,
}, "|"))

// side is some lines of one log, and the version that was built.
type side struct {
	lines   []line
	version string
}

// keys returns the lines of both sides as they are compared.
func keys(sides [2]side) (keys [2][]string) {
	var has [2]map[string]bool
	for i, s := range sides {
		has[i] = make(map[string]bool, len(s.lines))
		for _, l := range s.lines {
			text := string(plain(l.text))
			keys[i], has[i][text] = append(keys[i], text), true
		}
	}
	for i, s := range sides {
		release := regexp.MustCompile(`\b` + regexp.QuoteMeta(strings.ToValidUTF8(s.version, "")) + `(?:[-+][a-z]*\d+(?:[.+][a-z]*\d+)*)?`)
		for n, text := range keys[i] {
			// Expressions are slow, and most lines are in both logs as they are.
			if has[1-i][text] {
				continue
			}
			if s.version != "" {
				text = release.ReplaceAllLiteralString(text, "\x00")
			}
			keys[i][n] = fleeting.ReplaceAllLiteralString(text, "\x00")
		}
	}
	return keys
}

// change is a row of a difference: a line, or with Skipped a note of lines that are left out.
type change struct {
	// Kind is added, removed, or empty for what both have.
	Kind    string
	Skipped int
	line    line
}

// difference returns how the second side differs from the first, and how many lines have only changed
// their place, as those of parallel jobs do.
func difference(sides [2]side) (changes []change, moved int) {
	k := keys(sides)
	edits := textdiff.Compare(k[0], k[1])
	removed, added := map[string]int{}, map[string]int{}
	for _, e := range edits {
		for _, key := range k[0][e.A:e.EndA] {
			removed[key]++
		}
		for _, key := range k[1][e.B:e.EndB] {
			added[key]++
		}
	}
	d := differ{later: sides[1].lines}
	for _, e := range edits {
		var gone []change
		for a := e.A; a < e.EndA; a++ {
			if added[k[0][a]]--; added[k[0][a]] < 0 {
				gone = append(gone, change{Kind: "removed", line: sides[0].lines[a]})
			}
		}
		if len(gone) > maxRemoved+margin {
			gone = append(gone[:maxRemoved], change{Kind: "removed", Skipped: len(gone) - maxRemoved})
		}
		d.add(e.B, e.B, gone...)
		for b := e.B; b < e.EndB; b++ {
			if removed[k[1][b]]--; removed[k[1][b]] >= 0 {
				moved++
			} else {
				d.add(b, b+1, change{Kind: "added", line: sides[1].lines[b]})
			}
		}
	}
	d.leadUpTo(len(d.later), 0)
	return d.changes, moved
}

// differ puts the later log's other lines around the changes.
type differ struct {
	later   []line
	changes []change
	// done counts the later lines that are dealt with.
	done int
}

// add takes changes that stand for the later lines from one up to another.
func (d *differ) add(from, to int, changes ...change) {
	if len(changes) > 0 {
		d.leadUpTo(from, margin)
		d.changes, d.done = append(d.changes, changes...), to
	}
}

// leadUpTo adds the equal lines that follow the last change, and some that come before a line.
func (d *differ) leadUpTo(end, before int) {
	if len(d.changes) == 0 && before == 0 {
		return
	}
	after := min(margin, len(d.changes)*margin)
	for i := d.done; i < end; i++ {
		if skipped := end - before - i; i == d.done+after && skipped > 0 {
			d.changes = append(d.changes, change{Skipped: skipped})
			i += skipped - 1
		} else {
			d.changes = append(d.changes, change{line: d.later[i]})
		}
	}
}
