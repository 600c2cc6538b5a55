package build

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// aggregating is the fixed state of a reading of an _aggregate. A survey replaces it.
const aggregating plan.Code = "aggregate"

// haul is what an aggregate would take now.
type haul struct {
	picks []pick
	// pending names the origins that may soon have other results.
	pending []string
	// key changes with all that decides the files.
	key string
	// collected takes the place of picks for a patchinfo or a channel.
	collected *copying
}

// pick is the results of one origin, and the element that selects among them.
type pick struct {
	from  Ref
	build int64
	grant grant
	by    *obsxml.Aggregate
}

// surveyAggregate decides the state of an aggregate, and notes what it follows and is to take.
func (s *Service) surveyAggregate(ctx context.Context, v *survey, i int, last *Build) error {
	r, row, u := v.recipes[i], &v.rows[i], &v.units[i]
	edges := v.edgesOf(r)
	v.edges = append(v.edges, edges[:min(len(edges), maxEdges)]...)
	if len(edges) == 0 {
		u.Fixed, u.Details = plan.Excluded, "_aggregate names nothing for this repository and architecture"
		return nil
	}
	h, err := s.haul(ctx, v, r, edges)
	if err == nil {
		err = s.checkLoop(ctx, v.ref(r.unit), edges)
	}
	switch {
	case fault.KindOf(err) != 0:
		u.Fixed, u.Details = plan.Broken, err.Error()
	case err != nil:
		return err
	case len(h.pending) > 0:
		u.Fixed, u.Details = plan.Blocked, strings.Join(h.pending[:min(len(h.pending), maxNamed)], ", ")
	case last != nil && last.Key == h.key && last.Stamp.Request == row.request:
		u.Fixed, u.Details = plan.Succeeded, ""
	default:
		u.Fixed, u.Details, v.hauls[i] = plan.Finished, "", h
	}
	return nil
}

// maxNamed bounds the origins that a state's details name.
const maxNamed = 10

// haul looks at the origins. A fault says why the aggregate is broken.
func (s *Service) haul(ctx context.Context, v *survey, r *parsed, edges []edge) (*haul, error) {
	h := &haul{}
	words := []string{r.tree.hash, strconv.FormatBool(v.flag(r, obsxml.UseForBuild))}
	if len(edges) > maxEdges {
		return nil, fault.TooLarge("too_many_aggregates", "_aggregate has more than %d origins in this repository", maxEdges)
	}
	to, err := s.placeOf(ctx, s.db, v.project, r.unit)
	if err != nil {
		return nil, err
	}
	origins := map[Ref]*origin{}
	for _, e := range edges {
		at := e.origin.whole()
		if origins[at] == nil {
			if origins[at], err = s.aggregateOrigin(ctx, at, to); err != nil {
				return nil, err
			}
		}
		units, err := origins[at].units(ctx, s.db, e)
		if err != nil {
			return nil, err
		}
		for _, u := range units {
			p := pick{from: e.origin, build: u.good, grant: origins[at].grants.of(u.name), by: e.by}
			switch p.from.Unit = u.name; {
			case !p.grant.binaries && e.origin.Unit != "":
				return nil, errProtected(p.from.String())
			case !p.grant.binaries, p.from == v.ref(r.unit):
			case u.code.Pending() || u.code == Unknown:
				h.pending = append(h.pending, p.from.String())
			case u.good != 0:
				h.picks = append(h.picks, p)
				words = append(words, fmt.Sprint(p.build, p.grant))
			}
		}
	}
	h.key = plan.Hash(words...)
	return h, nil
}

// units returns those that an edge leads to.
func (o *origin) units(ctx context.Context, q db.Querier, e edge) ([]unit, error) {
	if e.origin.Unit != "" {
		u, err := unitByName(ctx, q, o.target.ID, e.origin.Unit)
		if fault.KindOf(err) == fault.KindNotFound {
			return nil, fault.NotFound("unknown_package", "missing package: %s", e.origin)
		} else if err != nil {
			return nil, err
		}
		return []unit{*u}, nil
	}
	units, err := findUnits(ctx, q, `target = $1 ORDER BY name`, o.target.ID)
	if err != nil || len(e.by.Binaries) == 0 {
		return units, err
	}
	makers, err := makersOf(ctx, q, o.target, e.by.Binaries)
	// A unit with no results yet may turn out to make one of them.
	return slices.DeleteFunc(units, func(u unit) bool { return u.good != 0 && !makers[u.good] }), err
}

// makersOf returns those good builds of a target that have a package of one of the names.
func makersOf(ctx context.Context, q db.Querier, t *target, names []string) (map[int64]bool, error) {
	makers := map[int64]bool{}
	return makers, db.Each(ctx, q, func(row db.Row) error {
		var (
			build int64
			file  string
		)
		err := row.Scan(&build, &file)
		if slices.Contains(names, packageName(file)) {
			makers[build] = true
		}
		return err
	}, `SELECT f.build, f.name FROM build_units u JOIN build_files f ON f.build = u.good WHERE u.target = $1`, t.ID)
}

