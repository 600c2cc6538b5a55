package spec

import "strings"

// section is a set of kinds of section.
type section uint8

const (
	preamble section = 1 << iota
	description
	sourceList
	patchList
	// generator is %generate_buildrequires.
	generator
	changelog
	// other is a script or a list of files.
	other

	// inert sections have no line that matters, unless it defines a macro or starts a section.
	inert = generator | changelog | other
)

var sections = func() map[string]section {
	m := map[string]section{
		"package": preamble, "description": description, "end": description, "sourcelist": sourceList,
		"patchlist": patchList, "generate_buildrequires": generator, "changelog": changelog,
	}
	for name := range strings.FieldsSeq(`prep conf build install check clean files sepolicy verifyscript
		pre post preun postun pretrans posttrans preuntrans postuntrans
		trigger triggerin triggerun triggerprein triggerpostun
		filetrigger filetriggerin filetriggerun filetriggerpostun
		transfiletrigger transfiletriggerin transfiletriggerun transfiletriggerpostun`) {
		m[name] = other
	}
	return m
}()

// header returns the kind of section that a line starts, or 0, and the rest of the line.
func header(line string) (section, string) {
	if line == "" || line[0] != '%' {
		return 0, ""
	}
	end := 1
	for end < len(line) && line[end] > ' ' {
		end++
	}
	return lookup(sections, line[1:end]), line[end:]
}

// lookup finds a word in a table of lower-case keys, whatever its own case.
func lookup[V any](table map[string]V, word string) (v V) {
	var lower [32]byte
	if len(word) > len(lower) {
		return v
	}
	for i, b := range []byte(word) {
		if b-'A' < 26 {
			b += 'a' - 'A'
		}
		lower[i] = b
	}
	return table[string(lower[:len(word)])]
}

// letters returns the letters at the start of s.
func letters(s string) string {
	i := 0
	for i < len(s) && s[i]|0x20-'a' < 26 {
		i++
	}
	return s[:i]
}
