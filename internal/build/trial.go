package build

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/resolve"
)

// trial is the part of a target whose project tries changes out on another, its base. Its roots
// are those that the base would have after the changes, and its releases are higher than the
// base's, so that the base can adopt its results.
type trial struct {
	// base is the id of a project, or 0.
	base int64
	// removed names the packages of the base that the project does without. lacks names the units
	// of the base whose results the changes would end. Both have spaces between the names.
	removed, lacks string
}

// SetTrial makes a project a trial of another, which does without some of that one's packages.
// With base 0 it is an ordinary project again.
func (s *Service) SetTrial(ctx context.Context, tx *db.Tx, projectID, base int64, removed []string) error {
	statement, args := `DELETE FROM build_trials WHERE project = $1`, []any{projectID}
	if base != 0 {
		statement = `INSERT INTO build_trials (project, base, removed) VALUES ($1, $2, $3) ON CONFLICT (project)
			DO UPDATE SET base = $2, removed = $3 WHERE build_trials.base <> $2 OR build_trials.removed <> $3`
		args = append(args, base, strings.Join(slices.Sorted(slices.Values(removed)), " "))
	}
	if changed, err := tx.Change(ctx, statement, args...); err != nil || changed == 0 {
		return err
	}
	return errors.Join(reset(ctx, tx, `project = $1`, projectID), askWhere(ctx, tx, `project = $1`, projectID))
}

func (t *trial) removes(pkg string) bool {
	return t.removed != "" && strings.Contains(" "+t.removed+" ", " "+pkg+" ")
}

// counterpart returns the position on the path of the base's repository that the one at i stands
// in for, or -1.
func (st *setting) counterpart(i int) int {
	if st.base == 0 || i >= len(st.path) || st.path[i].ProjectID != st.ProjectID {
		return -1
	}
	return slices.IndexFunc(st.path, func(t *target) bool { return t.ProjectID == st.base && t.Repository == st.path[i].Repository })
}

// narrow reports whether the target builds, of the base's packages, only those that its own affect.
func (st *setting) narrow() bool {
	return st.counterpart(0) > 0 && st.repository.LinkedBuild == "localdep"
}

// shelfAt returns the position of a target's own shelf.
func shelfAt(shelves []shelf, t *target) int {
	return slices.IndexFunc(shelves, func(s shelf) bool { return s.from == t && s.local != nil })
}

// supersede takes from the base's shelves what the base would lose by the changes: the packages
// that a rebuilt unit no longer yields, and all those of a unit that is gone.
func (st *setting) supersede(shelves []shelf) {
	for i, t := range st.path {
		at := st.counterpart(i)
		if at < 0 {
			continue
		}
		ours, theirs := shelves[shelfAt(shelves, t)], &shelves[shelfAt(shelves, st.path[at])]
		replaced := map[string]bool{}
		for _, b := range ours.local.builds {
			replaced[b.unit] = true
		}
		for unit := range strings.FieldsSeq(t.lacks) {
			replaced[unit] = true
		}
		var lost []string
		for _, b := range theirs.local.binariesOf(func(unit string) bool { return replaced[unit] }) {
			if ours.pool.Lookup(b.Name) == nil {
				lost = append(lost, b.Digest)
			}
		}
		if len(lost) > 0 {
			theirs.pool = theirs.local.without(st.grants[at], lost, st.config.BinaryType, t.Arch)
		}
	}
}

// binariesOf returns those of some units, in no order.
func (l *localShelf) binariesOf(wanted func(unit string) bool) (found []*pkginfo.Binary) {
	for _, built := range l.builds {
		if wanted(built.unit) {
			for i := range built.binaries {
				found = append(found, &built.binaries[i])
			}
		}
	}
	return found
}

// without is poolFor, less the binaries with some digests.
func (l *localShelf) without(g *grants, digests []string, format pkginfo.Format, arch string) *resolve.Pool {
	slices.Sort(digests)
	key := g.key() + plan.Hash(digests...)
	if l.limited.get(key) == nil {
		var kept []pkginfo.Binary
		for b := range l.poolFor(g, format, arch).Binaries() {
			if _, lost := slices.BinarySearch(digests, b.Digest); !lost {
				kept = append(kept, *b)
			}
		}
		l.limited.put(key, resolve.NewPool(format, arch, kept))
	}
	return l.limited.get(key)
}

// changedPackages returns those that a trial has of its own, or does without.
func (t *trial) changedPackages(heads []*head) map[string]bool {
	changed := map[string]bool{}
	for name := range strings.FieldsSeq(t.removed) {
		changed[name] = true
	}
	for _, h := range heads {
		if !h.inherited {
			changed[h.Name] = true
		}
	}
	return changed
}

// noteLacks stores which of the base's units a trial ends. If that is new, the survey is stale,
// and another plan has been asked for.
func (s *Service) noteLacks(ctx context.Context, v *survey) (stale bool, err error) {
	lacking := map[string]bool{}
	if at := v.counterpart(0); at > 0 {
		theirs, err := s.localShelf(ctx, v.path[at], v.config.BinaryType)
		if err != nil {
			return false, err
		}
		heads, kept := make([]*head, len(v.recipes)), map[string]bool{}
		for i, r := range v.recipes {
			heads[i], kept[r.unit] = r.head, v.units[i].Fixed != plan.Excluded
		}
		changed := v.changedPackages(heads)
		for _, b := range theirs.builds {
			if pkg, _ := splitUnit(b.unit); changed[pkg] && !kept[b.unit] {
				lacking[b.unit] = true
			}
		}
	}
	lacks := strings.Join(slices.Sorted(maps.Keys(lacking)), " ")
	if lacks == v.lacks {
		return false, nil
	}
	return true, s.db.Update(ctx, func(tx *db.Tx) error {
		return errors.Join(tx.Exec(ctx, `UPDATE build_targets SET lacks = $2 WHERE id = $1`, v.ID, lacks), v.poolChanged(ctx, tx), v.ask(ctx, tx))
	})
}
