package build

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Progress is how far one target of a trial has come.
type Progress struct {
	// Result has no Statuses.
	Result
	// Left counts the units that are pending, and Done those that have been built or cannot be.
	Left, Done int
	// Disabled says that the trial builds nothing here, although its base does.
	Disabled bool
	// Setbacks are the units that are failed, broken or unresolvable, by name.
	Setbacks []Setback
}

// Setback is a unit of a trial that did not come out.
type Setback struct {
	Status
	// Inherited says that it is the base's package, and Old that it fares no better there.
	Inherited, Old bool
}

const setbackCodes = `('failed', 'broken', 'unresolvable')`

// Changed returns a channel that is closed when a project's results may have changed.
func (s *Service) Changed(p *project.Project) <-chan struct{} { return s.db.Watch(resultsTopic(p.ID)) }

// Progress returns that of each target of p, a trial of base. actor may know of both.
func (s *Service) Progress(ctx context.Context, q db.Querier, actor account.User, p, base *project.Project) ([]Progress, error) {
	targets, err := s.selectTargets(ctx, q, actor, p, &Filter{})
	if err != nil {
		return nil, err
	}
	all := make([]Progress, len(targets))
	for i, t := range targets {
		at := &all[i]
		if at.Result, err = s.targetResult(ctx, q, t); err != nil {
			return nil, err
		}
		at.Disabled = !t.enabledIn(p) && t.enabledIn(base)
		err = db.Each(ctx, q, at.count, `SELECT code, COUNT(*) FROM build_units WHERE target = $1 GROUP BY code`, t.ID)
		if err == nil {
			at.Setbacks, err = s.setbacks(ctx, q, actor, t, p, base)
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (t *target) enabledIn(p *project.Project) bool {
	return p.Meta.Enabled(obsxml.Build, t.Repository, t.Arch) && !p.Meta.Enabled(obsxml.Lock, t.Repository, t.Arch)
}

func (p *Progress) count(row db.Row) error {
	var code plan.Code
	var units int
	err := row.Scan(&code, &units)
	switch {
	case code.Pending():
		p.Left += units
	case slices.Contains([]plan.Code{plan.Succeeded, plan.Failed, plan.Broken, plan.Unresolvable}, code):
		p.Done += units
	}
	return err
}

func (s *Service) setbacks(ctx context.Context, q db.Querier, actor account.User, t *target, p, base *project.Project) ([]Setback, error) {
	theirs, err := targetOf(ctx, q, base, t.Repository, t.Arch)
	if err != nil {
		return nil, err
	}
	found, err := db.All(ctx, q, func(b *Setback) []any { return []any{&b.Unit, &b.Code, &b.Details, &b.Old} },
		`SELECT u.name, u.code, u.details, EXISTS (SELECT 1 FROM build_units b WHERE b.target = $2 AND b.name = u.name AND b.code IN `+setbackCodes+`)
		FROM build_units u WHERE u.target = $1 AND u.code IN `+setbackCodes+` ORDER BY u.name`, t.ID, theirs.ID)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	own, err := db.Column[string](ctx, q, `SELECT name FROM packages WHERE project = $1 AND NOT deleted ORDER BY name`, p.ID)
	if err != nil {
		return nil, err
	}
	g, err := s.grants(ctx, q, s.user(ctx, q, actor), p)
	if err != nil {
		return nil, err
	}
	for i := range found {
		b := &found[i]
		pkg, _ := splitUnit(b.Unit)
		_, isOwn := slices.BinarySearch(own, pkg)
		if b.Inherited, b.Old = !isOwn, b.Old && !isOwn; !g.of(b.Unit).sources {
			b.Details = "" // they quote the recipe
		}
	}
	return found, nil
}
