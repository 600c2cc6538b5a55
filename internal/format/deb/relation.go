package deb

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Op is the comparison in a versioned relation.
type Op string

// The comparisons. The zero Op admits every version.
const (
	Less         Op = "<<"
	LessEqual    Op = "<="
	Equal        Op = "="
	GreaterEqual Op = ">="
	Greater      Op = ">>"
)

// Relation is "name[:qualifier] [(op version)] [[architectures]] [<profiles>...]".
type Relation struct {
	Name string
	// Qualifier is "any", "native", an architecture or empty.
	Qualifier string
	Op        Op
	Version   string
	// Archs is the architecture list without its brackets: "amd64 linux-any".
	Archs string
	// Profiles is the restriction formula with its brackets: "<!nocheck> <cross stage1>".
	Profiles string
}

// Alternatives is one entry of a relation field: "plum (>= 1) | fig".
type Alternatives []Relation

// Target is what relations are reduced to.
type Target struct {
	// Arch is dpkg's name for the architecture.
	Arch string
	// Profiles are the active build profiles.
	Profiles []string
}

// Admits reports whether a package of the given version satisfies r's comparison.
func (r Relation) Admits(version string) bool {
	if r.Op == "" {
		return true
	}
	switch c := CompareVersions(version, r.Version); {
	case c < 0:
		return r.Op == Less || r.Op == LessEqual
	case c > 0:
		return r.Op == Greater || r.Op == GreaterEqual
	}
	return r.Op != Less && r.Op != Greater
}

// Applies reports whether r's architecture list and profiles hold for t.
func (r Relation) Applies(t Target) bool {
	return archListAdmits(r.Archs, t.Arch) && formulaHolds(r.Profiles, t.Profiles)
}

// formulaHolds reports whether all terms of any one <group> hold.
func formulaHolds(formula string, active []string) bool {
	for rest := formula; rest != ""; {
		var group string
		group, rest, _ = strings.Cut(trimLeft(rest), ">")
		holds := true
		for term := range strings.FieldsSeq(strings.TrimPrefix(group, "<")) {
			name, negated := strings.CutPrefix(term, "!")
			holds = holds && slices.Contains(active, name) != negated
		}
		if holds {
			return true
		}
	}
	return formula == ""
}

// Reduce returns the alternatives that apply to t, without architecture lists and
// profiles. It reuses a's memory. If none is left, the entry asks for nothing.
func (a Alternatives) Reduce(t Target) Alternatives {
	kept := a[:0]
	for _, r := range a {
		if r.Applies(t) {
			r.Archs, r.Profiles = "", ""
			kept = append(kept, r)
		}
	}
	return kept
}

func (r Relation) String() string { return Alternatives{r}.String() }

func (a Alternatives) String() string { return string(a.appendTo(make([]byte, 0, 128))) }

func (a Alternatives) appendTo(b []byte) []byte {
	for i, r := range a {
		if i > 0 {
			b = append(b, " | "...)
		}
		b = append(b, r.Name...)
		if r.Qualifier != "" {
			b = append(append(b, ':'), r.Qualifier...)
		}
		if r.Op != "" {
			b = append(append(b, " ("...), r.Op...)
			b = append(append(append(b, ' '), r.Version...), ')')
		}
		if r.Archs != "" {
			b = append(append(append(b, " ["...), r.Archs...), ']')
		}
		if r.Profiles != "" {
			b = append(append(b, ' '), r.Profiles...)
		}
	}
	return b
}

// SplitRelations cuts a relation field at its commas. It drops empty entries.
func SplitRelations(field string) []string { return appendEntries(nil, field) }

func appendEntries(entries []string, field string) []string {
	for entry := range strings.SplitSeq(field, ",") {
		if entry = trim(entry); entry != "" {
			entries = append(entries, entry)
		}
	}
	return entries
}

