package build

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/project"
)

// succeedProject lets a project start empty although it has the id of a deleted one. A plan
// would come too late for a package that is committed at once.
func (s *Service) succeedProject(ctx context.Context, tx *db.Tx, e project.Created) error {
	return errors.Join(s.wipeEverywhere(ctx, tx, e.ProjectID, Filter{}), dropUploads(ctx, tx, `project = $1`, e.ProjectID),
		tx.Exec(ctx, `UPDATE build_targets SET born = (SELECT COALESCE(MAX(id), 0) FROM builds) WHERE project = $1`, e.ProjectID))
}

// succeedPackage keeps the results and logs of a deleted, protected package from the readers of
// a new one of its name, and from adoption. Its builds stay, for the release counter.
func (s *Service) succeedPackage(ctx context.Context, tx *db.Tx, e project.PackageCreated) error {
	if !e.AfterProtected {
		return nil
	}
	// The semicolon follows the colon, so the range holds the flavors.
	return errors.Join(s.wipeEverywhere(ctx, tx, e.ProjectID, Filter{Packages: []string{e.Package}, Flavors: true}),
		tx.Exec(ctx, `UPDATE builds SET key = '', log = '', log_size = 0
			WHERE target IN (SELECT id FROM build_targets WHERE project = $1) AND (unit = $2 OR unit > $3 AND unit < $4)`,
			e.ProjectID, e.Package, e.Package+":", e.Package+";"))
}

func (s *Service) wipeEverywhere(ctx context.Context, tx *db.Tx, projectID int64, f Filter) error {
	targets, err := findTargets(ctx, tx, `project = $1`, projectID)
	if err != nil {
		return err
	}
	for _, t := range targets {
		units, err := f.units(ctx, tx, t)
		for i := 0; i < len(units) && err == nil; i++ {
			err = s.wipe(ctx, tx, t, &units[i], "the package was removed", true)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
