package build

import (
	"context"
	"errors"
	"strconv"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// target is a row of build_targets. Its ID is 0 where the repository never had the architecture.
type target struct {
	ID, ProjectID             int64
	Project, Repository, Arch string

	asked, planned, generation, reset int64
	problem, announced                string
}

func (t *target) ref(unit string) Ref { return Ref{t.Project, t.Repository, t.Arch, unit} }

func findTargets(ctx context.Context, q db.Querier, condition string, args ...any) (targets []*target, err error) {
	err = db.Each(ctx, q, func(row db.Row) error {
		t := &target{}
		targets = append(targets, t)
		return row.Scan(&t.ID, &t.ProjectID, &t.Project, &t.Repository, &t.Arch, &t.asked, &t.planned, &t.generation, &t.reset, &t.problem, &t.announced)
	}, `SELECT id, project, project_name, repository, arch, asked, planned, generation, reset, problem, announced
		FROM build_targets WHERE `+condition, args...)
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

func (s *Service) subscribe() {
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		return dropUploads(ctx, tx, `project = $1`, e.ProjectID)
	})
	onProject(s, func(e project.Created) int64 { return e.ProjectID })
	onProject(s, func(e project.Updated) int64 { return e.ProjectID })
	onProject(s, func(e project.Configured) int64 { return e.ProjectID })
	onProject(s, func(e project.Deleted) int64 { return e.ProjectID })
	onProject(s, func(e project.Undeleted) int64 { return e.ProjectID })
	onPackage(s, func(e project.PackageCreated) project.PackageChange { return e.PackageChange })
	onPackage(s, func(e project.PackageUpdated) project.PackageChange { return e.PackageChange })
	onPackage(s, func(e project.PackageDeleted) project.PackageChange { return e.PackageChange })
	onPackage(s, func(e project.PackageUndeleted) project.PackageChange { return e.PackageChange })
	onPackage(s, func(e source.Committed) project.PackageChange { return e.PackageChange })
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e mirror.Changed) error {
		return errors.Join(releaseHeld(ctx, tx, forDownloads),
			askWhere(ctx, tx, `project = $1 AND repository = $2 AND arch = $3`, e.ProjectID, e.Repository, e.Arch))
	})
	event.Subscribe(s.events, publicationChanged)
}

func onPackage[E event.Event](s *Service, change func(E) project.PackageChange) {
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e E) error {
		c := change(e)
		linking, err := s.projects.Linking(ctx, tx, c.ProjectID)
		for _, id := range append(linking, c.ProjectID) {
			err = errors.Join(err, s.packageChanged(ctx, tx, id, c.Package, id != c.ProjectID))
		}
		return err
	})
}

func (s *Service) packageChanged(ctx context.Context, tx *db.Tx, projectID int64, pkg string, inherited bool) error {
	p, err := s.projects.ByID(ctx, tx, projectID)
	if err != nil {
		return ignoreNotFound(err)
	}
	targets, err := s.selectTargets(ctx, tx, p, &Filter{})
	for _, t := range targets {
		if !inherited || buildsLinked(p.Meta.Repository(t.Repository)) {
			err = errors.Join(err, touch(ctx, tx, t.ID, pkg), t.ask(ctx, tx))
		}
	}
	return err
}

func onProject[E event.Event](s *Service, projectID func(E) int64) {
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e E) error {
		id := projectID(e)
		tx.Notify(resultsTopic(id))
		dependents, err := s.dependents(ctx, tx, id, "")
		for _, d := range dependents {
			err = errors.Join(err, askWhere(ctx, tx, `project = $1 AND repository = $2`, d.ProjectID, d.Repository))
		}
		linking, linkErr := s.projects.Linking(ctx, tx, id)
		err = errors.Join(err, linkErr, s.addTargets(ctx, tx, id))
		for _, id := range append(linking, id) {
			err = errors.Join(err, reset(ctx, tx, `project = $1`, id), askWhere(ctx, tx, `project = $1`, id))
		}
		return err
	})
}

// addTargets gives a row to each architecture of a project's repositories.
func (s *Service) addTargets(ctx context.Context, tx *db.Tx, projectID int64) error {
	p, err := s.projects.ByID(ctx, tx, projectID)
	if err != nil {
		return ignoreNotFound(err)
	}
	for _, r := range p.Meta.Repositories {
		for _, arch := range r.Archs {
			err = errors.Join(err, tx.Exec(ctx, `INSERT INTO build_targets (project, project_name, repository, arch)
				VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`, p.ID, p.Name, r.Name, arch))
		}
	}
	return err
}
