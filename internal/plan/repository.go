package plan

import (
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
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
	return &Repository{config, pools, origins, resolve.NewSolver(config, pools), hashConfig(config)}
}

// placeMacro matches the definitions that differ between any two projects.
var placeMacro = regexp.MustCompile(`(?m)^%(?:define +)?(_project|_repository|_base_repository)[ \t].*\n?`)

// schedulingFlags are the BuildFlags that decide whether and how fast a build runs, and
// have no bearing on its result.
var schedulingFlags = []string{"useccache", "ccachetype", "excludebuild", "onlybuild", "logidlelimit"}

// hashConfig covers the settings that reach a build other than through its root. It leaves
// out the name of the project unless a macro uses it, so that a branch can adopt results.
func hashConfig(c *prjconf.Config) string {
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

// rebuiltSince returns the binaries that were merely rebuilt since old, which matters only
// to the roots that hold them. ok is false after any other change, which may alter any root.
func (r *Repository) rebuiltSince(old *Repository) (names []string, ok bool) {
	if old == nil || old.Config != r.Config || len(old.Pools) != len(r.Pools) {
		return nil, false
	}
	for i, pool := range r.Pools {
		if pool == old.Pools[i] {
			continue
		}
		if pool.Len() != old.Pools[i].Len() {
			return nil, false
		}
		before := slices.Collect(old.Pools[i].Binaries())
		for b := range pool.Binaries() {
			if b.Digest != before[0].Digest {
				if !sameRelations(b, before[0]) {
					return nil, false
				}
				names = append(names, b.Name)
			}
			before = before[1:]
		}
	}
	return names, true
}

// sameRelations reports whether two binaries look alike to the resolver but for their release.
func sameRelations(a, b *pkginfo.Binary) bool {
	return slices.Equal(slices.Collect(relations(a)), slices.Collect(relations(b))) && a.Essential == b.Essential
}

func relations(b *pkginfo.Binary) iter.Seq[string] {
	own := b.Version + "-" + b.Release
	return func(yield func(string) bool) {
		for _, group := range [][]string{
			{b.Name, b.Epoch, b.Version, b.Arch, b.Priority, b.MultiArch},
			b.Provides, b.PreRequires, b.Requires, b.Conflicts, b.Obsoletes, b.Recommends, b.Supplements, b.Files,
		} {
			if !yield(strings.ReplaceAll(strings.Join(group, "\n"), own, "")) {
				return
			}
		}
	}
}