// packageName returns the NAME in NAME-VERSION-RELEASE.ARCH.rpm and in NAME_VERSION.
func packageName(file string) string {
	if parts := strings.Split(file, "-"); strings.HasSuffix(file, ".rpm") && len(parts) > 2 {
		return strings.Join(parts[:len(parts)-2], "-")
	}
	name, _, _ := strings.Cut(file, "_")
	return name
}

// origin is a target that aggregates take from.
type origin struct {
	target *target
	grants *grants
}

// aggregateOrigin says the same of a hidden project as of one that does not exist.
func (s *Service) aggregateOrigin(ctx context.Context, ref Ref, to project.Place) (*origin, error) {
	missing := fault.NotFound("unknown_repository", "missing repositories: %s/%s for %s", ref.Project, ref.Repository, ref.Arch)
	p, err := s.projects.ByName(ctx, s.db, ref.Project)
	if err != nil {
		return nil, cmp.Or(fault.UnlessMissing(err), missing)
	}
	flow := s.flow(ctx, s.db, to)
	known, err := flow(obsxml.Access, project.Place{Project: p})
	if repository := p.Meta.Repository(ref.Repository); !known || repository == nil || !slices.Contains(repository.Archs, ref.Arch) {
		return nil, cmp.Or(err, missing)
	}
	o := &origin{}
	if o.grants, err = s.grants(ctx, s.db, flow, p); err != nil {
		return nil, err
	}
	if !o.grants.project.binaries {
		return nil, errProtected(p.Name)
	}
	o.target, err = targetOf(ctx, s.db, p, ref.Repository, ref.Arch)
	return o, err
}

// selected returns those of an origin's files that are taken. Source packages come only with a binary.
func (p *pick) selected(files []File) []File {
	g := p.grant
	g.sources = g.sources && p.by.NoSources == nil
	var binaries, sources []File
	for _, f := range g.filter(files) {
		switch named := len(p.by.Binaries) == 0 || slices.Contains(p.by.Binaries, packageName(f.Name)); {
		case isBinaryPackage(f):
			if named {
				binaries = append(binaries, f)
			}
		case isSourcePart(f) && (named || p.by.Sources != nil):
			sources = append(sources, f)
		}
	}
	if len(binaries) == 0 {
		return nil
	}
	return append(binaries, sources...)
}

func isBinaryPackage(f File) bool {
	return f.Binary != nil || strings.HasSuffix(f.Name, ".ddeb") || strings.HasSuffix(f.Name, ".udeb")
}

// isSourcePart reports whether a file that is no binary package is a source RPM, a .dsc, or
// what a .dsc may list.
func isSourcePart(f File) bool {
	return strings.Contains(f.Name, ".tar.") || slices.ContainsFunc([]string{".rpm", ".dsc", ".diff.gz"},
		func(suffix string) bool { return strings.HasSuffix(f.Name, suffix) })
}

// aggregate makes a haul the results of a unit.
func (s *Service) aggregate(ctx context.Context, v *survey, r *parsed, row *unit, h *haul) error {
	c := &copying{in: &inputs{Sources: r.tree.jobFiles()}, keepSignatures: r.tree.aggregate.Resign == "false"}
	c.note = []byte("Nothing had to be built: these are the results of other packages, as _aggregate says.\n\n")
	taken := map[string]bool{}
	for _, p := range h.picks {
		files, err := filesOf(ctx, s.db, p.build)
		if err != nil {
			return err
		}
		for _, f := range p.selected(files) {
			if !taken[f.Name] {
				taken[f.Name], c.files = true, append(c.files, f)
				c.note = fmt.Appendf(c.note, "%s from %s\n", f.Name, p.from)
			}
		}
	}
	cause, err := s.aggregateCause(ctx, r, row)
	if err != nil {
		return err
	}
	c.build = v.newBuild(r, row, due{h.key, cause, plan.Stamp{Source: r.tree.hash, Request: row.request}})
	c.build.Copied = Aggregated
	return s.take(ctx, v, row, c)
}

func (s *Service) aggregateCause(ctx context.Context, r *parsed, row *unit) (plan.Cause, error) {
	if row.last == 0 {
		return plan.NewBuild, nil
	}
	switch last, err := buildByID(ctx, s.db, row.last); {
	case err != nil:
		return "", err
	case last.Stamp.Source != r.tree.hash:
		return plan.SourceChange, nil
	case last.Stamp.Request != row.request:
		return plan.Requested, nil
	}
	return plan.MetaChange, nil
}
