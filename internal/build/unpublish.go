package build

import (
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Unpublish stops serving repositories, until their next publication. A filter that says more
// takes only those units out, which come back at once unless publishing is disabled for them. It
// may name deleted packages, which past publications still have.
func (s *Service) Unpublish(ctx context.Context, actor account.User, name string, f Filter) error {
	p, err := s.projects.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if len(f.Packages)+len(f.Archs)+len(f.Codes) > 0 {
			return s.unpublishUnits(ctx, tx, actor, p, f)
		}
		if err := s.checkWrite(ctx, tx, actor, p.Name); err != nil {
			return err
		}
		targets, err := s.selectTargets(ctx, tx, actor, p, &f)
		for _, t := range targets {
			err = errors.Join(err, s.publisher.Withdraw(ctx, tx, t.publication()))
		}
		return err
	})
}

func (s *Service) unpublishUnits(ctx context.Context, tx *db.Tx, actor account.User, p *project.Project, f Filter) error {
	named := f.Packages
	f.Packages = nil
	// What is deleted has no state for a filter to select. Too many names are for selectTargets to refuse.
	for _, unit := range named {
		pkg, _ := splitUnit(unit)
		if len(f.Codes) == 0 && len(named) <= maxFilter {
			own, err := s.projects.CheckReadDeleted(ctx, tx, actor, p.Name, pkg)
			if err == nil && own.Deleted {
				if err := s.unpublishDeleted(ctx, tx, actor, p, Filter{Repositories: f.Repositories, Archs: f.Archs}, unit); err != nil {
					return err
				}
				continue
			} else if fault.UnlessMissing(err) != nil {
				return err
			}
		}
		f.Packages = append(f.Packages, unit)
	}
	if len(named) > 0 && len(f.Packages) == 0 {
		return nil
	}
	return s.commandIn(ctx, tx, actor, p, f, func(tx *db.Tx, t *target, u *unit) error { return s.takeBack(ctx, tx, t, u.name, *u) })
}

func (s *Service) unpublishDeleted(ctx context.Context, tx *db.Tx, actor account.User, p *project.Project, where Filter, name string) error {
	if err := s.checkWrite(ctx, tx, actor, p.Name); err != nil {
		return err
	}
	targets, err := s.selectTargets(ctx, tx, actor, p, &where)
	if err != nil {
		return err
	}
	for _, t := range targets {
		// Its units last until the next plan, or are those of a linked project's package.
		units, err := (&Filter{Packages: []string{name}, Flavors: true}).units(ctx, tx, t)
		if err = errors.Join(err, s.takeBack(ctx, tx, t, name, units...), t.ask(ctx, tx)); err != nil {
			return err
		}
	}
	return nil
}

// takeBack ends the offers of units, and recalls all that has been published under a name.
func (s *Service) takeBack(ctx context.Context, tx *db.Tx, t *target, name string, units ...unit) error {
	for _, u := range slices.DeleteFunc(units, func(u unit) bool { return u.offered == 0 }) {
		if err := s.offer(ctx, tx, t, u.name, 0, ""); err != nil {
			return err
		}
	}
	return s.publisher.Recall(ctx, tx, t.publication(), t.Arch, name, false)
}
