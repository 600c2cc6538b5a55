//go:build bench

package bench

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pault.ag/go/debian/dependency"
	"pault.ag/go/debian/version"

	"github.com/packhouse-build/packhouse/internal/format/arch"
)

// rootChecker verifies roots with none of Packhouse's own parsing, comparing or resolving.
type rootChecker struct {
	b    *testing.B
	arch *dependency.Arch
	// binaries and sources are keyed by "name=version".
	binaries, sources map[string]*checkedStanza
	offers            map[string][]checkedOffer
	essential         []string
	// round numbers the root being checked.
	round int
}

type checkedStanza struct {
	key    string
	fields map[string]string
	// seen is the last round whose root has this binary.
	seen             int
	loaded           bool
	needs, conflicts []checkedRelation
}

type checkedOffer struct {
	by      *checkedStanza
	version string
}

type checkedRelation struct {
	text    string
	matches []*checkedStanza
}

func newRootChecker(b *testing.B, packages, sources string) *rootChecker {
	native, err := dependency.ParseArch(arch.Debian(arch.Host()))
	if err != nil {
		b.Fatal(err)
	}
	c := &rootChecker{b: b, arch: native, offers: map[string][]checkedOffer{}}
	c.binaries, c.sources = c.read(packages), c.read(sources)
	for _, s := range c.binaries {
		name := s.fields["Package"]
		c.offers[name] = append(c.offers[name], checkedOffer{s, s.fields["Version"]})
		for _, p := range c.parse(s.fields["Provides"]).GetAllPossibilities() {
			offer := checkedOffer{by: s}
			if p.Version != nil {
				offer.version = p.Version.Number
			}
			c.offers[p.Name] = append(c.offers[p.Name], offer)
		}
		if s.fields["Essential"] == "yes" {
			c.essential = append(c.essential, name)
		}
	}
	return c
}

// read splits an index, in which the archive writes each field that matters here on one line.
func (c *rootChecker) read(path string) map[string]*checkedStanza {
	stanzas := map[string]*checkedStanza{}
	for text := range strings.SplitSeq(strings.TrimSpace(string(readResolveFile(c.b, path))), "\n\n") {
		s := &checkedStanza{fields: map[string]string{}}
		for line := range strings.SplitSeq(text, "\n") {
			if name, value, ok := strings.Cut(line, ": "); ok && line[0] != ' ' {
				s.fields[name] = value
			}
		}
		s.key = s.fields["Package"] + "=" + s.fields["Version"]
		stanzas[s.key] = s
	}
	return stanzas
}

func (c *rootChecker) parse(field string) *dependency.Dependency {
	d, err := dependency.Parse(field)
	if err != nil {
		c.b.Fatalf("%q: %v", field, err)
	}
	return d
}

// check says how a source's root is not closed, or not free of conflicts.
func (c *rootChecker) check(source string, root []string) error {
	c.round++
	names := make(map[string]bool, len(root))
	members := []*checkedStanza{c.sources[source]}
	for _, key := range root {
		name, _, _ := strings.Cut(key, "=")
		if c.binaries[key] == nil || names[name] {
			return fmt.Errorf("%s is unknown, or there twice", key)
		}
		c.binaries[key].seen, names[name], members = c.round, true, append(members, c.binaries[key])
	}
	for _, name := range append(c.essential, "build-essential") {
		if !names[name] {
			return fmt.Errorf("%s is missing", name)
		}
	}
	for _, s := range members {
		if !s.loaded {
			s.needs = c.relations(s, true, "Pre-Depends", "Depends", "Build-Depends", "Build-Depends-Arch", "Build-Depends-Indep")
			s.conflicts = c.relations(s, false, "Conflicts", "Breaks", "Build-Conflicts", "Build-Conflicts-Arch", "Build-Conflicts-Indep")
			s.loaded = true
		}
		for _, r := range s.needs {
			if !slices.ContainsFunc(r.matches, func(m *checkedStanza) bool { return m.seen == c.round }) {
				return fmt.Errorf("%s lacks %s", s.key, r.text)
			}
		}
		for _, r := range s.conflicts {
			if slices.ContainsFunc(r.matches, func(m *checkedStanza) bool { return m.seen == c.round && m != s }) {
				return fmt.Errorf("%s conflicts with %s", s.key, r.text)
			}
		}
	}
	return nil
}

func (c *rootChecker) relations(s *checkedStanza, needs bool, fields ...string) []checkedRelation {
	var relations []checkedRelation
	for _, field := range fields {
		for _, r := range c.parse(s.fields[field]).Relations {
			relation, applies := checkedRelation{text: r.String()}, false
			for _, p := range r.Possibilities {
				if c.applies(p) {
					relation.matches, applies = append(relation.matches, c.matches(p, needs)...), true
				}
			}
			if applies {
				relations = append(relations, relation)
			}
		}
	}
	return relations
}

// applies evaluates the architecture list, and the build profiles with none active.
func (c *rootChecker) applies(p dependency.Possibility) bool {
	holds := func(set dependency.StageSet) bool {
		return !slices.ContainsFunc(set.Stages, func(s dependency.Stage) bool { return !s.Not })
	}
	return (p.Architectures == nil || p.Architectures.Matches(c.arch)) && (len(p.StageSets) == 0 || slices.ContainsFunc(p.StageSets, holds))
}

func (c *rootChecker) matches(p dependency.Possibility, needs bool) []*checkedStanza {
	var matches []*checkedStanza
	for _, o := range c.offers[p.Name] {
		if p.Arch != nil {
			switch qualifier := p.Arch.String(); {
			case qualifier == "any" && needs && o.by.fields["Multi-Arch"] != "allowed",
				qualifier != "any" && qualifier != "native" && qualifier != c.arch.String():
				continue
			}
		}
		if p.Version == nil || o.version != "" && c.admits(*p.Version, o.version) {
			matches = append(matches, o.by)
		}
	}
	return matches
}

func (c *rootChecker) admits(wanted dependency.VersionRelation, have string) bool {
	v, err := version.Parse(have)
	if err != nil {
		c.b.Fatalf("%q: %v", have, err)
	}
	return wanted.SatisfiedBy(v)
}
