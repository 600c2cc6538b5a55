package check

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
)

const whereRequired = ` FROM check_requirements WHERE project = $1 AND repository = $2 AND arch = $3`

func required(ctx context.Context, q db.Querier, k key) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT name`+whereRequired+` ORDER BY name`, k.project, k.repository, k.arch)
}

// Required returns the names of the checks that a project, a repository or an architecture requires.
func (s *Service) Required(ctx context.Context, actor account.User, of Subject) ([]string, error) {
	_, k, err := s.locate(ctx, s.db, actor, of)
	if err != nil {
		return nil, err
	}
	return required(ctx, s.db, k)
}

// Requirement is the checks that one subject requires.
type Requirement struct {
	Subject
	Names []string
}

// Requirements returns one for a project, for each of its repositories and for each of their
// architectures, also where nothing is required.
func (s *Service) Requirements(ctx context.Context, actor account.User, name string) ([]Requirement, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return nil, err
	}
	return requirements(ctx, s.db, p)
}

func requirements(ctx context.Context, q db.Querier, p *project.Project) (all []Requirement, err error) {
	names := map[Subject][]string{}
	err = db.Each(ctx, q, func(row db.Row) error {
		of, name := Subject{Project: p.Name}, ""
		err := row.Scan(&of.Repository, &of.Arch, &name)
		names[of] = append(names[of], name)
		return err
	}, `SELECT repository, arch, name FROM check_requirements WHERE project = $1 ORDER BY name`, p.ID)
	for _, of := range subjects(p) {
		all = append(all, Requirement{of, names[of]})
	}
	return all, err
}

// Require adds to the required checks, and returns them all.
func (s *Service) Require(ctx context.Context, actor account.User, of Subject, names ...string) (all []string, err error) {
	const code = "invalid_required_check"
	tooMany := fault.TooLarge("too_large", "at most %d checks can be required in one place", MaxChecks)
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		k, err := s.checkWrite(ctx, tx, actor, of)
		switch {
		case err != nil:
			return err
		case len(names) == 0:
			return fault.Invalid(code, "name at least one check")
		case len(names) > MaxChecks:
			return tooMany
		}
		for _, name := range names {
			if err := checkName(code, "name of a check", name); err != nil {
				return err
			}
			if err := require(ctx, tx, k, name); err != nil {
				return err
			}
		}
		if all, err = required(ctx, tx, k); len(all) > MaxChecks {
			return tooMany
		}
		return err
	})
	return all, err
}

func require(ctx context.Context, tx *db.Tx, k key, name string) error {
	tx.Notify(topic)
	return tx.Exec(ctx, `INSERT INTO check_requirements (project, repository, arch, name) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
		k.project, k.repository, k.arch, name)
}

// Waive takes one from the required checks.
func (s *Service) Waive(ctx context.Context, actor account.User, of Subject, name string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		k, err := s.checkWrite(ctx, tx, actor, of)
		if err != nil {
			return err
		}
		tx.Notify(topic)
		removed, err := tx.Change(ctx, `DELETE`+whereRequired+` AND name = $4`, k.project, k.repository, k.arch, db.Text(name))
		if err == nil && removed == 0 {
			return fault.NotFound("not_found", "the check %.60q is not required there", name)
		}
		return err
	})
}

// CopyRequirements gives a new project those of its template.
func (s *Service) CopyRequirements(ctx context.Context, tx *db.Tx, from, to *project.Project) error {
	all, err := requirements(ctx, tx, from)
	for _, r := range all {
		for _, name := range r.Names {
			err = errors.Join(err, require(ctx, tx, key{project: to.ID, repository: r.Repository, arch: r.Arch}, name))
		}
	}
	return err
}
