package request

import (
	"cmp"
	"context"

	"github.com/packhouse-build/packhouse/internal/release"
)

func (a Action) order() release.Order {
	return release.Order{
		Project: a.Source.Project, Package: a.Source.Package, Repository: a.Source.Repository, Rev: a.Rev,
		TargetProject: a.Target.Project, TargetPackage: a.Target.Package, TargetRepository: a.Target.Repository,
	}
}

// release gives a package an action for each of its release targets. Each names both repositories,
// so that a later change to the source's meta cannot send the binaries elsewhere.
func (p *plan) release(ctx context.Context, a Action) error {
	from, err := p.s.existing(ctx, p.q, p.actor, a.Source)
	if err != nil {
		return err
	}
	t, err := p.s.submitted(ctx, p.q, p.actor, a)
	if err = cmp.Or(err, p.s.projects.CheckBinaries(ctx, p.q, p.actor, from)); err != nil {
		return err
	}
	order := a.order()
	targets, err := p.s.releases.Targets(ctx, p.q, p.actor, order)
	if err != nil {
		return err
	}
	for _, target := range targets {
		one := a
		one.Source.Repository = target.From.Name
		one.Target = Place{target.Into.Project.Name, order.Name(from.Package), target.Into.Name}
		if one.Rev, err = p.revision(ctx, a, target.Into.Project, t); err != nil {
			return err
		}
		if err := p.admit(ctx, one); err != nil {
			return err
		}
	}
	return nil
}

func (c *acceptance) release(ctx context.Context, a Action) (AcceptInfo, error) {
	info, err := c.before(ctx, a.Target)
	if err != nil {
		return info, err
	}
	order := a.order()
	order.Comment, order.Request = c.Description, c.ID
	released, err := c.s.releases.Run(ctx, c.tx, c.actor, order)
	if err != nil {
		return info, err
	}
	return info.after(released[0].Tree), nil
}
