package prjconf

import (
	"fmt"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// Limits on the text of configurations.
const (
	// MaxSize bounds one project's configuration.
	MaxSize = 4 << 20
	// MaxTextSize bounds the configurations of a whole path together.
	MaxTextSize = 32 << 20
)

// Part is the configuration of one project on a repository's path.
type Part struct {
	// Project and Repository name the element of the path.
	Project, Repository string
	Text                string
}

// lineMark starts the lines of a project: "#!!line PROJECT:0". obs-build knows it too.
const lineMark = "#!!line "

// Parse merges the configurations along a path, given base first, for one repository and
// architecture. While a part is read, %_repository and %_base_repository are its Repository,
// and %_project is the project that builds.
func Parse(path []Part, project, repository, arch string) (*Config, error) {
	var b strings.Builder
	start := func() {
		b.Reset()
		fmt.Fprintf(&b, "%%define _project %s\n%%define _repository %s\n", project, repository)
	}
	start()
	for _, part := range path {
		text, err := normalize(part.Text, MaxSize)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", part.Project, err)
		}
		if strings.TrimSpace(text) == "" {
			continue
		}
		fromScratch, endsInMacros := survey(text)
		if fromScratch {
			start()
		}
		fmt.Fprintf(&b, "\n### from %s\n%%define _repository %s\n%%define _base_repository %[2]s\n", part.Project, part.Repository)
		fmt.Fprintf(&b, "%%define _is_this_project %d\n%%define _is_in_project %d\n",
			bit(part.Project == project), bit(part.Project == project || strings.HasPrefix(project, part.Project+":")))
		fmt.Fprintf(&b, "%s%s:0\n%s\n", lineMark, part.Project, strings.TrimSuffix(text, "\n"))
		if endsInMacros {
			b.WriteString("\n:Macros\n")
		}
	}
	fmt.Fprintf(&b, "\n%s%s:0\nMacros:\n%%_project %[2]s\n%%_repository %s\n", lineMark, project, repository)
	return ParseText(b.String(), arch)
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

func normalize(text string, limit int) (string, error) {
	if len(text) > limit {
		return "", fmt.Errorf("the configuration is larger than the limit of %d MiB", limit>>20)
	}
	return rpmmacro.Normalize(text)
}

// survey reports whether a text's first keyword is FromScratch, and whether its last macro
// section is left open.
func survey(text string) (fromScratch, inMacros bool) {
	first := true
	for line := range strings.Lines(text) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
			continue
		case strings.EqualFold(line, "macros:"):
			inMacros = true
		case strings.EqualFold(line, ":macros"):
			inMacros = false
		case first:
			fromScratch = strings.HasPrefix(strings.ToLower(line), "fromscratch:")
		}
		first = false
	}
	return fromScratch, inMacros
}
