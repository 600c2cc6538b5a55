package spec

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

type change struct {
	time   time.Time
	author string
	lines  []string
}

// Changelog turns a .changes file, as "osc vc" writes it, into the entries of a %changelog.
// Nothing in them is a macro, a conditional or a section to rpm.
func Changelog(changes string) (string, error) {
	entries, err := readChanges(changes)
	if err != nil {
		return "", err
	}
	// rpm refuses entries that are out of order.
	slices.SortStableFunc(entries, func(a, b change) int { return b.time.Compare(a.time) })
	var b strings.Builder
	for _, e := range entries {
		text := strings.TrimSpace(strings.Join(e.lines, "\n"))
		if text == "" {
			continue
		}
		fmt.Fprintf(&b, "* %s %s\n", e.time.Format("Mon Jan 02 2006"), literal(e.author))
		for line := range strings.SplitSeq(text, "\n") {
			switch start := strings.TrimSpace(line); {
			case start == "":
				continue
			case start[0] == '%' || start[0] == '#':
				line = "- " + start
			case line[0] == '*':
				line = "  " + line
			}
			b.WriteString(literal(line) + "\n")
		}
		b.WriteString("\n")
	}
	return b.String(), nil
}

func literal(s string) string {
	// To rpm's search for the end of a line, "\%%{" is an escaped sign and an open macro.
	s = strings.NewReplacer(`\%`, `\ %%`, "%", "%%").Replace(strings.ToValidUTF8(s, "\uFFFD"))
	if strings.HasSuffix(s, `\`) {
		s += " "
	}
	return s
}

func readChanges(changes string) ([]change, error) {
	var entries []change
	number, afterRule := 0, false
	for line := range strings.Lines(changes) {
		number++
		line = strings.TrimRight(line, " \t\r\n")
		e, isHeading := readHeading(line)
		switch {
		case len(line) >= 20 && strings.Trim(line, "-") == "":
			afterRule = true
		case isHeading && (afterRule || entries == nil):
			entries, afterRule = append(entries, e), false
		case entries != nil:
			last := &entries[len(entries)-1]
			last.lines, afterRule = append(last.lines, line), afterRule && line == ""
		case line != "":
			return nil, fmt.Errorf("line %d: %.60q is not a heading such as \"Mon Jan  2 15:04:05 UTC 2006 - AUTHOR\"", number, line)
		}
	}
	return entries, nil
}

// readHeading leaves out the weekday, which is often wrong, and the zone, which rpm ignores.
func readHeading(line string) (change, bool) {
	date, author, ok := strings.Cut(line, " - ")
	if !ok || len(date) > 40 {
		return change{}, false
	}
	f := strings.Fields(date)
	if len(f) < 5 {
		return change{}, false
	}
	t, err := time.Parse("Jan 2 15:04:05 2006", strings.Join([]string{f[1], f[2], f[3], f[len(f)-1]}, " "))
	return change{time: t, author: strings.TrimSpace(author)}, err == nil && t.Year() >= 1990
}
