// Package textdiff compares, merges and patches text in memory. It decides as GNU diff, diff3 and
// patch do, because the hash of a merged link has to be the one that OBS gets from those tools.
package textdiff

import (
	"bytes"
	"slices"
	"strings"
)

// Limits on a text that is merged or patched, and on a patch.
const (
	MaxSize  = 16 << 20
	MaxLines = 500_000
)

// SniffLen is how many bytes IsBinary looks at.
const SniffLen = 4096

// IsBinary tells whether the start of data has a control character other than white space.
// That is the test by which OBS declines to merge a file.
func IsBinary(data []byte) bool {
	return slices.ContainsFunc(data[:min(len(data), SniffLen)], func(c byte) bool {
		return c < '\t' || c > '\r' && c < ' '
	})
}

// Lines splits text. Each line keeps its newline, so a last line without one differs from the
// same line with one.
func Lines(text []byte) []string {
	lines := make([]string, 0, bytes.Count(text, []byte("\n"))+1)
	return slices.AppendSeq(lines, strings.Lines(string(text)))
}

// Fits tells whether text is within MaxSize and MaxLines.
func Fits(text []byte) bool {
	return len(text) <= MaxSize && bytes.Count(text, []byte("\n")) <= MaxLines
}

func appendLines(text []byte, lines []string) []byte {
	for _, line := range lines {
		text = append(text, line...)
	}
	return text
}
