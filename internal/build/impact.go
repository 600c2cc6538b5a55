package build

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/resolve"
	"github.com/packhouse-build/packhouse/internal/source"
)

// maxImpactTargets bounds the repositories of other projects that one question looks into.
const maxImpactTargets = 200

// Proposal is a change that has not been committed.
type Proposal struct {
	Package string `json:"-"`
	// Remove proposes to delete the package. Otherwise Files take the place of its files
	// of the same names; with none, the proposal is a change that leaves the recipe alone.
	Remove bool              `json:"remove,omitempty"`
	Files  map[string][]byte `json:"files,omitempty"`
	// Revision, unless nil, has files that take the place of all of the package's.
	Revision *source.Tree `json:"-"`
}

func (p Proposal) hasFiles() bool { return len(p.Files) > 0 || p.Revision != nil }

// Impact is what a proposal would do.
type Impact struct {
	Effects []Effect `json:"effects"`
	// Unseen counts the repositories that were left out for their number.
	Unseen int `json:"unseen,omitempty"`
	// Unready says of each of the project's own that was left out why nothing can be foreseen there.
	Unready []string `json:"unready,omitempty"`
}

// Effect is what a proposal would do to one unit.
type Effect struct {
	Ref
	// Breaks says why it could not be built any more. If empty, it would be rebuilt.
	Breaks string `json:"breaks,omitempty"`
	// Because names the packages of its root that would change.
	Because []string `json:"because,omitempty"`
	// Indirect says that it is rebuilt only if the rebuild of those changes them.
	Indirect bool `json:"indirect,omitempty"`
}

// Impact says what a proposal would rebuild and break, in the package's project and in those
// that build on it.
func (s *Service) Impact(ctx context.Context, actor account.User, project string, f Filter, proposal Proposal) (*Impact, error) {
	if proposal.Remove && proposal.hasFiles() {
		return nil, fault.Invalid("invalid_proposal", "a change either removes the package or has files")
	}
	p, err := s.projects.CheckRead(ctx, s.db, actor, project)
	if err != nil {
		return nil, err
	}
	targets, err := s.selectTargets(ctx, s.db, actor, p, &f)
	if err == nil {
		err = s.need(ctx, actor, Ref{Project: project, Unit: proposal.Package}, needSources)
	}
	if err != nil {
		return nil, err
	}
	impact := &Impact{Effects: []Effect{}}
	for _, t := range targets {
		v, err := s.readSurvey(ctx, actor, t.ref(""))
		if err == nil {
			err = s.impactFrom(ctx, actor, v, proposal, impact)
		}
		refusal, ok := errors.AsType[*fault.Error](err)
		if ok && (refusal.Code == "repository_broken" || refusal.Code == "mirror_not_ready") && len(impact.Unready) < len(targets)-1 {
			impact.Unready = append(impact.Unready, fmt.Sprintf("%s/%s: %v", t.Repository, t.Arch, err))
		} else if err != nil {
			return nil, err
		}
	}
	return impact, nil
}

// outlook is a target's own binaries after a proposal.
type outlook struct {
	target  *target
	pool    *resolve.Pool
	changed map[string]bool
}

func (s *Service) impactFrom(ctx context.Context, actor account.User, v *survey, proposal Proposal, impact *Impact) error {
	o, err := s.outlook(ctx, v, proposal, impact)
	if err != nil || len(o.changed) == 0 {
		return err
	}
	if err := s.addEffects(ctx, actor, o, v, impact); err != nil {
		return err
	}
	downstream, err := s.downstream(ctx, s.db, v.target)
	if err != nil {
		return err
	}
	seen := 0
	for _, t := range downstream {
		if known, err := s.knows(ctx, actor, t.Project); err != nil {
			return err
		} else if !known {
			continue
		}
		if seen++; seen > maxImpactTargets {
			impact.Unseen++
			continue
		}
		other, err := s.readSurvey(ctx, actor, t.ref(""))
		if err == nil {
			err = s.addEffects(ctx, actor, o, other, impact)
		}
		if fault.UnlessRefused(err) != nil {
			return err
		}
	}
	return nil
}

// addEffects leaves out the units whose sources actor may not read, as an effect tells what they need.
func (s *Service) addEffects(ctx context.Context, actor account.User, o *outlook, v *survey, impact *Impact) error {
	g, err := s.grants(ctx, s.db, s.user(ctx, s.db, actor), v.project)
	if err == nil {
		impact.Effects = append(impact.Effects, slices.DeleteFunc(o.effects(v), func(e Effect) bool { return !g.of(e.Unit).sources })...)
	}
	return err
}

