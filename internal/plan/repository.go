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

// placeMacro matches the definitions that differ between any two projects.
var placeMacro = regexp.MustCompile(`(?m)^%(?:define +)?(_project|_repository|_base_repository)[ \t].*\n?`)

// schedulingFlags are the BuildFlags that decide whether and how fast a build runs, and
// have no bearing on its result.
var schedulingFlags = []string{"useccache", "ccachetype", "excludebuild", "onlybuild", "logidlelimit"}

// HashConfig covers the settings that reach a build other than through its root. It leaves
// out the name of the project unless a macro uses it, so that a branch can adopt results.
func HashConfig(c *prjconf.Config) string {
	macros := placeMacro.ReplaceAllString(c.Macros, "")
	d := newDigest(c.Arch, c.Type, string(c.BinaryType), c.BuildEngine, c.Target, c.Release, c.Optflags, macros)
	for _, definition := range placeMacro.FindAllStringSubmatch(c.Macros, -1) {
		if strings.Contains(macros, definition[1]) {
			d.add(definition[0])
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
