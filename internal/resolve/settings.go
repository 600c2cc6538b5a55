package resolve

import (
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

// settings is a configuration's resolver lines, indexed.
type settings struct {
	autoPrefer, preinstallExpand, ignoreConflicts bool
	keepFileRequires, recommends, supplements     bool

	// prefer holds each entry's position among the Prefer lines; avoid holds those with a dash.
	prefer, avoid map[scoped]int
	ignore        ignores
	// forbidden and conflicts hold the two forms of Conflict.
	forbidden map[string]bool
	conflicts map[string][]string
	// after maps a package to those that Order puts before it.
	after map[string][]string
}

// scoped is a name that counts for the dependencies of one owner, or of all if that is empty.
type scoped struct{ owner, name string }

func (s *settings) flags() map[string]*bool {
	return map[string]*bool{
		"autoprefer":       &s.autoPrefer,
		"dorecommends":     &s.recommends,
		"dosupplements":    &s.supplements,
		"ignoreconflicts":  &s.ignoreConflicts,
		"keepfilerequires": &s.keepFileRequires,
		"preinstallexpand": &s.preinstallExpand,
	}
}

// Flags returns the ExpandFlags that have an effect, sorted.
func Flags() []string {
	return slices.Sorted(maps.Keys(new(settings).flags()))
}

func readSettings(config *prjconf.Config) *settings {
	s := &settings{
		prefer: map[scoped]int{}, avoid: map[scoped]int{}, ignore: readIgnores(config.Ignore),
		forbidden: map[string]bool{}, conflicts: map[string][]string{}, after: map[string][]string{},
	}
	for name, flag := range s.flags() {
		value, ok := config.ExpandFlag(name)
		*flag = ok && value != "0"
	}
	for position, entry := range slices.Backward(config.Prefer) {
		entry, dashed := strings.CutPrefix(entry, "-")
		key := scoped{name: entry}
		if owner, name, ok := strings.Cut(entry, ":"); ok {
			key = scoped{owner, name}
		}
		if dashed {
			s.avoid[key] = position
		} else {
			s.prefer[key] = position
		}
	}
	for _, entry := range config.Conflict {
		names := splitNames(entry)
		if len(names) == 1 {
			s.forbidden[names[0]] = true
		}
		for i := 1; i < len(names); i++ {
			s.conflicts[names[0]] = append(s.conflicts[names[0]], names[i])
			s.conflicts[names[i]] = append(s.conflicts[names[i]], names[0])
		}
	}
	for _, entry := range config.Order {
		names := splitNames(entry)
		for i := 1; i < len(names); i++ {
			s.after[names[i]] = append(s.after[names[i]], names[0])
		}
	}
	return s
}

func splitNames(entry string) []string {
	return strings.FieldsFunc(entry, func(r rune) bool { return r == ':' || r == ',' })
}

// position returns where a table of Prefer entries first has a name for an owner.
func position(table map[scoped]int, owner, name string) (int, bool) {
	general, isGeneral := table[scoped{name: name}]
	if own, ok := table[scoped{owner, name}]; ok && (!isGeneral || own < general) {
		return own, true
	}
	return general, isGeneral
}

// ignores is a set of Ignore entries.
type ignores map[scoped]bool

func readIgnores(entries []string) ignores {
	if len(entries) == 0 {
		return nil
	}
	set := ignores{}
	for _, entry := range entries {
		// The colons of "perl(Plum::Fig)" do not end the name of an owner.
		owner, names, ok := strings.Cut(entry, ":")
		if !ok || strings.ContainsAny(owner, "(/") {
			set[scoped{name: entry}] = true
			continue
		}
		for name := range strings.SplitSeq(names, ",") {
			set[scoped{owner, name}] = true
		}
	}
	return set
}

// cover reports whether a package's clause is ignored, by what it asks for or by a provider.
func (set ignores) cover(owner string, c *clause) bool {
	has := func(name string) bool { return set[scoped{name: name}] || set[scoped{owner, name}] }
	return len(set) > 0 && (slices.ContainsFunc(c.wanted, func(a *atom) bool { return has(a.name) }) ||
		slices.ContainsFunc(c.providers, func(p provider) bool { return has(p.name) }))
}
