package request

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

const (
	cleanupTask = "request_cleanup"
	autoCleanup = "OBS:AutoCleanup"

	cleanupDescription = `The date in this project's attribute OBS:AutoCleanup has passed, so it is due for deletion.
To keep the project, decline this request, or change or remove that attribute.`
)

// runCleanup asks for the deletion of the projects whose time is up. Their maintainers get as many
// days to object as a new branch gets to live.
func (s *Service) runCleanup(ctx context.Context, _ string) error {
	config, err := s.instance.Config(ctx, s.db)
	if err != nil || config.CleanupAfterDays == 0 {
		return err
	}
	holders, err := s.attributes.Having(ctx, s.db, autoCleanup)
	for _, h := range holders {
		if h.Package != "" {
			continue
		}
		failure := s.checkUnwanted(ctx, s.db, h.Project, 0)
		if failure == nil {
			_, failure = s.Create(ctx, account.System, Draft{
				Description: cleanupDescription, AcceptAt: now().AddDate(0, 0, config.CleanupAfterDays),
				Actions: []Action{{Type: Delete, Target: Place{Project: h.Project}}},
			})
		}
		if fault.KindOf(failure) == 0 {
			err = errors.Join(err, failure)
		}
	}
	return err
}

// checkUnwanted refuses to clean up a project whose date has not passed, that others depend on, or
// that an open request names, other than the one with the id own.
func (s *Service) checkUnwanted(ctx context.Context, q db.Querier, name string, own int64) error {
	p, err := s.projects.ByName(ctx, q, name)
	if err != nil {
		return err
	}
	values, _, err := s.attributes.Values(ctx, q, p.ID, 0, autoCleanup)
	if err != nil {
		return err
	}
	var date time.Time
	if len(values) > 0 {
		date, err = attribute.ParseDate(values[0])
	}
	if err != nil || date.IsZero() || date.After(time.Now()) {
		return denied("project %s is not due for cleanup", name)
	}
	var used bool
	err = q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM request_actions WHERE open = TRUE AND source_project = $1)
		OR EXISTS (SELECT 1 FROM request_actions WHERE open = TRUE AND target_project = $1 AND request <> $2)
		OR EXISTS (SELECT 1 FROM packages k JOIN projects p ON p.id = k.project WHERE k.devel_project = $1 AND p.id <> $3 AND NOT k.deleted AND NOT p.deleted)
		OR EXISTS (SELECT 1 FROM project_paths d JOIN projects p ON p.id = d.project WHERE d.target_project = $3 AND p.id <> $3 AND NOT p.deleted)`,
		name, own, p.ID).Scan(&used)
	if err == nil && used {
		return denied("project %s is in use", name)
	}
	return err
}

// checkStillUnwanted spares a project that has come back to life since its cleanup was asked for.
func (s *Service) checkStillUnwanted(ctx context.Context, q db.Querier, r *Request) error {
	if r.AcceptAs != account.System.Login {
		return nil
	}
	return s.checkUnwanted(ctx, q, r.Actions[0].Target.Project, r.ID)
}
