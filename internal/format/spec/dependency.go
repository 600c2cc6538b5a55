package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// dependency is an entry of one of the lists.
type dependency struct {
	list *[]string
	text string
}

func (p *parser) dependencies(list *[]string, value string, doubt rpmmacro.Doubt) error {
	if p.inexact(doubt); p.line.Skipped {
		return nil
	}
	kind := rpm.Requires
	if list == &p.BuildConflicts {
		kind = rpm.Conflicts
	}
	entries, err := splitDependencies(value, kind)
	if err != nil && !doubt.Set() {
		return err
	}
	for _, text := range entries {
		if key := (dependency{list, text}); !p.seen[key] {
			p.seen[key], *list = true, append(*list, text)
			p.entries++
		}
	}
	return nil
}

// Needs returns the build's requirements or its conflicts, with those of "#!" lines.
func (s *Spec) Needs(kind rpm.DepKind) ([]string, error) {
	needs := s.BuildRequires
	if kind == rpm.Conflicts {
		needs = s.BuildConflicts
	}
	needs = slices.Clip(needs)
	for _, d := range s.Directives {
		if d.Is("Build" + string(kind)) {
			more, err := splitDependencies(d.Argument, kind)
			if err != nil && d.Exact {
				return nil, fmt.Errorf("line %d: %w", d.Line, err)
			}
			needs = append(needs, more...)
		}
	}
	return needs, nil
}

// splitDependencies splits the value of a tag, and gives each dependency its usual spelling.
// With an error it returns them all the same, those that are wrong as they stand.
func splitDependencies(value string, kind rpm.DepKind) (entries []string, first error) {
	for value != "" {
		var text, operator string
		if text, value = cutWord(value); text == "" {
			break
		}
		if operator, _ = cutWord(value); text[0] != '(' && rpm.ParseOp(operator) != 0 {
			var version string
			_, value = cutWord(value)
			version, value = cutWord(value)
			text += " " + operator + " " + version
		}
		e, err := rpm.ParseExpr(text)
		if err == nil {
			err = e.Check(kind)
		}
		if err == nil {
			text = e.String()
		} else if first == nil {
			first = err
		}
		entries = append(entries, text)
	}
	return entries, first
}

// isSeparator reports whether b is a comma or white space.
func isSeparator(b byte) bool { return b == ',' || b == ' ' || b-'\t' < 5 }

// cutWord cuts a word, or all of a rich dependency.
func cutWord(s string) (word, rest string) {
	for s != "" && isSeparator(s[0]) {
		s = s[1:]
	}
	if !strings.HasPrefix(s, "(") {
		i := 0
		for i < len(s) && !isSeparator(s[i]) {
			i++
		}
		return s[:i], s[i:]
	}
	depth := 0
	for i := range len(s) {
		switch s[i] {
		case '(':
			depth++
		case ')':
			if depth--; depth == 0 {
				return s[:i+1], s[i+1:]
			}
		}
	}
	return s, ""
}
