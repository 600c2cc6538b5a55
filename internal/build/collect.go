package build

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// collecting is the fixed state of a reading of a _patchinfo or a _channel, whose results are
// those of other packages of its project. A survey replaces it.
const collecting plan.Code = "collect"

// member is a unit whose results a collection takes from.
type member struct {
	Ref
	// wants selects among its binary packages. Its source package comes with any of them.
	wants func(File) bool
	// build and grant are set once it is known to have results.
	build int64
	grant grant
}

// derived reports whether a package takes the results of others in place of being built.
func (t *tree) derived() bool { return t.aggregate != nil || t.patchinfo != nil || t.channel != nil }

// surveyCollection decides the state of a patchinfo or a channel, and notes what it is to take.
func (s *Service) surveyCollection(ctx context.Context, v *survey, i int, last *Build) (err error) {
	u := &v.units[i]
	if u.Fixed, u.Details, err = s.collectionState(ctx, v, i, last); fault.KindOf(err) != 0 {
		u.Fixed, u.Details = plan.Broken, err.Error()
		return nil
	}
	return err
}

func (s *Service) collectionState(ctx context.Context, v *survey, i int, last *Build) (code plan.Code, details string, err error) {
	r, row := v.recipes[i], &v.rows[i]
	kept := last != nil && last.ID == row.good && last.Stamp.Source == r.tree.hash && last.Stamp.Request == row.request
	var members []member
	switch p := r.tree.patchinfo; {
	case p == nil:
		members = v.channelMembers(r.tree.channel)
	case !p.IsFor(v.repository):
		return plan.Excluded, "_patchinfo is for other release targets", nil
	case p.Stopped != nil:
		return plan.Broken, "the patchinfo is stopped: " + *p.Stopped, nil
	case kept && !v.makesUpdates():
		return plan.Succeeded, "", nil
	default:
		if members, err = v.patchinfoMembers(p); err != nil {
			return "", "", err
		}
	}
	if len(members) > maxEdges {
		return "", "", fault.TooLarge("too_large", "it would collect from more than %d packages: name them with <package>", maxEdges)
	}
	for _, m := range members {
		v.edges = append(v.edges, edge{unit: r.unit, origin: m.Ref})
	}
	members, pending, err := s.builtMembers(ctx, v, r, members)
	if err != nil || len(pending) > 0 {
		return plan.Blocked, strings.Join(pending[:min(len(pending), maxNamed)], ", "), err
	}
	words := []string{r.tree.hash}
	for _, m := range members {
		words = append(words, fmt.Sprint(m.build, m.grant))
	}
	key := plan.Hash(words...)
	if kept && last.Key == key {
		return plan.Succeeded, "", nil
	}
	c, err := s.gather(ctx, v, r, members)
	if err != nil || len(c.files) == 0 {
		return plan.Excluded, "there are no binaries for it here", err
	}
	v.hauls[i] = &haul{key: key, collected: c}
	return plan.Finished, "", nil
}

// makesUpdates reports whether the repository leads to a release. Elsewhere a patchinfo describes
// the binaries as they were when it was committed, so that a project can keep its past updates.
func (st *setting) makesUpdates() bool { return len(st.repository.ReleaseTargets) > 0 }

func (v *survey) patchinfoMembers(p *obsxml.Patchinfo) (members []member, err error) {
	wants := func(f File) bool { return len(p.Binaries) == 0 || slices.Contains(p.Binaries, packageName(f.Name)) }
	missing := slices.Clone(p.Packages)
	for _, r := range v.recipes {
		pkg, _ := splitUnit(r.unit)
		if r.tree.patchinfo == nil && r.tree.aggregate == nil && selects(p.Packages, pkg) {
			members = append(members, member{Ref: v.ref(r.unit), wants: wants})
			missing = slices.DeleteFunc(missing, func(name string) bool { return name == pkg })
		}
	}
	if len(missing) > 0 {
		return nil, fault.NotFound("unknown_package", "missing packages: %s", strings.Join(missing[:min(len(missing), maxNamed)], ", "))
	}
	return members, nil
}

// channelMembers returns the units that are built for where a channel's binaries come from.
func (v *survey) channelMembers(c *obsxml.Channel) (members []member) {
	for _, from := range v.project.Meta.Repositories {
		for _, arch := range from.Archs {
			listed := map[string][]obsxml.ChannelBinary{}
			for _, b := range c.Binaries {
				if from.Name != v.Repository && from.ReleasesInto(b.Project, b.Repository) && v.channelArch(b) == arch {
					listed[b.Name] = append(listed[b.Name], b)
				}
			}
			for _, r := range v.recipes {
				if len(listed) > 0 && !r.tree.derived() {
					members = append(members, member{Ref: Ref{v.Project, from.Name, arch, r.unit}, wants: listedFor(listed, r.unit)})
				}
			}
		}
	}
	return members
}

