// Package rpmmacro evaluates rpm 4.20's macros, expressions and conditional lines, and
// runs no code to do so.
//
// What only a distribution's own rpm can know (Lua, the shell, the environment, a macro
// that some package may ship) yields a guess and a Doubt. The doubt follows the text into
// every macro that is defined from it or under it. A branch that a doubtful test passes
// over is still read, dry, to learn what it might have defined or written.
package rpmmacro

import (
	"fmt"
	"strings"
)

// Hole stands for text at which there is no guess. Like an undefined macro, it has a
// percent sign and survives further expansion.
const Hole = "%{...}"

// Doubt says why text is a guess. The zero value means that it is certain.
type Doubt struct {
	// Line is the Context's Line when the doubt arose.
	Line int
	kind doubtKind
	name string
}

type doubtKind uint8

const (
	undefinedMacro doubtKind = iota + 1
	varyingMacro
	otherDoubt
)

// Because returns a doubt for a reason of the caller's own.
func Because(line int, reason string) Doubt { return Doubt{line, otherDoubt, reason} }

// Set reports whether there is a doubt.
func (d Doubt) Set() bool { return d.kind != 0 }

// Or returns d if it is set, and otherwise e.
func (d Doubt) Or(e Doubt) Doubt {
	if d.Set() {
		return d
	}
	return e
}

// String gives the reason, without the line.
func (d Doubt) String() string {
	switch d.kind {
	case undefinedMacro:
		return fmt.Sprintf("%%%.80s may be defined by a package", d.name)
	case varyingMacro:
		return fmt.Sprintf("%%%s is the distribution's to define", d.name)
	}
	return d.name
}

// keywords look like macros, and belong to the syntax of spec files.
var keywords = set(`if ifarch ifnarch ifos ifnos elif elifarch elifos else endif include
	package description prep generate_buildrequires conf build install check clean files changelog end
	patchlist sourcelist sepolicy verifyscript pre post preun postun pretrans posttrans preuntrans postuntrans
	trigger triggerin triggerun triggerprein triggerpostun filetrigger filetriggerin filetriggerun
	filetriggerpostun transfiletrigger transfiletriggerin transfiletriggerun transfiletriggerpostun`)

// tagMacros are defined by a spec's tags, and by no package.
var tagMacros = set("name version release epoch summary url NAME VERSION RELEASE EPOCH")

func set(words string) map[string]bool {
	s := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		s[word] = true
	}
	return s
}

// families is a set of groups of related distributions.
type families uint8

const (
	fedora families = 1 << iota
	enterprise
	suse
	mageia
	euler
	debian
)

// familyOf returns the distributions that a macro identifies, if any.
func familyOf(name string) families {
	switch name {
	case "fedora", "fedora_version":
		return fedora
	case "rhel", "rhel_version", "centos", "centos_ver", "centos_version", "almalinux", "rocky", "oraclelinux", "epel", "eln", "amzn":
		return enterprise
	case "suse_version", "sle_version", "sles_version", "leap_version", "is_opensuse":
		return suse
	case "mageia", "mgaversion", "mdkversion", "mandriva_version":
		return mageia
	case "openEuler", "openeuler":
		return euler
	case "debian_version", "ubuntu_version":
		return debian
	}
	if len(name) > 2 && isDigit(name[2]) && strings.Trim(name[2:], "0123456789") == "" {
		switch name[:2] {
		case "fc":
			return fedora
		case "el":
			return enterprise
		}
	}
	return 0
}

// closed reports whether a macro that is undefined here is undefined in the build root too.
func (c *Context) closed(name string) bool {
	if !validName(name) || keywords[name] || tagMacros[name] {
		return true
	}
	for _, prefix := range [...]string{"with_", "_with_", "_without_", "bcond_override_default_"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	family := familyOf(name)
	return family != 0 && c.base.families != 0 && c.base.families&family == 0
}

func isDigit(b byte) bool  { return b-'0' < 10 }
func isLetter(b byte) bool { return b|0x20-'a' < 26 }
func isWord(b byte) bool   { return isLetter(b) || isDigit(b) || b == '_' }
func isBlank(b byte) bool  { return b == ' ' || b == '\t' }
func isEOL(b byte) bool    { return b == '\n' || b == '\r' }
func isSpace(b byte) bool  { return b == ' ' || b-'\t' < 5 }

// span returns the index of the first byte from i on that is not in the class.
func span(s string, i int, class func(byte) bool) int {
	for i < len(s) && class(s[i]) {
		i++
	}
	return i
}

func validName(name string) bool {
	return name != "" && (isLetter(name[0]) || name[0] == '_' && len(name) > 1) && span(name, 0, isWord) == len(name)
}
