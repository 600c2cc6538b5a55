package rpm

import (
	"slices"
	"strings"
)

// DepKind is a kind of dependency. Its value is its tag in a spec.
type DepKind string

// The kinds.
const (
	Provides          DepKind = "Provides"
	Requires          DepKind = "Requires"
	Conflicts         DepKind = "Conflicts"
	Obsoletes         DepKind = "Obsoletes"
	Recommends        DepKind = "Recommends"
	Suggests          DepKind = "Suggests"
	Supplements       DepKind = "Supplements"
	Enhances          DepKind = "Enhances"
	OrderWithRequires DepKind = "OrderWithRequires"
)

// DepKinds returns all kinds, in the order in which they are declared.
func DepKinds() []DepKind {
	return []DepKind{Provides, Requires, Conflicts, Obsoletes, Recommends, Suggests, Supplements, Enhances, OrderWithRequires}
}

// depTags are the columns of a table of dependencies.
type depTags struct{ name, version, flags Tag }

var depTables = map[DepKind]depTags{
	Provides:          {TagProvideName, TagProvideVersion, TagProvideFlags},
	Requires:          {TagRequireName, TagRequireVersion, TagRequireFlags},
	Conflicts:         {TagConflictName, TagConflictVersion, TagConflictFlags},
	Obsoletes:         {TagObsoleteName, TagObsoleteVersion, TagObsoleteFlags},
	Recommends:        {TagRecommendName, TagRecommendVersion, TagRecommendFlags},
	Suggests:          {TagSuggestName, TagSuggestVersion, TagSuggestFlags},
	Supplements:       {TagSupplementName, TagSupplementVersion, TagSupplementFlags},
	Enhances:          {TagEnhanceName, TagEnhanceVersion, TagEnhanceFlags},
	OrderWithRequires: {TagOrderName, TagOrderVersion, TagOrderFlags},
}

// Before rpm had weak dependencies SUSE kept four kinds in two tables, told apart by depStrong.
var (
	oldSuggests = depTags{TagOldSuggestsName, TagOldSuggestsVersion, TagOldSuggestsFlags}
	oldEnhances = depTags{TagOldEnhancesName, TagOldEnhancesVersion, TagOldEnhancesFlags}
	oldTables   = map[DepKind]depTags{Recommends: oldSuggests, Suggests: oldSuggests, Supplements: oldEnhances, Enhances: oldEnhances}
)

// DepFlags say what a dependency is for.
type DepFlags uint32

// The flags. Those named after a scriptlet are set by "Requires(pre):" and its like.
const (
	DepPostTrans   DepFlags = 1 << 5
	DepPreReq      DepFlags = 1 << 6
	DepPreTrans    DepFlags = 1 << 7
	DepInterpreter DepFlags = 1 << 8
	DepPre         DepFlags = 1 << 9
	DepPost        DepFlags = 1 << 10
	DepPreUn       DepFlags = 1 << 11
	DepPostUn      DepFlags = 1 << 12
	DepVerify      DepFlags = 1 << 13
	DepMissingOK   DepFlags = 1 << 19
	DepPreUnTrans  DepFlags = 1 << 20
	DepPostUnTrans DepFlags = 1 << 21
	DepRPMLib      DepFlags = 1 << 24
	depStrong      DepFlags = 1 << 27
	DepConfig      DepFlags = 1 << 28
	DepMeta        DepFlags = 1 << 29
)

// Relation is a dependency as a header has it. A rich one is all in Name: see IsRich.
type Relation struct {
	Dep
	Flags DepFlags
}

// IsPre reports whether a requirement must be installed before the package is.
func (r Relation) IsPre() bool {
	return r.Flags&(DepPreReq|DepPreTrans|DepPre|DepPost|DepPostTrans) != 0
}

// IsRPMLib reports whether a requirement is on a feature of rpm, which no package provides.
func (r Relation) IsRPMLib() bool { return strings.HasPrefix(r.Name, "rpmlib(") }

// Deps lists the package's dependencies of one kind, in the header's order.
func (p *Package) Deps(kind DepKind) []Relation {
	list := p.Header.relations(depTables[kind])
	if old, ok := oldTables[kind]; ok && len(list) == 0 {
		strong := kind == Recommends || kind == Supplements
		return slices.DeleteFunc(p.Header.relations(old), func(r Relation) bool { return r.Flags&depStrong != 0 != strong })
	}
	if kind == Provides && p.Format == 3 && !p.IsSource {
		// rpm adds this to packages from before it was written into them.
		self := Dep{p.Name, Equal, p.EVR}
		if !slices.ContainsFunc(list, func(r Relation) bool { return r.Dep == self }) {
			list = append(list, Relation{Dep: self})
		}
	}
	return list
}

func (h *Header) relations(t depTags) []Relation {
	const opBits = DepFlags(Less | Greater | Equal)
	names, versions, flags := h.Strings(t.name), h.Strings(t.version), h.entry(t.flags)
	list := make([]Relation, len(names))
	for i, name := range names {
		f := DepFlags(flags.number(i))
		list[i] = Relation{Dep{name, Op(f & opBits), ParseEVR(at(versions, int64(i)))}, f &^ opBits}
	}
	return list
}

func (h *Header) checkRelations(t depTags, numbers ...Tag) error {
	return h.checkColumns(h.entry(t.name).Count, []Tag{t.name, t.version}, append(numbers, t.flags))
}

func (p *Package) checkDeps() error {
	tables := []depTags{oldSuggests, oldEnhances}
	for _, kind := range DepKinds() {
		tables = append(tables, depTables[kind])
	}
	for _, t := range tables {
		if err := p.Header.checkRelations(t); err != nil {
			return err
		}
	}
	return nil
}