// ParseRelations reads a whole relation field.
func ParseRelations(field string) ([]Alternatives, error) {
	var all []Alternatives
	for _, entry := range SplitRelations(field) {
		a, err := ParseAlternatives(entry)
		if err != nil {
			return nil, err
		}
		all = append(all, a)
	}
	return all, nil
}

// ParseAlternatives reads one entry of a relation field.
func ParseAlternatives(entry string) (Alternatives, error) { return AppendAlternatives(nil, entry) }

// AppendAlternatives is ParseAlternatives into dst. It allocates nothing if dst has room.
func AppendAlternatives(dst Alternatives, entry string) (Alternatives, error) {
	for text := range strings.SplitSeq(strings.TrimSuffix(trim(entry), "|"), "|") {
		r, err := ParseRelation(text)
		if err != nil {
			return nil, err
		}
		dst = append(dst, r)
	}
	return dst, nil
}

// ParseRelation reads a relation that has no alternatives. Its strings are parts of text.
func ParseRelation(text string) (Relation, error) {
	var r Relation
	if err := r.parse(trim(text)); err != nil {
		return Relation{}, fmt.Errorf("bad relation %.100q: %w", trim(text), err)
	}
	return r, nil
}

func (r *Relation) parse(s string) (err error) {
	if r.Name, s = cutName(s); r.Name == "" {
		return errors.New("it does not start with a package name")
	}
	if rest, ok := strings.CutPrefix(s, ":"); ok {
		if r.Qualifier, s = cutName(rest); r.Qualifier == "" {
			return errors.New("no architecture follows the colon")
		}
	}
	if s = trimLeft(s); s == "" {
		return nil
	}
	if s[0] == '(' {
		var inside string
		if inside, s, err = cutBracket(s, ")"); err != nil {
			return err
		}
		if r.Op, r.Version, err = parseComparison(inside); err != nil {
			return err
		}
	}
	if strings.HasPrefix(s, "[") {
		if r.Archs, s, err = cutBracket(s, "]"); err != nil {
			return err
		}
		if !alnumOr(r.Archs, "!- \t\n") {
			return errors.New("the architecture list holds other things than names")
		}
	}
	for r.Profiles = s; strings.HasPrefix(s, "<"); {
		if _, s, err = cutBracket(s, ">"); err != nil {
			return err
		}
	}
	if s != "" {
		return fmt.Errorf("unexpected %.40q", s)
	}
	return nil
}

func cutName(s string) (name, rest string) {
	n := 0
	for ; n < len(s); n++ {
		c := s[n]
		if !isAlpha(c) && !isDigit(c) && (n == 0 || c != '-' && c != '.' && c != '+' && c != '_') {
			break
		}
	}
	return s[:n], s[n:]
}

// cutBracket returns what is between the bracket that starts s and closing, and the rest.
func cutBracket(s, closing string) (inside, rest string, err error) {
	inside, rest, ok := strings.Cut(s[1:], closing)
	if !ok {
		return "", "", fmt.Errorf("%s is missing", closing)
	}
	if inside = trim(inside); inside == "" {
		return "", "", fmt.Errorf("%c%s is empty", s[0], closing)
	}
	return inside, trimLeft(rest), nil
}

func parseComparison(s string) (Op, string, error) {
	n := 0
	for n < len(s) && (s[n] == '<' || s[n] == '=' || s[n] == '>') {
		n++
	}
	op, version := Op(s[:n]), trimLeft(s[n:])
	switch op {
	case Less, LessEqual, Equal, GreaterEqual, Greater:
	case "<": // the obsolete spellings include equality
		op = LessEqual
	case ">":
		op = GreaterEqual
	default:
		return "", "", errors.New("the version needs one of << <= = >= >> before it")
	}
	for i := range len(version) {
		if isSpace(version[i]) {
			return "", "", errors.New("the version has a space in it")
		}
	}
	if version == "" {
		return "", "", errors.New("the version is missing")
	}
	return op, version, nil
}
