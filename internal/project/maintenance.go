package project

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Unlocked is the event of a project's lock being removed by Unlock. It follows Updated.
type Unlocked struct{ Change }

// Kind implements event.Event.
func (Unlocked) Kind() string { return "project.unlock" }

// Locked reports whether nothing in p can be changed.
func (p *Project) Locked() bool { return p.checkLock() != nil }

// Rewrite stores what change makes of a copy of a project's meta, whoever actor is and although
// the project may be locked. The caller decides who may cause it.
func (s *Service) Rewrite(ctx context.Context, tx *db.Tx, actor account.User, name, comment string, change func(*obsxml.Project) error) (*Project, error) {
	p, err := s.ByName(ctx, tx, name)
	if err != nil {
		return nil, err
	}
	meta := new(obsxml.Project)
	if err := obsxml.DecodeLax([]byte(p.MetaXML), meta); err != nil {
		return nil, err
	}
	if err := change(meta); err != nil {
		return nil, err
	}
	return s.store(ctx, tx, actor, p, meta, Edit{Comment: comment})
}

// CheckMaintainer is CheckWrite, but for the lock.
func (s *Service) CheckMaintainer(ctx context.Context, q db.Querier, actor account.User, name string) (*Project, error) {
	return s.maintained(ctx, q, actor, name)
}

// Maintaining returns the maintenance projects of a project that actor may know of, by name.
func (s *Service) Maintaining(ctx context.Context, q db.Querier, actor account.User, name string) ([]*Project, error) {
	readable, args := Readable(actor, "projects", []any{name})
	return s.find(ctx, q, `id IN (SELECT project FROM project_maintained WHERE name = $1) AND NOT deleted AND `+readable+` ORDER BY name`, args...)
}

// storeMaintained notes what p maintains. Only a project's own maintainers can put it in another's care.
func (s *Service) storeMaintained(ctx context.Context, tx *db.Tx, actor account.User, old, p *Project) (err error) {
	var before []string
	if old != nil {
		before = old.Meta.Maintained()
	}
	if len(before) > 0 {
		err = tx.Exec(ctx, `DELETE FROM project_maintained WHERE project = $1`, p.ID)
	}
	for _, name := range p.Meta.Maintained() {
		if err == nil && (!slices.Contains(before, name) || old.Deleted) {
			_, err = s.maintained(ctx, tx, actor, name)
		}
		if err == nil {
			err = tx.Exec(ctx, `INSERT INTO project_maintained (project, name) VALUES ($1, $2)`, p.ID, name)
		}
	}
	return err
}
