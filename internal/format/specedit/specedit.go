// Package specedit makes the changes to a spec's text that a source link can ask for. It goes
// by lines, and expands no macros.
package specedit

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// AddAtTop puts whole lines before the spec.
func AddAtTop(spec []byte, text string) []byte {
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	return append([]byte(text), spec...)
}

// Patch is one to add.
type Patch struct {
	File string
	// After, if not empty, is the number of the patch that it is to follow.
	After string
	// Strip and Dir, if not empty, are the -p and -d of %patch.
	Strip, Dir string
}

var (
	section = regexp.MustCompile(`^\s*%(package|description|prep|generate_buildrequires|conf|build|install|check|clean|files|changelog|` +
		`pre|post|preun|postun|pretrans|posttrans|verifyscript|patchlist|sourcelist|\w*trigger\w*)(\s|$)`)
	patchTag  = regexp.MustCompile(`(?i)^patch(\d{0,9})\s*:`)
	sourceTag = regexp.MustCompile(`(?i)^(source\d*|name)\s*:`)
	patchCall = regexp.MustCompile(`^\s*%patch(?:(\d{1,9})\b|\s(?:.*\s)?-P\s*(\d{1,9})\b|\s+(\d{1,9})\b|\s|$)`)
	automatic = regexp.MustCompile(`^\s*%autopatch\b|^\s*%autosetup\b`)
	noPatches = regexp.MustCompile(`^\s*%autosetup\b.*\s-N\b`)
)

// AddPatch declares a patch under a free number, and has %prep apply it.
func AddPatch(spec []byte, p Patch) ([]byte, error) {
	lines := strings.SplitAfter(string(bytes.TrimSuffix(spec, []byte("\n")))+"\n", "\n")
	prep := slices.IndexFunc(lines, func(line string) bool { return sectionOf(line) == "prep" })
	if prep < 0 {
		return nil, errors.New("it has no %prep section")
	}
	preamble := lines[:slices.IndexFunc(lines, section.MatchString)]
	number, at := declare(preamble, p.After)
	if at == 0 {
		return nil, errors.New("its preamble has no Name, Source or Patch")
	}
	script := lines[prep+1:]
	if end := slices.IndexFunc(script, section.MatchString); end >= 0 {
		script = script[:end]
	}
	if !slices.ContainsFunc(script, func(line string) bool { return automatic.MatchString(line) && !noPatches.MatchString(line) }) {
		lines = slices.Insert(lines, prep+1+callPosition(script, number), p.call(number))
	}
	lines = slices.Insert(lines, at, "Patch"+strconv.Itoa(number)+": "+p.File+"\n")
	return []byte(strings.Join(lines, "")), nil
}

func sectionOf(line string) string {
	if m := section.FindStringSubmatch(line); m != nil {
		return m[1]
	}
	return ""
}

// declare returns the new patch's number, and the position of its tag, or 0 if there is none.
func declare(preamble []string, after string) (number, at int) {
	positions := map[int]int{}
	for i, line := range preamble {
		if m := patchTag.FindStringSubmatch(line); m != nil {
			n, _ := strconv.Atoi(m[1])
			if m[1] == "" {
				n = number // rpm counts on
			}
			positions[n], number = i+1, max(number, n+1)
		} else if sourceTag.MatchString(line) {
			at = i + 1
		}
	}
	if after != "" {
		for number, _ = strconv.Atoi(after); positions[number] != 0; {
			number++
		}
	}
	nearest := -1
	for n, position := range positions {
		if nearest < n && n < number {
			nearest, at = n, position
		}
	}
	return number, at
}

// callPosition returns where in %prep a patch is applied: after those with lower numbers and
// outside any pushd, or else before the first patch, or else after the last command.
func callPosition(script []string, number int) int {
	lower, first, last, depth, open := 0, -1, 0, 0, false
	for i, line := range script {
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		last = i + 1
		if m := patchCall.FindStringSubmatch(line); m != nil {
			if n, _ := strconv.Atoi(m[1] + m[2] + m[3]); n < number {
				open = true
			} else if first < 0 && depth == 0 {
				first = i
			}
		}
		switch words[0] {
		case "pushd":
			depth++
		case "popd":
			depth--
		}
		if open && depth <= 0 {
			lower, open = i+1, false
		}
	}
	switch {
	case lower > 0:
		return lower
	case first >= 0:
		return first
	}
	return last
}

// call is in the one form that all versions of rpm take.
func (p Patch) call(number int) string {
	line := "%patch -P " + strconv.Itoa(number)
	if p.Strip != "" {
		line += " -p" + p.Strip
	}
	if p.Dir != "" {
		line += " -d " + p.Dir
	}
	return line + "\n"
}
