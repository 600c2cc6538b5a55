package deb

import (
	"fmt"
	"strconv"
	"strings"
)

// BuildDepends returns what a source stanza needs for a full build on t: Build-Depends,
// -Arch and -Indep, reduced, one entry a string.
func (s Stanza) BuildDepends(t Target) ([]string, error) {
	return s.Relations(t, "Build-Depends", "Build-Depends-Arch", "Build-Depends-Indep")
}

// BuildConflicts is BuildDepends for Build-Conflicts, -Arch and -Indep.
func (s Stanza) BuildConflicts(t Target) ([]string, error) {
	return s.Relations(t, "Build-Conflicts", "Build-Conflicts-Arch", "Build-Conflicts-Indep")
}

// Relations returns the entries of the named fields, reduced to t, in canonical form.
func (s Stanza) Relations(t Target, fields ...string) ([]string, error) {
	var entries []string
	scratch, printed := make(Alternatives, 0, 8), make([]byte, 0, 256)
	for _, field := range fields {
		start := len(entries)
		all := appendEntries(entries, s.Get(field))
		entries = all[:start]
		for _, entry := range all[start:] {
			a, err := AppendAlternatives(scratch, entry)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", field, err)
			}
			if a = a.Reduce(t); len(a) == 0 {
				continue
			}
			if printed = a.appendTo(printed[:0]); string(printed) != entry {
				entry = string(printed)
			}
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// Builds says which kinds of binary package a source stanza's Architecture field yields
// on arch: those for that architecture, and those for "all".
func (s Stanza) Builds(arch string) (specific, independent bool) {
	for word := range strings.FieldsSeq(s.Get("Architecture")) {
		independent = independent || word == "all"
		specific = specific || ArchMatches(arch, word)
	}
	return specific, independent
}

// Covers reports whether a source stanza yields any binary package on arch.
func (s Stanza) Covers(arch string) bool {
	specific, independent := s.Builds(arch)
	return specific || independent || s.Get("Architecture") == ""
}

// Checksum is one line of a field such as Files or Checksums-Sha256.
type Checksum struct {
	Sum  string
	Size int64
	Name string
}

// Checksums reads a field whose lines are "SUM SIZE NAME". The section and priority that
// a .changes file has before the name are dropped.
func (s Stanza) Checksums(field string) ([]Checksum, error) {
	var list []Checksum
	for line := range strings.Lines(s.Get(field)) {
		words := strings.Fields(line)
		if len(words) != 3 && len(words) != 5 {
			return nil, fmt.Errorf("%s: %.100q is not a checksum, a size and a file name", field, trim(line))
		}
		size, err := strconv.ParseUint(words[1], 10, 63)
		if err != nil {
			return nil, fmt.Errorf("%s: bad size %.40q", field, words[1])
		}
		list = append(list, Checksum{Sum: strings.ToLower(words[0]), Size: int64(size), Name: words[len(words)-1]})
	}
	return list, nil
}
