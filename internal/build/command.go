package build

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// action changes one unit, and saves it.
type action func(tx *db.Tx, t *target, u *unit) error

// command applies an action to the units that a filter selects, all or none.
func (s *Service) command(ctx context.Context, actor account.User, name string, f Filter, act action) error {
	p, err := s.projects.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error { return s.commandIn(ctx, tx, actor, p, f, act) })
}

func (s *Service) commandIn(ctx context.Context, tx *db.Tx, actor account.User, p *project.Project, f Filter, act action) error {
	f.Flavors = true
	if err := s.checkWrite(ctx, tx, actor, p.Name, f.Packages...); err != nil {
		return err
	}
	targets, err := s.selectTargets(ctx, tx, actor, p, &f)
	if err != nil {
		return err
	}
	for _, t := range targets {
		units, err := f.units(ctx, tx, t)
		if err != nil {
			return err
		}
		for i := range units {
			if u := &units[i]; u.code != plan.Locked && selects(f.Codes, string(u.status().Code)) {
				if err := act(tx, t, u); err != nil {
					return err
				}
			}
		}
		if err := t.ask(ctx, tx); err != nil {
			return err
		}
	}
	return nil
}

// Rebuild has units built again although nothing has changed. A running build counts as that.
func (s *Service) Rebuild(ctx context.Context, actor account.User, project string, f Filter) error {
	return s.command(ctx, actor, project, f, func(tx *db.Tx, t *target, u *unit) error {
		if u.running != 0 {
			return nil
		}
		u.request, u.answer, u.tries = u.request+1, "", 0
		return u.save(ctx, tx, t.ID)
	})
}

// Abort stops running builds, which then count as failed.
func (s *Service) Abort(ctx context.Context, actor account.User, project string, f Filter) error {
	return s.command(ctx, actor, project, f, func(tx *db.Tx, _ *target, u *unit) error {
		return s.stop(ctx, tx, u, plan.Failed, "aborted by "+actor.Login)
	})
}

// Restart stops running builds, which then start again.
func (s *Service) Restart(ctx context.Context, actor account.User, project string, f Filter) error {
	return s.command(ctx, actor, project, f, func(tx *db.Tx, _ *target, u *unit) error {
		return s.stop(ctx, tx, u, Dropped, "restarted by "+actor.Login)
	})
}

// Wipe takes the results of units away. Those that are enabled are built again. As in OBS,
// binaries that other builds go on using with useforbuild disabled stay in use.
func (s *Service) Wipe(ctx context.Context, actor account.User, project string, f Filter) error {
	return s.command(ctx, actor, project, f, func(tx *db.Tx, t *target, u *unit) error {
		shared, err := s.isShared(ctx, tx, t, u)
		return errors.Join(err, s.wipe(ctx, tx, t, u, "wiped by "+actor.Login, shared))
	})
}

// wipe takes a unit's results away, and with unpool those that other builds use too.
func (s *Service) wipe(ctx context.Context, tx *db.Tx, t *target, u *unit, why string, unpool bool) error {
	err := s.stop(ctx, tx, u, Dropped, why)
	if u.pooled != 0 && unpool {
		u.pooled, err = 0, errors.Join(err, t.poolChanged(ctx, tx))
	}
	u.last, u.good, u.answer, u.incoming, u.tries = 0, 0, "", "", 0
	return errors.Join(err, u.save(ctx, tx, t.ID))
}

// isShared returns a unit's useforbuild flag.
func (s *Service) isShared(ctx context.Context, q db.Querier, t *target, u *unit) (bool, error) {
	p, err := s.projects.ByID(ctx, q, t.ProjectID)
	if err != nil {
		return false, err
	}
	name, _ := splitUnit(u.name)
	pkg, err := s.projects.Visible(ctx, q, p, name)
	return err == nil && obsxml.Enabled(obsxml.UseForBuild, p.Meta.Flags, pkg.Meta.Flags, t.Repository, t.Arch), fault.UnlessMissing(err)
}
