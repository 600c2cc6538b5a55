package deb

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// SplitVersion cuts "[epoch:]upstream[-revision]" into its parts. Absent ones are empty.
func SplitVersion(v string) (epoch, upstream, revision string) {
	if i := strings.IndexByte(v, ':'); i >= 0 {
		epoch, v = v[:i], v[i+1:]
	}
	if i := strings.LastIndexByte(v, '-'); i >= 0 {
		v, revision = v[:i], v[i+1:]
	}
	return epoch, v, revision
}

// WithoutEpoch returns a version as it is written in file names.
func WithoutEpoch(v string) string { return v[strings.IndexByte(v, ':')+1:] }

// CheckVersion says why dpkg would refuse to build a package of version v.
func CheckVersion(v string) error {
	epoch, upstream, revision := SplitVersion(v)
	_, epochErr := strconv.ParseUint(epoch, 10, 31)
	var why string
	switch {
	case strings.Contains(v, ":") && epochErr != nil:
		why = "the epoch is not a number"
	case upstream == "" || !isDigit(upstream[0]):
		why = "it does not start with a digit"
	case strings.HasSuffix(v, "-"):
		why = "the revision is empty"
	case !alnumOr(upstream, ".+~-:") || !alnumOr(revision, ".+~"):
		why = "only letters, digits and . + ~ - are allowed"
	default:
		return nil
	}
	return fmt.Errorf("bad version %.100q: %s", v, why)
}

// CheckName says why name cannot be the name of a source or binary package.
func CheckName(name string) error {
	if name == "" || !alnumOr(name[:1], "") || !alnumOr(name, "+-.") || strings.ToLower(name) != name {
		return fmt.Errorf("bad package name %.100q: it must be lower-case letters, digits and + . - and start with a letter or digit", name)
	}
	return nil
}

func alnumOr(s, others string) bool {
	for i := range len(s) {
		if c := s[i]; !isDigit(c) && !isAlpha(c) && strings.IndexByte(others, c) < 0 {
			return false
		}
	}
	return true
}

// CompareVersions returns -1, 0 or +1 as version a is older than, equal to or newer than b.
func CompareVersions(a, b string) int {
	if a == b {
		return 0
	}
	aEpoch, aUpstream, aRevision := SplitVersion(a)
	bEpoch, bUpstream, bRevision := SplitVersion(b)
	if c := comparePart(aEpoch, bEpoch); c != 0 {
		return c
	}
	if c := comparePart(aUpstream, bUpstream); c != 0 {
		return c
	}
	return comparePart(aRevision, bRevision)
}

// comparePart compares runs of other characters and of digits in turn.
func comparePart(a, b string) int {
	for a != "" || b != "" {
		for weight(a) != 0 || weight(b) != 0 {
			if c := cmp.Compare(weight(a), weight(b)); c != 0 {
				return c
			}
			a, b = a[1:], b[1:]
		}
		var x, y string
		x, a = cutNumber(a)
		y, b = cutNumber(b)
		if c := cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y)); c != 0 {
			return c
		}
	}
	return 0
}

// weight orders the first character of s: a tilde, the end of the run, letters, the rest.
func weight(s string) int {
	switch {
	case s == "" || isDigit(s[0]):
		return 0
	case s[0] == '~':
		return -1
	case isAlpha(s[0]):
		return int(s[0])
	}
	return int(s[0]) + 256
}

// cutNumber returns the leading digits of s without leading zeros, and the rest.
func cutNumber(s string) (digits, rest string) {
	for s != "" && s[0] == '0' {
		s = s[1:]
	}
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return s[:n], s[n:]
}
