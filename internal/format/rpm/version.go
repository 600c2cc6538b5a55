package rpm

import (
	"cmp"
	"strings"
)

// CompareVersions orders two versions, or two releases, as rpm does: -1, 0 or 1. Runs of
// digits and of letters are compared in turn, and other bytes only separate them.
// "1~rc" comes before "1", and "1^git" between "1" and "1.0".
func CompareVersions(a, b string) int {
	if a == b {
		return 0
	}
	for {
		var x, y segment
		x, a = cutSegment(a)
		y, b = cutSegment(b)
		if c := x.compare(y); c != 0 || x.class == classEnd {
			return c
		}
	}
}

// class is the kind of a version's segment. Segments of different kinds sort in this order.
type class uint8

const (
	classTilde class = iota
	classEnd
	classCaret
	classLetters
	classDigits
	classSeparator
)

func classOf(c byte) class {
	switch {
	case '0' <= c && c <= '9':
		return classDigits
	case 'a' <= c|0x20 && c|0x20 <= 'z':
		return classLetters
	case c == '~':
		return classTilde
	case c == '^':
		return classCaret
	}
	return classSeparator
}

type segment struct {
	class class
	text  string
}

func cutSegment(s string) (segment, string) {
	for s != "" && classOf(s[0]) == classSeparator {
		s = s[1:]
	}
	if s == "" {
		return segment{class: classEnd}, ""
	}
	c, n := classOf(s[0]), 1
	for c >= classLetters && n < len(s) && classOf(s[n]) == c {
		n++
	}
	return segment{c, s[:n]}, s[n:]
}

func (x segment) compare(y segment) int {
	if x.class != y.class {
		return cmp.Compare(x.class, y.class)
	}
	if x.class == classDigits {
		x.text, y.text = strings.TrimLeft(x.text, "0"), strings.TrimLeft(y.text, "0")
		if len(x.text) != len(y.text) {
			return cmp.Compare(len(x.text), len(y.text))
		}
	}
	return strings.Compare(x.text, y.text)
}

// EVR is a full version. Epoch and Release may be empty.
type EVR struct{ Epoch, Version, Release string }

// ParseEVR splits "[epoch:]version[-release]". Like rpm it accepts any text.
func ParseEVR(s string) EVR {
	var v EVR
	n := 0
	for n < len(s) && classOf(s[n]) == classDigits {
		n++
	}
	if n < len(s) && s[n] == ':' {
		v.Epoch, s = cmp.Or(s[:n], "0"), s[n+1:]
	}
	if i := strings.LastIndexByte(s, '-'); i >= 0 && i < len(s)-1 {
		s, v.Release = s[:i], s[i+1:]
	}
	v.Version = s
	return v
}

// String returns "[epoch:]version[-release]".
func (v EVR) String() string {
	s := v.Version
	if v.Epoch != "" {
		s = v.Epoch + ":" + s
	}
	if v.Release != "" {
		s += "-" + v.Release
	}
	return s
}

// Compare orders two full versions: -1, 0 or 1. No epoch equals epoch 0, and no release
// comes before every release. Dependencies treat that differently: see Dep.Overlaps.
func (v EVR) Compare(w EVR) int {
	if c := v.compareUpstream(w); c != 0 {
		return c
	}
	if v.Release == "" || w.Release == "" {
		return cmp.Compare(len(v.Release), len(w.Release))
	}
	return CompareVersions(v.Release, w.Release)
}

func (v EVR) compareUpstream(w EVR) int {
	if c := CompareVersions(cmp.Or(v.Epoch, "0"), cmp.Or(w.Epoch, "0")); c != 0 {
		return c
	}
	return CompareVersions(v.Version, w.Version)
}

// withoutZeroEpoch drops an epoch of 0, which some indexes cannot tell from none.
func (v EVR) withoutZeroEpoch() EVR {
	if strings.Trim(v.Epoch, "0") == "" {
		v.Epoch = ""
	}
	return v
}
