package textdiff

import (
	"bytes"
	"slices"
)

// mergeMargin is the --horizon-lines with which diff3 runs diff.
const mergeMargin = 100

// Merge joins what ours and theirs each changed in base, as "diff3 -m -E ours base theirs" does.
// Changes that overlap or touch conflict, unless they are the same. So do any two changes of a
// file that is binary or does not fit the limits. With a conflict there is no text.
func Merge(base, ours, theirs []byte) (merged []byte, clean bool) {
	switch {
	case bytes.Equal(base, ours):
		return theirs, true
	case bytes.Equal(base, theirs), bytes.Equal(ours, theirs):
		return ours, true
	case !mergeable(base, ours, theirs):
		return nil, false
	}
	old := Lines(base)
	us, them := descend(old, ours), descend(old, theirs)
	merged = make([]byte, 0, max(len(ours), len(theirs)))
	done := 0
	for len(us.edits) > 0 || len(them.edits) > 0 {
		start := min(us.next(), them.next())
		ourStart, theirStart := start+us.shift, start+them.shift
		end, weChanged, theyChanged := start, false, false
		for min(us.next(), them.next()) <= end {
			if us.next() <= end {
				end, weChanged = max(end, us.take()), true
			} else {
				end, theyChanged = max(end, them.take()), true
			}
		}
		lines, theirLines := us.lines[ourStart:end+us.shift], them.lines[theirStart:end+them.shift]
		if !weChanged {
			lines = theirLines
		} else if theyChanged && !slices.Equal(lines, theirLines) {
			return nil, false
		}
		merged, done = appendLines(appendLines(merged, old[done:start]), lines), end
	}
	return appendLines(merged, old[done:]), true
}

func mergeable(texts ...[]byte) bool {
	return !slices.ContainsFunc(texts, func(text []byte) bool { return IsBinary(text) || !Fits(text) })
}

// descendant is a changed copy of a base.
type descendant struct {
	lines []string
	// edits lead from lines (A) back to the base (B), which is the way round that diff3 compares.
	edits []Edit
	// shift is what to add to the number of a line of the base that follows the edits taken so far.
	shift int
}

func descend(base []string, text []byte) *descendant {
	lines := Lines(text)
	return &descendant{lines: lines, edits: compare(lines, base, mergeMargin)}
}

// next returns where in the base the next edit starts, or a place beyond any base.
func (d *descendant) next() int {
	if len(d.edits) == 0 {
		return 2 * MaxLines
	}
	return d.edits[0].B
}

// take passes the next edit, and returns where in the base it ends.
func (d *descendant) take() int {
	e := d.edits[0]
	d.edits, d.shift = d.edits[1:], e.EndA-e.EndB
	return e.EndB
}
