package resolve

import (
	"reflect"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Changes is how one solver's packages differ from an earlier one's. It tells which roots need
// no new expansion: a root of the earlier solver is also the later one's unless the changes
// touch its request, one of its Packages, or one of its Tried. An error may always change.
type Changes struct {
	solver *Solver
	// all says that any root may differ.
	all bool
	// names holds all that a changed package provides or provided.
	names map[string]bool
}

// ChangesSince compares s with an earlier solver. Pools that they share cost nothing.
func (s *Solver) ChangesSince(earlier *Solver) *Changes {
	c := &Changes{solver: s, names: map[string]bool{}}
	if c.all = len(s.pools) != len(earlier.pools) || !reflect.DeepEqual(s.config, earlier.config); c.all {
		return c
	}
	for i, now := range s.pools {
		before := earlier.pools[i]
		if now == before {
			continue
		}
		for b := range now.Binaries() {
			c.compare(b.Name, earlier)
		}
		for b := range before.Binaries() {
			if now.Lookup(b.Name) == nil {
				c.compare(b.Name, earlier)
			}
		}
	}
	config := s.config
	c.all = c.all || c.touchGoals(config.Preinstall, config.Required, config.Support, s.buildPackages())
	return c
}

func (c *Changes) compare(name string, earlier *Solver) {
	nowIn, _, _ := c.solver.find(name)
	beforeIn, _, _ := earlier.find(name)
	if now, before := c.solver.visible(name), earlier.visible(name); nowIn != beforeIn || !reflect.DeepEqual(now, before) {
		c.add(now)
		c.add(before)
	}
}

func (c *Changes) add(b *pkginfo.Binary) {
	if b == nil {
		return
	}
	c.all = c.all || b.Essential || c.solver.settings.supplements && len(b.Supplements) > 0
	c.names[b.Name] = true
	for _, text := range b.Provides {
		c.names[c.solver.syntax.nameOf(text)] = true
	}
	for _, path := range b.Files {
		c.names[path] = true
	}
}

// TouchRequest reports whether the changes bear on what a request asks for by itself.
func (c *Changes) TouchRequest(request Request) bool {
	return c.all || c.touchGoals(request.Requires) || slices.ContainsFunc(request.Conflicts, c.touchRelation)
}

// TouchPackage reports whether the changes bear on the roots that have or tried a package.
// It reads the package's relations, so a caller with many roots should keep the answer.
func (c *Changes) TouchPackage(name string) bool {
	b := c.solver.visible(name)
	if c.all || c.names[name] || b == nil {
		return true
	}
	return slices.ContainsFunc(c.solver.settings.conflicts[name], c.changed) ||
		slices.ContainsFunc(slices.Concat(b.PreRequires, b.Requires, b.Conflicts, b.Obsoletes, b.Recommends), c.touchRelation)
}

func (c *Changes) touchGoals(lists ...[]string) bool {
	return slices.ContainsFunc(slices.Concat(lists...), func(entry string) bool {
		return slices.ContainsFunc(c.solver.substitute(entry), func(text string) bool {
			return c.touchRelation(strings.TrimLeft(text, "!"))
		})
	})
}

func (c *Changes) touchRelation(text string) bool {
	if len(c.names) == 0 || len(text) > MaxRelation {
		return false
	}
	e, err := c.solver.syntax.parse(text)
	return err == nil && slices.ContainsFunc(e.atoms(nil), func(a *atom) bool {
		return c.names[a.name] || slices.ContainsFunc(c.solver.fileProvides[a.name], c.changed)
	})
}

func (c *Changes) changed(name string) bool { return c.names[name] }
