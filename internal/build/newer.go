package build

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/project"
)

// isEditionOf reports whether a unit is of the package name, or of an update of it, which has
// the number of its incident after the name.
func isEditionOf(unit, name string) bool {
	pkg, _ := splitUnit(unit)
	number, updated := strings.CutPrefix(pkg, name+".")
	return pkg == name || updated && strings.Trim(number, "0123456789") == ""
}

// StartAbove has the releases of the package pkg begin above all that the package name, and its
// updates, have had on a repository's path. The caller decides who may cause it.
func (s *Service) StartAbove(ctx context.Context, tx *db.Tx, r project.Repository, pkg, name string) error {
	path, err := s.projects.Path(ctx, tx, r.Project, r.Name)
	if err != nil {
		return fault.UnlessRefused(err)
	}
	type row struct {
		arch string
		Build
	}
	for _, from := range path[1:] {
		rows, err := db.All(ctx, tx, func(c *row) []any { return []any{&c.arch, &c.Unit, &c.Version, &c.Counter.Commits, &c.Counter.Builds} },
			`SELECT arch, unit, version, commits, builds FROM build_counters WHERE project = $1 AND repository = $2 AND unit >= $3 AND unit < $4`,
			from.Project.Name, from.Name, name, name+";")
		for _, c := range rows {
			if isEditionOf(c.Unit, name) {
				own, _ := splitUnit(c.Unit)
				c.Unit = pkg + c.Unit[len(own):]
				err = errors.Join(err, saveCounter(ctx, tx, &target{Project: r.Project.Name, Repository: r.Name, Arch: c.arch}, &c.Build))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// CheckNewer refuses results that nobody would be updated to, as the package name has their like
// in a repository or on its path. Those that the package pkg there has already may come again.
func (s *Service) CheckNewer(ctx context.Context, q db.Querier, f Finished, to project.Repository, pkg, name string) error {
	path, err := s.projects.Path(ctx, q, to.Project, to.Name)
	if err != nil {
		return err
	}
	fresh, err := filesOf(ctx, q, f.build)
	if err != nil {
		return err
	}
	var stale error
	for i, r := range path {
		units, err := findUnits(ctx, q, `target = (SELECT id FROM build_targets WHERE project = $1 AND repository = $2 AND arch = $3)
			AND name >= $4 AND name < $5 AND good <> 0 ORDER BY name`, r.Project.ID, r.Name, f.Arch, name, name+";")
		if err != nil {
			return err
		}
		for _, u := range slices.DeleteFunc(units, func(u unit) bool { return !isEditionOf(u.name, name) }) {
			have, err := filesOf(ctx, q, u.good)
			if err != nil {
				return err
			}
			own, _ := splitUnit(u.name)
			if i == 0 && own == pkg && slices.EqualFunc(have, fresh, func(a, b File) bool { return a.Name == b.Name }) {
				return nil
			}
			if old, next := notNewer(have, fresh); old != nil && stale == nil {
				stale = fault.Conflict("release_not_newer", "%s %s of %s is not newer than the %s that %s has: rebuild it, or raise its version",
					next.Name, next.EVR(), f.Ref, old.EVR(), r)
			}
		}
	}
	return stale
}

// notNewer returns a binary among fresh that would not replace its namesake among have, and that one.
func notNewer(have, fresh []File) (old, next *pkginfo.Binary) {
	for _, a := range have {
		for _, b := range fresh {
			if old, next = a.Binary, b.Binary; old == nil || next == nil || old.Name != next.Name || old.Format != next.Format {
				continue
			}
			order := deb.CompareVersions(next.EVR(), old.EVR())
			if old.Format == pkginfo.RPM {
				order = rpm.ParseEVR(next.EVR()).Compare(rpm.ParseEVR(old.EVR()))
			}
			if order <= 0 {
				return old, next
			}
		}
	}
	return nil, nil
}

// Renumber has a package and its flavors built again, for the sake of a higher release. The caller
// decides who may cause it.
func (s *Service) Renumber(ctx context.Context, tx *db.Tx, p *project.Project, pkg string) error {
	targets, err := findTargets(ctx, tx, `project = $1`, p.ID)
	for _, t := range targets {
		err = errors.Join(err, updateUnits(ctx, tx, t.ID, `request = request + 1`, `(name = $3 OR name > $4 AND name < $5)`, pkg, pkg+":", pkg+";"), t.ask(ctx, tx))
	}
	return err
}
