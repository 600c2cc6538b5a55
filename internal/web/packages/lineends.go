package packages

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/textdiff"
)

// withLineEnds gives typed, whose line ends a browser has made all alike, those of the text that it
// was edited from. A line that stays or changes keeps its own, and a new one gets the most common. So a patch
// to a file with CRLF still applies.
func withLineEnds(original, typed string) string {
	if !strings.Contains(original, "\r") {
		return typed
	}
	old, ends := splitLines(original)
	lines, _ := splitLines(typed)
	common, counts := "\n", map[string]int{}
	for _, end := range ends {
		if counts[end]++; end != "" && counts[end] > counts[common] {
			common = end
		}
	}
	var out strings.Builder
	a, b := 0, 0
	for _, e := range append(textdiff.Compare(old, lines), textdiff.Edit{A: len(old), B: len(lines)}) {
		for ; b < e.B; a, b = a+1, b+1 {
			out.WriteString(strings.Replace(lines[b], "\n", ends[a], 1))
		}
		for ; b < e.EndB; b++ {
			end := common
			if a+b-e.B < e.EndA && ends[a+b-e.B] != "" {
				end = ends[a+b-e.B]
			}
			out.WriteString(strings.Replace(lines[b], "\n", end, 1))
		}
		a = e.EndA
	}
	return out.String()
}

// splitLines returns the lines as a browser sees them, each with LF if it has an end, and their true ends.
func splitLines(text string) (lines, ends []string) {
	for text != "" {
		i := strings.IndexAny(text, "\r\n")
		if i < 0 {
			return append(lines, text), append(ends, "")
		}
		end := text[i : i+1]
		if strings.HasPrefix(text[i:], "\r\n") {
			end = "\r\n"
		}
		lines, ends, text = append(lines, text[:i]+"\n"), append(ends, end), text[i+len(end):]
	}
	return lines, ends
}