// outlook foresees the package's binaries, notes the effect on its own units, and takes
// those out of v.
func (s *Service) outlook(ctx context.Context, v *survey, proposal Proposal, impact *Impact) (*outlook, error) {
	own := map[string]*parsed{}
	for i, r := range v.recipes {
		if pkg, _ := splitUnit(r.unit); pkg == proposal.Package {
			own[r.unit], v.units[i].Fixed = r, plan.Excluded
		}
	}
	units := slices.Collect(maps.Keys(own))
	if proposal.Revision != nil {
		// Its _multibuild may have other flavors.
		t := &tree{files: recipeFiles(proposal.Revision.Files)}
		if err := t.inspect(ctx, s.blobs); err != nil {
			return nil, err
		}
		units = t.units(proposal.Package)
		for _, name := range units {
			if _, known := own[name]; !known {
				own[name] = nil
			}
		}
	}
	if len(own) == 0 {
		if !proposal.hasFiles() {
			return nil, fault.NotFound("unknown_package", "%s has no package %q", v.Project, proposal.Package)
		}
		own[proposal.Package], units = nil, []string{proposal.Package}
	}
	k, err := s.stock(ctx, v.setting)
	if err != nil {
		return nil, asRefusal(err)
	}
	o := &outlook{target: v.target, changed: map[string]bool{}}
	byUnit := map[string][]pkginfo.Binary{}
	for b := range k.Pools[0].Binaries() {
		unit := k.shelves[0].local.units[b.Name]
		byUnit[unit] = append(byUnit[unit], *b)
	}
	for _, name := range slices.Sorted(maps.Keys(own)) {
		proposal := proposal
		proposal.Remove = proposal.Remove || !slices.Contains(units, name)
		after, replaced, err := s.foresee(ctx, v, k, name, own[name], byUnit[name], proposal, impact)
		if err != nil {
			return nil, err
		}
		if replaced {
			for _, b := range slices.Concat(byUnit[name], after) {
				o.changed[b.Name] = false
			}
			byUnit[name] = after
		}
	}
	o.pool = resolve.NewPool(v.config.BinaryType, v.Arch, slices.Concat(slices.Collect(maps.Values(byUnit))...))
	return o, nil
}

// foresee returns the binaries that one unit would give to other builds in place of now.
func (s *Service) foresee(ctx context.Context, v *survey, k *stock, name string, before *parsed, now []pkginfo.Binary,
	proposal Proposal, impact *Impact) (after []pkginfo.Binary, replaced bool, err error) {
	if proposal.Remove {
		return nil, true, nil
	}
	r := before
	if proposal.Revision != nil {
		r = &parsed{name, &head{}, &reading{tree: &tree{files: recipeFiles(proposal.Revision.Files)}}}
		if before != nil {
			r.head, r.answer = before.head, before.answer
		}
	}
	if proposal.hasFiles() {
		if r, err = s.parseDraft(ctx, v.setting, name, r, proposal.Files, false); err != nil {
			return nil, false, err
		}
	}
	effect := Effect{Ref: v.ref(name)}
	switch fixed, details := v.fixedState(r); {
	case fixed == plan.Broken:
		effect.Breaks = details
	case fixed == plan.Excluded:
		return nil, true, nil
	case fixed != "":
		return nil, false, nil
	default:
		if problem := k.Inputs(r.recipe).Problem; problem != nil {
			effect.Breaks = problem.Error()
		}
	}
	// What a reviewer is shown is the request's doing. Who asks about a draft wants to know if it mends.
	brokenAlready := slices.ContainsFunc(v.rows, func(u unit) bool { return u.name == name && (u.code == plan.Broken || u.code == plan.Unresolvable) })
	if effect.Breaks != "" && proposal.Revision != nil && brokenAlready {
		return nil, false, nil
	}
	impact.Effects = append(impact.Effects, effect)
	if effect.Breaks != "" || !v.feedsItself() || !v.flag(r, obsxml.UseForBuild) {
		return nil, false, nil
	}
	return plan.Foresee(now, v.config.BinaryType, before.info(), r.info()), true, nil
}

// effects returns those on the units of a target, which may have the changed one on its path.
func (o *outlook) effects(v *survey) (effects []Effect) {
	if v.stock == nil {
		return nil
	}
	at := slices.IndexFunc(v.stock.shelves, func(s shelf) bool { return s.from.ID == o.target.ID && s.local != nil })
	if at < 0 {
		return nil
	}
	pools, changed := slices.Clone(v.stock.Pools), o.changed
	pools[at] = o.pool
	if at > 0 {
		changed = maps.Clone(changed)
		maps.DeleteFunc(changed, func(name string, _ bool) bool {
			return slices.ContainsFunc(pools[:at], func(p *resolve.Pool) bool { return p.Lookup(name) != nil })
		})
	}
	after := plan.NewRepository(v.config, pools, nil)
	for _, e := range plan.Impact(v.stock.Repository, after, v.modes.Rebuild, v.units, changed) {
		effects = append(effects, Effect{v.ref(v.units[e.Unit].Name), e.Breaks, e.Because, e.Indirect})
	}
	return effects
}
