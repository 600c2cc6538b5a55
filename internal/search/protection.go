package search

import (
	"context"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// originKey is one number for the package k, or for the project p if it has no such package.
const originKey = "COALESCE(k.id, -p.id)"

// origin is a place that rows of a search come from.
type origin struct {
	key, projectID int64
	pkg            string
	settings       project.Settings
	hasRoles       bool
}

// origins returns where the rows of a selection come from, by project. The selection has the
// aliases p and k. Nothing is protected from an administrator, who gets none.
func origins(ctx context.Context, q db.Querier, actor account.User, sel selection) ([]origin, error) {
	if actor.Admin {
		return nil, nil
	}
	return db.All(ctx, q, func(o *origin) []any { return []any{&o.key, &o.projectID, &o.pkg, db.JSON(&o.settings), &o.hasRoles} },
		`SELECT DISTINCT `+originKey+`, p.id, COALESCE(k.name, ''), COALESCE(k.settings, ''),
			EXISTS (SELECT 1 FROM project_roles WHERE package = k.id) FROM `+sel.from+` WHERE `+sel.where+` ORDER BY 2`, sel.args...)
}

// denied returns the keys of the origins that a flag protects from actor. The project
// service decides, so that its rules are in one place.
func (s *Service) denied(ctx context.Context, q db.Querier, actor account.User, flag obsxml.FlagName, origins []origin) (keys []int64, err error) {
	var (
		p           *project.Project
		projectOpen bool
	)
	for _, o := range origins {
		if p == nil || p.ID != o.projectID {
			if p, err = s.projects.ByID(ctx, q, o.projectID); err != nil {
				return nil, err
			}
			if projectOpen, err = s.projects.May(ctx, q, actor, flag, project.Place{Project: p}); err != nil {
				return nil, err
			}
		}
		open := projectOpen
		// Only a flag or a role of its own sets a package apart from its project.
		if o.settings.Flags.Disables(flag) || !projectOpen && o.hasRoles {
			if open, err = s.mayInPackage(ctx, q, actor, flag, p, o.pkg); err != nil {
				return nil, err
			}
		}
		if !open {
			keys = append(keys, o.key)
		}
	}
	return keys, nil
}

func (s *Service) mayInPackage(ctx context.Context, q db.Querier, actor account.User, flag obsxml.FlagName, p *project.Project, name string) (bool, error) {
	pkg, err := s.projects.Package(ctx, q, p, name)
	if fault.KindOf(err) == fault.KindNotFound {
		return false, nil // It is deleted, and what it left is still protected.
	} else if err != nil {
		return false, err
	}
	return s.projects.May(ctx, q, actor, flag, pkg.Place())
}

// idList writes numbers as an SQL list. Unlike parameters, they may be any number.
func idList(ids []int64) string {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = strconv.FormatInt(id, 10)
	}
	return "(" + strings.Join(texts, ", ") + ")"
}

// without returns a condition that column has none of the keys.
func without(column string, keys []int64) string {
	if len(keys) == 0 {
		return "TRUE"
	}
	return column + " NOT IN " + idList(keys)
}
