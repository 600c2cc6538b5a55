package textdiff

import (
	"fmt"
	"strconv"
	"strings"
)

// Context is how many unchanged lines a hunk shows on each side of an edit.
const Context = 3

// Hunks returns what "diff -u" prints below its two header lines.
func Hunks(before, after []byte) []byte { return HunksWith(Context, before, after) }

// HunksWith is Hunks with another number of unchanged lines.
func HunksWith(context int, before, after []byte) (text []byte) {
	a, b := Lines(before), Lines(after)
	for edits := Compare(a, b); len(edits) > 0; {
		n := 1
		for n < len(edits) && edits[n].A-edits[n-1].EndA <= 2*context {
			n++
		}
		first, last := edits[0], edits[n-1]
		lead, trail := min(context, first.A), min(context, len(a)-last.EndA)
		at := first.A - lead
		text = fmt.Appendf(text, "@@ -%s +%s @@\n", span(at, last.EndA+trail), span(first.B-lead, last.EndB+trail))
		for _, e := range edits[:n] {
			text = appendMarked(text, ' ', a[at:e.A])
			text = appendMarked(text, '-', a[e.A:e.EndA])
			text = appendMarked(text, '+', b[e.B:e.EndB])
			at = e.EndA
		}
		text, edits = appendMarked(text, ' ', a[at:at+trail]), edits[n:]
	}
	return text
}

func span(from, to int) string {
	switch to - from {
	case 0:
		return strconv.Itoa(from) + ",0"
	case 1:
		return strconv.Itoa(to)
	}
	return fmt.Sprintf("%d,%d", from+1, to-from)
}

func appendMarked(text []byte, mark byte, lines []string) []byte {
	for _, line := range lines {
		text = append(append(text, mark), line...)
		if !strings.HasSuffix(line, "\n") {
			text = append(text, "\n\\ No newline at end of file\n"...)
		}
	}
	return text
}
