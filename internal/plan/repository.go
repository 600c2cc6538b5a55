package plan

import (
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// Repository is what the units of one repository and architecture are built against.
// It is immutable.
type Repository struct {
	Config *prjconf.Config
	// Pools are in path order. The first is the repository's own.
	Pools []*resolve.Pool

	// origins maps each binary built here to the Recipe.Source that it was built from.
	origins map[string]string
	solver  *resolve.Solver
	config  string
}

// NewRepository returns a repository. origins maps each binary of the first pool that was
// built to the Recipe.Source of its build.
func NewRepository(config *prjconf.Config, pools []*resolve.Pool, origins map[string]string) *Repository {
	return &Repository{config, pools, origins, resolve.NewSolver(config, pools), HashConfig(config)}
}

// placeMacros matches the last two definitions of a merged configuration, which name its
// place. Any other like them is a user's, and could hide code from the hash.
var placeMacros = regexp.MustCompile(`(?m)^%_project (\S+)\n%_repository (\S+)\s*\z`)

// schedulingFlags are the BuildFlags that decide whether and how fast a build runs, and
// have no bearing on its result.
var schedulingFlags = []string{"useccache", "ccachetype", "excludebuild", "onlybuild", "logidlelimit"}

// HashConfig covers the settings that reach a build other than through its root. It leaves
// out the name of the project unless a macro uses it, so that a branch can adopt results.
func HashConfig(c *prjconf.Config) string {
	macros, place := c.Macros, placeMacros.FindStringSubmatch(c.Macros)
	if place != nil {
		macros = strings.TrimSuffix(macros, place[0])
	}
	d := newDigest(c.Arch, c.Type, string(c.BinaryType), c.BuildEngine, c.Target, c.Release, c.Optflags, macros)
	for i, name := range []string{"_project", "_repository"} {
		if place != nil && strings.Contains(macros, name) {
			d.add(place[1+i])
		}
	}
	for _, flag := range c.BuildFlags {
		if name, _, _ := strings.Cut(flag, ":"); !slices.Contains(schedulingFlags, name) {
			d.add(flag)
		}
	}
	return d.sum()
}

func (r *Repository) configHash(rec *Recipe) string {
	if rec.Place == "" {
		return r.config
	}
	return Hash(r.config, rec.Place)
}
