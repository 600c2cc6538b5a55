package spec

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// ReplaceRelease returns text with the value of each Release tag replaced by what release
// makes of it. It takes no notice of conditionals, and leaves the lines where they are.
func ReplaceRelease(text string, release func(old string) string) string {
	var b strings.Builder
	inPreamble := true
	for line := range strings.Lines(text) {
		if kind, _ := header(line); kind != 0 {
			inPreamble = kind == preamble
		} else if inPreamble {
			t, _, value := splitTag(strings.TrimSpace(line))
			// In the body of a macro the line may end in a backslash, or close the body.
			value = strings.TrimSpace(strings.TrimRight(value, `\`))
			for strings.HasSuffix(value, "}") && strings.Count(value, "}") > strings.Count(value, "{") {
				value = value[:len(value)-1]
			}
			if t != nil && t.name == "release" && value != "" {
				name, rest, _ := strings.Cut(line, ":")
				line = name + ":" + strings.Replace(rest, value, release(value), 1)
			}
		}
		b.WriteString(line)
	}
	return b.String()
}

// ReplaceChangelog returns text with entries as its only %changelog.
func ReplaceChangelog(text, entries string) string {
	var b strings.Builder
	inChangelog := false
	for line := range strings.Lines(text) {
		if kind, _ := header(line); kind != 0 {
			inChangelog = kind == changelog
		}
		if keyword, _ := rpmmacro.Conditional(line); !inChangelog || keyword != "" {
			b.WriteString(line)
		}
	}
	return strings.TrimRight(b.String(), "\n") + "\n\n%changelog\n" + entries
}
