package textdiff

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"
)

// entryRule is the line that starts each entry of a .changes file.
const entryRule = "-------------------------------------------------------------------\n"

// maxSameTime bounds the entries that the three files together may have for one second.
const maxSameTime = 64

// The files of a merge, in the order in which their entries of one second are written.
const (
	inBase = iota
	inTheirs
	inOurs
)

// entry is an entry of a .changes file. Its heading is the line with the date and the author.
type entry struct {
	heading, text string
	file          int
	// successors are what became of an entry of the base in the other two files.
	successors []*entry
}

// MergeChanges merges SUSE's .changes files as OBS does: by entries, which come out newest first,
// so that both sides may add some at the top. An entry is known by its time. If a file is not made
// of dated entries, or both sides changed the same one, the result is Merge's.
func MergeChanges(base, ours, theirs []byte) (merged []byte, clean bool) {
	byTime := map[int64][]*entry{}
	if !mergeable(base, ours, theirs) ||
		!readEntries(byTime, base, inBase) || !readEntries(byTime, theirs, inTheirs) || !readEntries(byTime, ours, inOurs) {
		return Merge(base, ours, theirs)
	}
	merged = make([]byte, 0, max(len(ours), len(theirs)))
	for _, second := range slices.Backward(slices.Sorted(maps.Keys(byTime))) {
		var written []string
		for _, e := range byTime[second] {
			e, agreed := e.outcome()
			if !agreed {
				return Merge(base, ours, theirs)
			}
			if e != nil && !slices.Contains(written, e.text) {
				merged, written = appendLines(merged, []string{entryRule, e.heading, e.text}), append(written, e.text)
			}
		}
	}
	return merged, true
}

// outcome returns what to write for e, which is nil if it was deleted.
func (e *entry) outcome() (result *entry, agreed bool) {
	if e.file != inBase {
		return e, true
	}
	var edited *entry
	for _, s := range e.successors {
		if s.text == e.text {
			continue
		}
		if edited != nil && edited.text != s.text {
			return nil, false
		}
		edited = s
	}
	if len(e.successors) == 2 {
		return cmp.Or(edited, e.successors[1]), true
	}
	return nil, edited == nil && len(e.successors) < 2
}

// readEntries adds a file's entries to byTime, and tells whether it is made of entries.
func readEntries(byTime map[int64][]*entry, text []byte, file int) bool {
	lines := Lines(text)
	if len(lines) == 0 || lines[0] != entryRule {
		return false
	}
	if last := &lines[len(lines)-1]; !strings.HasSuffix(*last, "\n") {
		*last += "\n"
	}
	for len(lines) > 0 {
		if len(lines) < 2 {
			return false
		}
		date, author, _ := strings.Cut(lines[1], " - ")
		when, ok := parseDate(date)
		if !ok || len(author) < 2 || len(byTime[when.Unix()]) >= maxSameTime {
			return false
		}
		end := 2 + slices.Index(lines[2:], entryRule)
		// Until 2006 entries had only a day, so OBS keeps all from the first such one on in one piece.
		if end < 2 || when.Year() <= 2006 && when.Unix()%3600 == 0 {
			end = len(lines)
		}
		e := &entry{heading: lines[1], text: strings.Join(lines[2:end], ""), file: file}
		if origin := e.origin(byTime[when.Unix()]); origin != nil {
			origin.successors = append(origin.successors, e)
		} else {
			byTime[when.Unix()] = append(byTime[when.Unix()], e)
		}
		lines = lines[end:]
	}
	return true
}

// origin returns the entry of the base that e comes from, among those of the same second: the
// one with its text, or else the one that shares most words with it.
func (e *entry) origin(sameTime []*entry) (best *entry) {
	if e.file == inBase {
		return nil
	}
	if i := slices.IndexFunc(sameTime, func(o *entry) bool { return o.file == inBase && o.text == e.text }); i >= 0 {
		return sameTime[i]
	}
	words := map[string]bool{}
	for word := range strings.FieldsSeq(e.text) {
		words[word] = true
	}
	most := 0
	for _, o := range sameTime {
		if o.file != inBase {
			break
		}
		shared := 0
		for word := range strings.FieldsSeq(o.text) {
			if words[word] {
				shared++
			}
		}
		if shared >= most {
			best, most = o, shared
		}
	}
	return best
}

// zoneHours has the zones that changelogs name, by their hours east of UTC.
var zoneHours = map[string]int{
	"UTC": 0, "UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MET": 1, "MEZ": 1, "CEST": 2, "MEST": 2, "MESZ": 2,
	"EET": 2, "EEST": 3, "MSK": 3, "MSD": 4, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRST": -2,
	"BRT": -3, "ADT": -3, "AST": -4, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}

// parseDate reads a date as date(1) prints it, with or without a zone.
func parseDate(date string) (when time.Time, ok bool) {
	fields, hours := strings.Fields(date), 0
	if len(fields) == 6 {
		if hours, ok = zoneHours[fields[4]]; ok {
			fields = slices.Delete(fields, 4, 5)
		}
	}
	for _, layout := range []string{"Mon Jan 2 15:04:05 2006", "Mon Jan 2 15:04:05 -0700 2006", "Mon 2 Jan 15:04:05 2006", "Mon Jan 2 2006"} {
		if when, err := time.Parse(layout, strings.Join(fields, " ")); err == nil {
			return when.UTC().Add(-time.Duration(hours) * time.Hour), true
		}
	}
	return when, false
}
