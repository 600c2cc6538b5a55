package build

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on priorities.
const (
	maxPriorities = 1000
	maxAdjust     = 100
)

// Priority changes the share of the workers that some builds get. An empty name matches any.
type Priority struct {
	Project, Repository, Arch string
	// Adjust multiplies the share by ten for each 10.
	Adjust int64
}

// Priorities returns the rules, but for those of projects that actor does not know. Of those
// that match a build, the last counts.
func (s *Service) Priorities(ctx context.Context, actor account.User) ([]Priority, error) {
	if err := actor.RequireLogin(); err != nil {
		return nil, err
	}
	all, err := loadPriorities(ctx, s.db)
	if err != nil || actor.Admin {
		return all, err
	}
	var shown []Priority
	for _, p := range all {
		if known, err := s.knows(ctx, actor, p.Project); err != nil {
			return nil, err
		} else if known || p.Project == "" {
			shown = append(shown, p)
		}
	}
	return shown, nil
}

// SetPriorities replaces the rules.
func (s *Service) SetPriorities(ctx context.Context, actor account.User, priorities []Priority) error {
	if err := actor.RequireAdmin("set priorities"); err != nil {
		return err
	}
	if len(priorities) > maxPriorities {
		return fault.TooLarge("too_many_priorities", "there may be %d priorities", maxPriorities)
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if err := tx.Exec(ctx, `DELETE FROM build_priorities`); err != nil {
			return err
		}
		for i, p := range priorities {
			if p.Adjust < -maxAdjust || p.Adjust > maxAdjust {
				return fault.Invalid("invalid_priority", "adjust is %d, and must be from %d to %d", p.Adjust, -maxAdjust, maxAdjust)
			}
			err := tx.Exec(ctx, `INSERT INTO build_priorities (position, project, repository, arch, adjust) VALUES ($1, $2, $3, $4, $5)`,
				i, p.Project, p.Repository, p.Arch, p.Adjust)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func loadPriorities(ctx context.Context, q db.Querier) ([]Priority, error) {
	return db.All(ctx, q, func(p *Priority) []any { return []any{&p.Project, &p.Repository, &p.Arch, &p.Adjust} },
		`SELECT project, repository, arch, adjust FROM build_priorities ORDER BY position`)
}

func adjustment(priorities []Priority, t *target) (adjust int64) {
	matches := func(want, have string) bool { return want == "" || want == have }
	for _, p := range priorities {
		if matches(p.Project, t.Project) && matches(p.Repository, t.Repository) && matches(p.Arch, t.Arch) {
			adjust = p.Adjust
		}
	}
	return adjust
}