// channelArch returns the architecture from whose builds the target takes a binary, or "". The
// first of a repository also takes those of the architectures that it lacks.
func (st *setting) channelArch(b obsxml.ChannelBinary) string {
	if arch := cmp.Or(b.Arch, st.Arch); arch == st.Arch || st.Arch == st.repository.Archs[0] && !slices.Contains(st.repository.Archs, arch) {
		return arch
	}
	return ""
}

func listedFor(listed map[string][]obsxml.ChannelBinary, unit string) func(File) bool {
	pkg, _ := splitUnit(unit)
	return func(f File) bool {
		return slices.ContainsFunc(listed[packageName(f.Name)], func(b obsxml.ChannelBinary) bool {
			// In an incident, a package has its project after its name.
			return (b.Package == "" || strings.HasPrefix(pkg+".", b.Package+".")) && (b.BinaryArch == "" || f.Binary != nil && f.Binary.Arch == b.BinaryArch)
		})
	}
}

// builtMembers returns the members that have results, and names those that may soon have others.
// An update with a part missing is no update, so one that cannot be built is a fault.
func (s *Service) builtMembers(ctx context.Context, v *survey, r *parsed, members []member) (built []member, pending []string, err error) {
	to, err := s.placeOf(ctx, s.db, v.project, r.unit)
	if err != nil {
		return nil, nil, err
	}
	origins := map[Ref]*origin{}
	var failure error
	for _, m := range members {
		at := m.whole()
		if origins[at] == nil {
			if origins[at], err = s.aggregateOrigin(ctx, at, to); err != nil {
				return nil, nil, err
			}
		}
		u, err := unitByName(ctx, s.db, origins[at].target.ID, m.Unit)
		if fault.UnlessMissing(err) != nil {
			return nil, nil, err
		}
		switch m.grant = origins[at].grants.of(m.Unit); {
		case err != nil || u.code.Pending() || u.code == Unknown:
			pending = append(pending, m.Unit)
		case u.failed():
			failure = cmp.Or(failure, fault.Conflict("build_not_finished", "it waits for %s, which is %s", m.Unit, u.code))
		case u.good == 0:
		case !m.grant.binaries:
			return nil, nil, errProtected(m.Unit)
		default:
			m.build = u.good
			built = append(built, m)
		}
	}
	if len(pending) > 0 {
		return nil, pending, nil
	}
	return built, nil, failure
}

func (u *unit) failed() bool {
	return u.code == plan.Failed || u.code == plan.Unresolvable || u.code == plan.Broken
}

// gather returns the files that a collection takes, and for a patchinfo the update that they make.
func (s *Service) gather(ctx context.Context, v *survey, r *parsed, members []member) (*copying, error) {
	c := &copying{in: &inputs{Sources: r.tree.jobFiles()}, keepSignatures: true}
	c.note = []byte("Nothing had to be built: these are the results of other packages of the project.\n\n")
	taken := map[string]bool{}
	for _, m := range members {
		files, err := filesOf(ctx, s.db, m.build)
		if err != nil {
			return nil, err
		}
		if files = m.grant.filter(files); !slices.ContainsFunc(files, func(f File) bool { return isBinaryPackage(f) && m.wants(f) }) {
			continue
		}
		if v.makesUpdates() {
			c.in.Collected = append(c.in.Collected, m.build)
		}
		for _, f := range files {
			if wanted := isBinaryPackage(f) && m.wants(f) || !isBinaryPackage(f) && isSourcePart(f); wanted && !taken[f.Name] {
				taken[f.Name], c.files = true, append(c.files, f)
				c.note = fmt.Appendf(c.note, "%s from %s\n", f.Name, m.Ref)
			}
		}
	}
	if p := r.tree.patchinfo; p != nil && p.Category != obsxml.NoUpdateinfo && len(c.files) > 0 {
		return c, s.describeUpdate(ctx, v, r, c)
	}
	return c, nil
}

// collect makes what has been gathered the results of a unit.
func (s *Service) collect(ctx context.Context, v *survey, r *parsed, row *unit, h *haul) error {
	cause, err := s.aggregateCause(ctx, r, row)
	if err != nil {
		return err
	}
	c := h.collected
	c.build = v.newBuild(r, row, due{h.key, cause, plan.Stamp{Source: r.tree.hash, Request: row.request}})
	// Other builds have these binaries from where they were made.
	c.build.Copied, c.build.Shared = Collected, false
	return s.take(ctx, v, row, c)
}
