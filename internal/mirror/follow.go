package mirror

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

func (s *Service) subscribe() {
	event.Subscribe(s.bus, func(ctx context.Context, tx *db.Tx, e project.Created) error { return s.follow(ctx, tx, e.ProjectID) })
	event.Subscribe(s.bus, func(ctx context.Context, tx *db.Tx, e project.Updated) error { return s.follow(ctx, tx, e.ProjectID) })
	event.Subscribe(s.bus, func(ctx context.Context, tx *db.Tx, e project.Undeleted) error { return s.follow(ctx, tx, e.ProjectID) })
	event.Subscribe(s.bus, func(ctx context.Context, tx *db.Tx, e project.Deleted) error {
		tx.Notify(Topic)
		return tx.Exec(ctx, `DELETE FROM mirrors WHERE project_id = $1`, e.ProjectID)
	})
}

// follow makes a project's mirrors what its meta says. It refuses a meta whose <download>
// could never work.
func (s *Service) follow(ctx context.Context, tx *db.Tx, projectID int64) error {
	p, err := s.projects.ByID(ctx, tx, projectID)
	if err != nil {
		return err
	}
	wanted, err := originsOf(p)
	if err != nil {
		return err
	}
	type row struct {
		ref    Ref
		origin string
	}
	rows, err := db.All(ctx, tx, func(r *row) []any { return []any{&r.ref.ProjectID, &r.ref.Repository, &r.ref.Arch, &r.origin} },
		`SELECT project_id, repository, arch, origin FROM mirrors WHERE project_id = $1`, projectID)
	if err != nil {
		return err
	}
	for _, r := range rows {
		if wanted[r.ref] == r.origin {
			delete(wanted, r.ref)
		} else if err := cmp.Or(tx.Exec(ctx, `DELETE FROM mirrors `+whereRef, r.ref.args()...), s.changed(ctx, tx, r.ref)); err != nil {
			return err
		}
	}
	for ref, origin := range wanted {
		var m mirror
		err := tx.Row(ctx, `INSERT INTO mirrors (project_id, repository, arch, origin) VALUES ($1, $2, $3, $4) RETURNING id`,
			append(ref.args(), origin)...).Scan(&m.id)
		if err == nil {
			err = tx.Enqueue(ctx, refreshTask, m.subject())
		}
		if err != nil {
			return err
		}
		tx.Notify(Topic)
	}
	return nil
}

// originsOf returns each <download> of p as it is stored.
func originsOf(p *project.Project) (map[Ref]string, error) {
	origins := map[Ref]string{}
	for _, repository := range p.Meta.Repositories {
		for _, d := range repository.Downloads {
			master := cmp.Or(d.Master, &obsxml.Master{})
			o := origin{d.URL, d.RepoType, strings.TrimSpace(d.ArchFilter), master.URL, master.SSLFingerprint, strings.TrimSpace(d.PubKey)}
			if _, err := o.site(nil); err != nil {
				return nil, fault.Invalid("project_save_error", "repository %s, download for %s: %w", repository.Name, d.Arch, err)
			}
			text, err := json.Marshal(o)
			if err != nil {
				return nil, err
			}
			origins[Ref{p.ID, repository.Name, d.Arch}] = string(text)
		}
	}
	return origins, nil
}
