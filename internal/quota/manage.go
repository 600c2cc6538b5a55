package quota

import (
	"context"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// The highest limits.
const (
	MaxStorageBytes = 1 << 60
	MaxBuilds       = 1_000_000
)

// Report is what a project uses, and may use.
type Report struct {
	Project string `json:"project"`
	Use     Use    `json:"use"`
	// Quotas are those that apply, the nearest first.
	Quotas []Standing `json:"quotas"`
}

// Standing is a quota and the use that counts against it.
type Standing struct {
	Quota
	Use Use `json:"use"`
}

// Report is for a project's maintainers.
func (s *Service) Report(ctx context.Context, actor account.User, project string) (r Report, err error) {
	if err := actor.RequireLogin(); err != nil {
		return r, err
	}
	if at, err := s.o.Projects.Standing(ctx, actor, project, ""); err != nil {
		return r, err
	} else if !at.Maintains {
		return r, fault.Forbidden("quota_no_permission", "only the maintainers of %s may see what it uses", project)
	}
	quotas, err := s.applying(ctx, project)
	if err != nil {
		return r, err
	}
	r = Report{Project: project, Quotas: make([]Standing, len(quotas))}
	r.Use, err = s.use(ctx, project)
	for i, q := range quotas {
		if r.Quotas[i] = (Standing{q, r.Use}); err == nil && q.Project != project {
			r.Quotas[i].Use, err = s.use(ctx, q.Project)
		}
	}
	return r, err
}

// List returns all quotas that are set, that of Homes too.
func (s *Service) List(ctx context.Context, actor account.User) ([]Quota, error) {
	if err := actor.RequireAdmin("list the quotas"); err != nil {
		return nil, err
	}
	return load(ctx, s.o.DB, `TRUE`)
}

// Set gives a project, or Homes, its limits. nil takes them away, also from a deleted project.
func (s *Service) Set(ctx context.Context, actor account.User, project string, l *Limits) error {
	if err := actor.RequireAdmin("set quotas"); err != nil {
		return err
	}
	if l != nil && (l.StorageBytes < 0 || l.StorageBytes > MaxStorageBytes || l.Builds < 0 || l.Builds > MaxBuilds) {
		return fault.Invalid("invalid_quota", "a quota allows up to %s and %d builds, and 0 is no limit", size(MaxStorageBytes), MaxBuilds)
	}
	return s.o.DB.Update(ctx, func(tx *db.Tx) error {
		old, err := load(ctx, tx, `project = $1`, project)
		if err == nil && project != Homes && len(old) == 0 {
			_, err = s.o.Projects.CheckRead(ctx, tx, actor, project)
		}
		if err != nil {
			return err
		}
		change := audit.Change{By: actor.Login, Action: "quota.change", Subject: project}
		if len(old) > 0 {
			change.Before = old[0].lines()
		}
		if l == nil {
			err = tx.Exec(ctx, `DELETE FROM quotas WHERE project = $1`, project)
		} else {
			change.After = l.lines()
			err = tx.Exec(ctx, `INSERT INTO quotas (project, storage, builds) VALUES ($1, $2, $3)
				ON CONFLICT (project) DO UPDATE SET storage = excluded.storage, builds = excluded.builds`, project, l.StorageBytes, l.Builds)
		}
		if err != nil {
			return err
		}
		if tx.Notify(topic); s.o.Topic != "" {
			tx.Notify(s.o.Topic)
		}
		return audit.Record(ctx, tx, change)
	})
}

func (l Limits) lines() []string {
	return []string{fmt.Sprint("storage_bytes: ", l.StorageBytes), fmt.Sprint("builds: ", l.Builds)}
}
