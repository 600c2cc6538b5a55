package publish

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/sign"
)

func (s *Service) subscribe() {
	event.Subscribe(s.events, s.patternChanged)
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.PackageUpdated) error {
		return s.packageProtected(ctx, tx, e.PackageChange)
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		// It may have the id of a deleted project. It starts empty, but the names stay taken.
		if err := s.withdrawWhere(ctx, tx, e.ProjectID, func(string) bool { return true }); err != nil {
			return err
		}
		_, err := s.noteProject(ctx, tx, e.ProjectID)
		return err
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Updated) error {
		p, err := s.noteProject(ctx, tx, e.ProjectID)
		if err != nil {
			return err
		}
		return s.withdrawWhere(ctx, tx, p.ID, func(repository string) bool {
			_, missing := p.Repository(repository)
			return missing != nil
		})
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Deleted) error {
		return tx.Exec(ctx, `UPDATE publish_repositories SET deleted = TRUE WHERE project_id = $1`, e.ProjectID)
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Undeleted) error {
		if _, err := s.noteProject(ctx, tx, e.ProjectID); err != nil {
			return err
		}
		return s.republish(ctx, tx, `project_id = $1`, e.ProjectID)
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e sign.Changed) error {
		// The semicolon follows the colon, so the range holds the subprojects.
		return s.republish(ctx, tx, `project = $1 OR project > $2 AND project < $3`, e.Project, e.Project+":", e.Project+";")
	})
}

// noteProject copies what a download has to know of a project that exists, and returns it.
func (s *Service) noteProject(ctx context.Context, tx *db.Tx, id int64) (*project.Project, error) {
	p, err := s.projects.ByID(ctx, tx, id)
	if err != nil {
		return nil, err
	}
	// What was published behind a login, and is no longer current, does not become public with the project.
	err = tx.Exec(ctx, `UPDATE publish_repositories SET deleted = FALSE, protected = $1,
		oldest = CASE WHEN protected AND NOT $1 THEN serial ELSE oldest END WHERE project_id = $2`, takesLogin(p), id)
	if err != nil {
		return nil, err
	}
	return p, s.projectProtected(ctx, tx, p)
}

func (s *Service) withdrawWhere(ctx context.Context, tx *db.Tx, projectID int64, gone func(repository string) bool) error {
	names, err := db.Column[string](ctx, tx, `SELECT name FROM publish_repositories r WHERE project_id = $1
		AND (wanted OR EXISTS (SELECT 1 FROM publish_offers WHERE repository = r.id))`, projectID)
	for _, name := range names {
		if err == nil && gone(name) {
			err = s.Withdraw(ctx, tx, Ref{projectID, name})
		}
	}
	return err
}
