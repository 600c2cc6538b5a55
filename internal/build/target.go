package build

import (
	"context"
	"errors"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// target is a row of build_targets. Its ID is 0 where the repository never had the architecture.
type target struct {
	ID, ProjectID             int64
	Project, Repository, Arch string

	asked, planned, generation, reset, born int64
	problem, announced                      string
	trial
}

func (t *target) ref(unit string) Ref { return Ref{t.Project, t.Repository, t.Arch, unit} }

func findTargets(ctx context.Context, q db.Querier, condition string, args ...any) (targets []*target, err error) {
	err = db.Each(ctx, q, func(row db.Row) error {
		t := &target{}
		targets = append(targets, t)
		return row.Scan(&t.ID, &t.ProjectID, &t.Project, &t.Repository, &t.Arch, &t.asked, &t.planned, &t.generation, &t.reset, &t.born, &t.problem, &t.announced,
			&t.lacks, &t.base, &t.removed)
	}, `SELECT id, project, project_name, repository, arch, asked, planned, generation, reset, born, problem, announced,
			lacks, COALESCE(base, 0), COALESCE(removed, '')
		FROM build_targets LEFT JOIN build_trials USING (project) WHERE `+condition, args...)
	return targets, err
}

func targetByID(ctx context.Context, q db.Querier, id int64) (*target, error) {
	targets, err := findTargets(ctx, q, `id = $1`, id)
	if len(targets) == 0 {
		return nil, errors.Join(err, errors.New("no build target "+strconv.FormatInt(id, 10)))
	}
	return targets[0], err
}

func targetOf(ctx context.Context, q db.Querier, p *project.Project, repository, arch string) (*target, error) {
	targets, err := findTargets(ctx, q, `project = $1 AND repository = $2 AND arch = $3`, p.ID, repository, arch)
	if len(targets) == 0 {
		return &target{ProjectID: p.ID, Project: p.Name, Repository: repository, Arch: arch}, err
	}
	return targets[0], err
}

// ask has the target planned again, and marks its states as stale until then.
func (t *target) ask(ctx context.Context, tx *db.Tx) error {
	tx.Notify(resultsTopic(t.ProjectID))
	return errors.Join(
		tx.Exec(ctx, `UPDATE build_targets SET asked = asked + 1 WHERE id = $1`, t.ID),
		tx.Enqueue(ctx, planTask, strconv.FormatInt(t.ID, 10)))
}

func (t *target) poolChanged(ctx context.Context, tx *db.Tx) error {
	return tx.Exec(ctx, `UPDATE build_targets SET generation = generation + 1 WHERE id = $1`, t.ID)
}

// reset has the next plans of some targets read all units and packages again.
func reset(ctx context.Context, tx *db.Tx, condition string, args ...any) error {
	return tx.Exec(ctx, `UPDATE build_targets SET reset = reset + 1 WHERE `+condition, args...)
}

func askWhere(ctx context.Context, tx *db.Tx, condition string, args ...any) error {
	targets, err := findTargets(ctx, tx, condition, args...)
	for _, t := range targets {
		err = errors.Join(err, t.ask(ctx, tx))
	}
	return err
}

// dependents returns the repositories that build on one, or on any of a project's if
// repository is empty, directly or not.
func (s *Service) dependents(ctx context.Context, q db.Querier, projectID int64, repository string) ([]project.Dependent, error) {
	all := []project.Dependent{{ProjectID: projectID, Repository: repository}}
	seen := map[project.Dependent]bool{}
	for i := 0; i < len(all); i++ {
		direct, err := s.projects.Dependents(ctx, q, all[i].ProjectID, all[i].Repository)
		if err != nil {
			return nil, err
		}
		for _, d := range direct {
			if !seen[d] {
				seen[d], all = true, append(all, d)
			}
		}
	}
	return all[1:], nil
}

// downstream returns the other targets that may have t on their path.
func (s *Service) downstream(ctx context.Context, q db.Querier, t *target) ([]*target, error) {
	dependents, err := s.dependents(ctx, q, t.ProjectID, t.Repository)
	if err != nil {
		return nil, err
	}
	var all []*target
	for _, d := range dependents {
		found, err := findTargets(ctx, q, `project = $1 AND repository = $2 AND arch = $3 AND id <> $4`, d.ProjectID, d.Repository, t.Arch, t.ID)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

func (s *Service) askDownstream(ctx context.Context, tx *db.Tx, t *target) error {
	targets, err := s.downstream(ctx, tx, t)
	for _, other := range targets {
		err = errors.Join(err, other.ask(ctx, tx))
	}
	return err
}
