package plan

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Effect is what a change would do to one unit.
type Effect struct {
	// Unit is its position.
	Unit int
	// Breaks says why it would become unresolvable. If empty, it would be rebuilt.
	Breaks string
	// Because names the packages of its root that would change.
	Because []string
	// Indirect says that those change only if their own rebuild changes them.
	Indirect bool
}

// Impact compares the units' roots before and after a change. changed holds the binaries
// that would differ, each with whether it does so only indirectly; Impact adds those of the
// units that it finds rebuilt, unless the mode stops there.
func Impact(before, after *Repository, rebuild string, units []Unit, changed map[string]bool) []Effect {
	var old, fresh Planner
	was, will := old.resolve(before, units), fresh.resolve(after, units)
	var effects []Effect
	done := make([]bool, len(units))
	for u := range units {
		if was[u] != nil && was[u].problem == nil && will[u].problem != nil {
			effects = append(effects, Effect{Unit: u, Breaks: will[u].problem.Error()})
		}
		done[u] = will[u] == nil || will[u].problem != nil || rebuild == "local"
	}
	for {
		var next []string
		for u := range units {
			if done[u] {
				continue
			}
			e := effect(u, changed, &old, was[u], &fresh, will[u])
			if done[u] = e.Because != nil; done[u] {
				effects, next = append(effects, e), append(next, units[u].Yields...)
			}
		}
		if len(next) == 0 || rebuild == "direct" {
			return effects
		}
		for _, name := range next {
			if _, ok := changed[name]; !ok {
				changed[name] = true
			}
		}
	}
}

func effect(u int, changed map[string]bool, old *Planner, was *root, fresh *Planner, will *root) Effect {
	e := Effect{Unit: u, Indirect: true}
	look := func(p *Planner, r *root) {
		for _, id := range r.triggers {
			name := p.binaries[id].name
			if indirect, ok := changed[name]; ok && !slices.Contains(e.Because, name) {
				e.Because, e.Indirect = append(e.Because, name), e.Indirect && indirect
			}
		}
	}
	look(old, was)
	look(fresh, will)
	return e
}

// Foresee returns the binaries that a recipe is likely to yield, given those that the unit
// has now: the same relations under the new version, and bare packages for the new names.
func Foresee(now []pkginfo.Binary, format pkginfo.Format, before, after *recipe.Info) []pkginfo.Binary {
	var binaries []pkginfo.Binary
	for _, name := range after.Subpackages {
		if !slices.ContainsFunc(now, func(b pkginfo.Binary) bool { return b.Name == name }) && (before == nil || !slices.Contains(before.Subpackages, name)) {
			arch := map[pkginfo.Format]string{pkginfo.RPM: "noarch", pkginfo.Deb: "all"}[format]
			binaries = append(binaries, pkginfo.Binary{Format: format, Name: name, Version: after.Version, Release: after.Release, Arch: arch, Digest: name})
		}
	}
	for _, b := range now {
		// Some packages, such as those of debug symbols, are in no recipe.
		if before != nil && slices.Contains(before.Subpackages, b.Name) && !slices.Contains(after.Subpackages, b.Name) {
			continue
		}
		if before != nil && before.Version != after.Version {
			b.Version = strings.Replace(b.Version, before.Version, after.Version, 1)
			for _, relations := range []*[]string{&b.Provides, &b.PreRequires, &b.Requires} {
				*relations = slices.Clone(*relations)
				for i, relation := range *relations {
					if !strings.Contains(relation, ">=") {
						(*relations)[i] = strings.Replace(relation, "= "+epoch(b)+before.Version, "= "+epoch(b)+after.Version, 1)
					}
				}
			}
		}
		binaries = append(binaries, b)
	}
	return binaries
}

func epoch(b pkginfo.Binary) string {
	if b.Epoch == "" {
		return ""
	}
	return b.Epoch + ":"
}
