package attribute

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// Owner names a project, a package of it, or a binary of that.
type Owner struct{ Project, Package, Binary string }

// Query chooses among an owner's attributes.
type Query struct {
	// Name is NAMESPACE:NAME, or empty for all.
	Name string
	// WithDefault gives an attribute that has no values its definition's default.
	WithDefault bool
	// WithProject adds the project's attributes, after those of the package.
	WithProject bool
}

// List returns the attributes of an owner whose meta actor may read, by name. Those of a
// package include those of its binaries. The package may be that of a linked project.
func (s *Service) List(ctx context.Context, actor account.User, o Owner, query Query) (list List, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		projectID, packageID, err := s.readable(ctx, q, actor, o)
		if err != nil {
			return err
		}
		if query.Name != "" {
			if _, err := findDefinition(ctx, q, query.Name); err != nil {
				return err
			}
		}
		if list.Attributes, err = stored(ctx, q, projectID, packageID); err != nil {
			return err
		}
		list.Attributes = slices.DeleteFunc(list.Attributes, func(a Attribute) bool { return o.Binary != "" && a.Binary != o.Binary })
		if query.WithProject && packageID != 0 {
			inherited, err := stored(ctx, q, projectID, 0)
			if err != nil {
				return err
			}
			list.Attributes = append(list.Attributes, inherited...)
		}
		list.Attributes = slices.DeleteFunc(list.Attributes, func(a Attribute) bool { return query.Name != "" && a.FullName() != query.Name })
		if query.WithDefault {
			return fillDefaults(ctx, q, list.Attributes)
		}
		return nil
	})
	return list, err
}

func (s *Service) readable(ctx context.Context, q db.Querier, actor account.User, o Owner) (projectID, packageID int64, err error) {
	if err := o.check(); err != nil {
		return 0, 0, err
	}
	if o.Package == "" {
		p, err := s.projects.CheckRead(ctx, q, actor, o.Project)
		if err != nil {
			return 0, 0, err
		}
		return p.ID, 0, nil
	}
	pkg, err := s.projects.CheckReadPackage(ctx, q, actor, o.Project, o.Package)
	if err != nil {
		return 0, 0, err
	}
	return pkg.Project.ID, pkg.ID, nil
}

func (o Owner) check() error {
	if o.Package == "" && o.Binary != "" {
		return invalid("the attribute of a binary belongs to a package, not to a project")
	}
	return checkBinary(o.Binary)
}

func stored(ctx context.Context, q db.Querier, projectID, packageID int64) ([]Attribute, error) {
	all, err := db.All(ctx, q, func(a *Attribute) []any { return []any{&a.Name, &a.Binary, db.JSON(&a.Values)} },
		`SELECT name, binary_name, content FROM attributes WHERE project = $1 AND package = $2 ORDER BY binary_name, name`, projectID, packageID)
	for i, a := range all {
		all[i].Namespace, all[i].Name, _ = strings.Cut(a.Name, ":")
	}
	return all, err
}

func fillDefaults(ctx context.Context, q db.Querier, attributes []Attribute) error {
	for i, a := range attributes {
		if len(a.Values) > 0 {
			continue
		}
		d, err := findDefinition(ctx, q, a.FullName())
		if err != nil {
			return err
		}
		attributes[i].Values = slices.Clone(d.Default.values())
	}
	return nil
}
