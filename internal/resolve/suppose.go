package resolve

import "github.com/packhouse-build/packhouse/internal/format/pkginfo"

// Suppose returns the changes of a solver in which those binaries came, went or differed.
func (s *Solver) Suppose(binaries []*pkginfo.Binary) *Changes {
	c := &Changes{solver: s, names: map[string]bool{}}
	for _, b := range binaries {
		c.add(b)
	}
	c.all = c.all || c.touchGoals(s.config.Preinstall, s.config.Required, s.config.Support, s.buildPackages())
	return c
}

// TouchName reports whether a changed package provides a name, or provided it.
func (c *Changes) TouchName(name string) bool { return c.names[name] }
