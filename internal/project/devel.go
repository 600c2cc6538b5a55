package project

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// MaxDevel bounds a chain of devel packages.
const MaxDevel = 20

// DevelOf returns the package at the end of pkg's chain of devel packages, as far as they exist
// and actor may know of them. That is pkg itself if it has none.
func (s *Service) DevelOf(ctx context.Context, q db.Querier, actor account.User, pkg *Package) (*Package, error) {
	for seen := []int64{pkg.ID}; ; seen = append(seen, pkg.ID) {
		devel := cmp.Or(pkg.Meta.Devel, pkg.Project.Meta.Devel)
		if devel == nil {
			return pkg, nil
		}
		next, err := s.own(ctx, q, actor, devel.Project, cmp.Or(devel.Package, pkg.Name))
		switch {
		case fault.KindOf(err) == fault.KindNotFound:
			return pkg, nil
		case err != nil:
			return nil, err
		case slices.Contains(seen, next.ID):
			return nil, fault.Invalid("cycle_error", "the devel packages of %s lead back to it", next)
		case len(seen) > MaxDevel:
			return nil, fault.Invalid("cycle_error", "%s ends a chain of more than %d devel packages", next, MaxDevel)
		}
		pkg = next
	}
}

// own returns a package that is a project's own, and not one of a linked project.
func (s *Service) own(ctx context.Context, q db.Querier, actor account.User, project, name string) (*Package, error) {
	p, err := s.CheckRead(ctx, q, actor, project)
	if err != nil {
		return nil, err
	}
	return s.Package(ctx, q, p, name)
}

// checkDevel refuses a new devel package that does not exist or closes a loop.
func (s *Service) checkDevel(ctx context.Context, q db.Querier, actor account.User, old, pkg *Package) error {
	devel := pkg.Meta.Devel
	if devel == nil || !old.Deleted && old.Meta.Devel != nil && *old.Meta.Devel == *devel {
		return nil
	}
	if _, err := s.own(ctx, q, actor, devel.Project, cmp.Or(devel.Package, pkg.Name)); err != nil {
		return err
	}
	_, err := s.DevelOf(ctx, q, actor, pkg)
	return err
}

func (s *Service) checkDevelProject(ctx context.Context, q *db.Tx, actor account.User, old, p *Project) error {
	if devel := p.Meta.Devel; devel == nil || old != nil && old.Meta.Devel != nil && *old.Meta.Devel == *devel {
		return nil
	}
	for at, steps := p, 0; at.Meta.Devel != nil; steps++ {
		next, err := s.CheckRead(ctx, q, actor, at.Meta.Devel.Project)
		switch {
		case steps > 0 && fault.KindOf(err) == fault.KindNotFound:
			return nil
		case err != nil:
			return err
		case next.ID == p.ID || steps == MaxDevel:
			return fault.Invalid("cycle_error", "the devel projects of %s lead back to it, or are more than %d", p.Name, MaxDevel)
		}
		at = next
	}
	return nil
}

// checkNotDevel refuses to delete the place where others that actor knows of are developed.
func checkNotDevel(ctx context.Context, q db.Querier, actor account.User, at Place) error {
	condition, args := `k.project <> $2`, []any{at.Project.Name, at.Project.ID}
	if at.Package != nil {
		condition, args[1] = `k.devel_package = $2`, at.Package.Name
	}
	readable, args := Readable(actor, "p", args)
	names, err := db.Column[string](ctx, q, `SELECT p.name || '/' || k.name FROM packages k JOIN projects p ON p.id = k.project
		WHERE k.devel_project = $1 AND `+condition+` AND NOT k.deleted AND NOT p.deleted AND `+readable+` ORDER BY 1 LIMIT 10`, args...)
	if err != nil || len(names) == 0 {
		return err
	}
	return fault.Conflict("delete_error", "%s is where these are developed: %s; force deletes it all the same", at, strings.Join(names, ", "))
}
