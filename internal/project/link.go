package project

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// MaxLinked bounds the projects that are reached through links.
const MaxLinked = 100

// Linked returns the projects that p links to, in the order in which a package is looked for:
// each before those that it links to in turn, which direct leaves out. A deleted one is passed over.
func (s *Service) Linked(ctx context.Context, q db.Querier, p *Project, direct bool) ([]*Project, error) {
	return s.linked(ctx, q, account.System, p, direct)
}

// LinkedFor is Linked, to any depth, without the projects that actor may not know of.
func (s *Service) LinkedFor(ctx context.Context, q db.Querier, actor account.User, p *Project) ([]*Project, error) {
	return s.linked(ctx, q, actor, p, false)
}

// linked also passes over the projects that actor may not know of.
func (s *Service) linked(ctx context.Context, q db.Querier, actor account.User, p *Project, direct bool) (linked []*Project, err error) {
	seen := map[string]bool{p.Name: true}
	for due := slices.Clone(p.Meta.Links); len(due) > 0 && len(linked) < MaxLinked; {
		name := due[0].Project
		if due = due[1:]; seen[name] {
			continue
		}
		seen[name] = true
		next, err := s.CheckRead(ctx, q, actor, name)
		if fault.KindOf(err) != 0 {
			continue
		} else if err != nil {
			return nil, err
		}
		if linked = append(linked, next); !direct {
			due = slices.Concat(next.Meta.Links, due)
		}
	}
	return linked, nil
}

// Linking returns the ids of the projects that link to one, directly or not.
func (s *Service) Linking(ctx context.Context, q db.Querier, id int64) ([]int64, error) {
	ids, err := knownLinking.Recall(q, id, func() ([]int64, error) {
		return db.Column[int64](ctx, q, `WITH RECURSIVE linking (id) AS (
			SELECT project FROM project_links WHERE target = $1
			UNION SELECT project FROM project_links JOIN linking ON target = id
		) SELECT id FROM linking WHERE id <> $1 ORDER BY id`, id)
	})
	return slices.Clone(ids), err
}

// Visible returns a package of p, or else of a project that p links to, or a fault.NotFound.
func (s *Service) Visible(ctx context.Context, q db.Querier, p *Project, name string) (*Package, error) {
	return s.visible(ctx, q, account.System, p, name)
}

func (s *Service) visible(ctx context.Context, q db.Querier, actor account.User, p *Project, name string) (*Package, error) {
	pkg, absent := s.Package(ctx, q, p, name)
	if fault.KindOf(absent) != fault.KindNotFound {
		return pkg, absent
	}
	linked, err := s.linked(ctx, q, actor, p, false)
	if err != nil {
		return nil, err
	}
	for _, other := range linked {
		if pkg, err := s.Package(ctx, q, other, name); fault.KindOf(err) != fault.KindNotFound {
			return pkg, err
		}
	}
	return nil, absent
}

// ListInherited maps the packages that a project has only through its links to their projects.
func (s *Service) ListInherited(ctx context.Context, actor account.User, project string) (map[string]string, error) {
	p, err := s.CheckRead(ctx, s.db, actor, project)
	if err != nil {
		return nil, err
	}
	linked, err := s.linked(ctx, s.db, actor, p, false)
	if err != nil || len(linked) == 0 {
		return nil, err
	}
	origins := map[string]string{}
	for _, from := range slices.Backward(append([]*Project{p}, linked...)) {
		names, err := s.ListPackages(ctx, actor, from.Name, false)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if origins[name] = from.Name; from == p {
				delete(origins, name)
			}
		}
	}
	return origins, nil
}

// storeLinks checks p's links and notes them. Like a path, one that old had may dangle.
func (s *Service) storeLinks(ctx context.Context, tx *db.Tx, actor account.User, old, p *Project) error {
	if err := tx.Exec(ctx, `DELETE FROM project_links WHERE project = $1`, p.ID); err != nil {
		return err
	}
	for _, link := range p.Meta.Links {
		if old == nil || old.Deleted || !slices.Contains(old.Meta.Links, link) {
			if _, err := s.CheckRead(ctx, tx, actor, link.Project); err != nil {
				return err
			}
		}
		err := tx.Exec(ctx, `INSERT INTO project_links (project, target) VALUES ($1, (SELECT id FROM projects WHERE name = $2))`, p.ID, link.Project)
		if err != nil {
			return err
		}
	}
	return nil
}
