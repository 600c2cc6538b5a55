package build

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/mirror"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

func (s *Service) subscribe() {
	event.Subscribe(s.events, s.succeedProject)
	onProject(s, func(e project.Created) int64 { return e.ProjectID })
	onProject(s, func(e project.Updated) int64 { return e.ProjectID })
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Configured) error {
		return s.projectChanged(ctx, tx, e.ProjectID)
	})
	onProject(s, func(e project.Deleted) int64 { return e.ProjectID })
	onProject(s, func(e project.Undeleted) int64 { return e.ProjectID })
	event.Subscribe(s.events, s.succeedPackage)
	changed := &db.Batch[source.Linker]{Write: func(ctx context.Context, tx *db.Tx, packages []source.Linker) error {
		linkers, err := s.sources.LinkersOf(ctx, tx, packages)
		return errors.Join(err, s.packagesChanged(ctx, tx, append(linkers, packages...)))
	}}
	onPackage(s, changed, func(e project.PackageCreated) project.PackageChange { return e.PackageChange })
	onPackage(s, changed, func(e project.PackageUpdated) project.PackageChange { return e.PackageChange })
	onPackage(s, changed, func(e project.PackageDeleted) project.PackageChange { return e.PackageChange })
	onPackage(s, changed, func(e project.PackageUndeleted) project.PackageChange { return e.PackageChange })
	onPackage(s, changed, func(e source.Committed) project.PackageChange { return e.PackageChange })
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e mirror.Changed) error {
		return errors.Join(releaseHeld(ctx, tx, forDownloads),
			askWhere(ctx, tx, `project = $1 AND repository = $2 AND arch = $3`, e.ProjectID, e.Repository, e.Arch))
	})
	event.Subscribe(s.events, publicationChanged)
}

func onPackage[E event.Event](s *Service, changed *db.Batch[source.Linker], change func(E) project.PackageChange) {
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e E) error {
		c := change(e)
		return changed.Add(ctx, tx, source.Linker{ProjectID: c.ProjectID, Package: c.Package})
	})
}

// packagesChanged has packages planned in their projects, and in those that link to these.
func (s *Service) packagesChanged(ctx context.Context, tx *db.Tx, packages []source.Linker) error {
	names := source.ByProject(packages)
	for _, own := range slices.Sorted(maps.Keys(names)) {
		linking, err := s.projects.Linking(ctx, tx, own)
		for _, id := range append(linking, own) {
			err = errors.Join(err, s.touchPackages(ctx, tx, id, names[own], id != own))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) touchPackages(ctx context.Context, tx *db.Tx, projectID int64, names []string, inherited bool) error {
	p, err := s.projects.ByID(ctx, tx, projectID)
	if err != nil {
		return fault.UnlessMissing(err)
	}
	targets, err := s.selectTargets(ctx, tx, account.System, p, &Filter{})
	for _, t := range targets {
		if !inherited || buildsLinked(p.Meta.Repository(t.Repository)) {
			for some := range slices.Chunk(names, db.BatchSize) {
				err = errors.Join(err, touchAll(ctx, tx, t.ID, some))
			}
			err = errors.Join(err, t.ask(ctx, tx))
		}
	}
	return err
}

// touchAll notes that some different packages have changed, in the rows of their own units.
func touchAll(ctx context.Context, tx *db.Tx, target int64, packages []string) error {
	version, err := tick(ctx, tx, target)
	if err != nil {
		return err
	}
	values, args := db.Values(nil, packages, func(name string) []any { return []any{target, name, version} })
	return tx.Exec(ctx, `INSERT INTO build_units (target, name, version) VALUES `+values+`
		ON CONFLICT (target, name) DO UPDATE SET version = excluded.version`, args...)
}

// onProject subscribes to a change of a project that may also break or mend links.
func onProject[E event.Event](s *Service, projectID func(E) int64) {
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e E) error {
		linkers, err := s.sources.Linkers(ctx, tx, projectID(e), "")
		return errors.Join(err, s.projectChanged(ctx, tx, projectID(e)), s.packagesChanged(ctx, tx, linkers))
	})
}

func (s *Service) projectChanged(ctx context.Context, tx *db.Tx, id int64) error {
	tx.Notify(resultsTopic(id))
	dependents, err := s.dependents(ctx, tx, id, "")
	for _, d := range dependents {
		err = errors.Join(err, askWhere(ctx, tx, `project = $1 AND repository = $2`, d.ProjectID, d.Repository))
	}
	linking, linkErr := s.projects.Linking(ctx, tx, id)
	err = errors.Join(err, linkErr, s.addTargets(ctx, tx, id), askWhere(ctx, tx,
		`id IN (SELECT a.target FROM build_aggregates a JOIN projects p ON p.name = a.project WHERE p.id = $1)`, id))
	for _, id := range append(linking, id) {
		err = errors.Join(err, reset(ctx, tx, `project = $1`, id), askWhere(ctx, tx, `project = $1`, id))
	}
	return err
}

// addTargets gives a row to each architecture of a project's repositories.
func (s *Service) addTargets(ctx context.Context, tx *db.Tx, projectID int64) error {
	p, err := s.projects.ByID(ctx, tx, projectID)
	if err != nil {
		return fault.UnlessMissing(err)
	}
	for _, r := range p.Meta.Repositories {
		for _, arch := range r.Archs {
			err = errors.Join(err, tx.Exec(ctx, `INSERT INTO build_targets (project, project_name, repository, arch)
				VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`, p.ID, p.Name, r.Name, arch))
		}
	}
	return err
}
