package search

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// at returns the owners that a package names, or the project if packageID is 0: one Owner or none.
func (o *ownerSearch) at(ctx context.Context, p *project.Project, packageID int64) ([]Owner, error) {
	return o.owners(ctx, `ro.project = $1 AND ro.package = $2`, p.ID, packageID)
}

// upwards returns the owners of a place, and then those of each project above it.
func (o *ownerSearch) upwards(ctx context.Context, from project.Place) (owners []Owner, err error) {
	if from.Package != nil {
		if owners, err = o.at(ctx, from.Project, from.Package.ID); err != nil {
			return nil, err
		}
	}
	parents, err := o.projects.Parents(ctx, o.q, from.Project.Name)
	if err != nil {
		return nil, err
	}
	for _, p := range append([]*project.Project{from.Project}, parents...) {
		known, err := o.projects.May(ctx, o.q, o.actor, obsxml.Access, project.Place{Project: p})
		if err != nil {
			return nil, err
		} else if !known {
			continue
		}
		more, err := o.at(ctx, p, 0)
		if err != nil {
			return nil, err
		}
		owners = append(owners, more...)
	}
	return owners, nil
}

// ofNamed answers a query that names the project. As in OBS, it stays there unless it is told
// to follow the devel package.
func (o *ownerSearch) ofNamed(ctx context.Context, query OwnerQuery) ([]Owner, error) {
	from := project.Place{Project: o.root}
	if query.Package != "" {
		pkg, err := o.projects.CheckReadPackage(ctx, o.q, o.actor, query.Project, query.Package)
		if err == nil && query.Devel != nil && *query.Devel {
			pkg, err = o.projects.DevelOf(ctx, o.q, o.actor, pkg)
		}
		if err != nil {
			return nil, err
		}
		from = pkg.Place()
	}
	owners, err := o.upwards(ctx, from)
	for i := range owners {
		owners[i].Root = ""
	}
	return owners, err
}

// ofPackage returns the owners of the root's package of that name, if it has one.
func (o *ownerSearch) ofPackage(ctx context.Context, name string) ([]Owner, error) {
	// osc tries as a package whatever it is given, the name of a project too.
	pkg, err := o.projects.CheckReadPackage(ctx, o.q, o.actor, o.root.Name, name)
	if fault.KindOf(err) != 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return o.develFirst(ctx, pkg, func(pkg *project.Package) ([]Owner, error) { return o.upwards(ctx, pkg.Place()) })
}

// develFirst returns what find says of pkg's devel package or, failing that, of pkg.
func (o *ownerSearch) develFirst(ctx context.Context, pkg *project.Package, find func(*project.Package) ([]Owner, error)) ([]Owner, error) {
	if o.devel {
		devel, err := o.projects.DevelOf(ctx, o.q, o.actor, pkg)
		if err != nil {
			return nil, err
		}
		if owners, err := find(devel); len(owners) > 0 || devel.ID == pkg.ID || err != nil {
			return owners, err
		}
	}
	return find(pkg)
}

// ofBinary returns an owner for each package below the root that has published a binary of that
// name, the uppermost first.
func (o *ownerSearch) ofBinary(ctx context.Context, binary string) (owners []Owner, err error) {
	layers, ids, err := o.layerIDs(ctx)
	if err != nil {
		return nil, err
	}
	sel, err := o.downloadable(ctx, o.q, o.actor, `i.binary_name = $1 AND p.id IN `+ids, []any{db.Text(binary)})
	if err != nil {
		return nil, err
	}
	type builder struct{ project, pkg string }
	builders, err := db.All(ctx, o.q, func(b *builder) []any { return []any{&b.project, &b.pkg} },
		`SELECT DISTINCT p.name, i.package FROM `+sel.from+` WHERE `+sel.where+` ORDER BY 2`, sel.args...)
	if err != nil {
		return nil, err
	}
	for _, p := range layers {
		for _, b := range builders {
			if b.project != p.Name {
				continue
			}
			found, err := o.ofBuilder(ctx, p, b.pkg)
			if err != nil {
				return nil, err
			}
			same := func(other Owner) bool { return other.Project == found[0].Project && other.Package == found[0].Package }
			if len(found) > 0 && !slices.ContainsFunc(owners, same) {
				owners = append(owners, found...)
			}
		}
	}
	return owners, nil
}

// ofBuilder returns the owner of p's package or, if that has none, of the next of its name in
// the projects that p links to.
func (o *ownerSearch) ofBuilder(ctx context.Context, p *project.Project, name string) ([]Owner, error) {
	layers, err := o.layers(ctx, p)
	if err != nil {
		return nil, err
	}
	for _, layer := range layers {
		pkg, err := o.projects.Package(ctx, o.q, layer, name)
		if fault.KindOf(err) == fault.KindNotFound {
			continue
		} else if err != nil {
			return nil, err
		}
		owners, err := o.develFirst(ctx, pkg, func(pkg *project.Package) ([]Owner, error) { return o.nearest(ctx, pkg) })
		if len(owners) > 0 || err != nil {
			return owners, err
		}
	}
	return nil, nil
}

// nearest returns the owners that pkg names, or else those that its project does.
func (o *ownerSearch) nearest(ctx context.Context, pkg *project.Package) ([]Owner, error) {
	if len(o.roles) == 0 {
		return []Owner{{Root: o.root.Name, Project: pkg.Project.Name, Package: pkg.Name}}, nil
	}
	if owners, err := o.at(ctx, pkg.Project, pkg.ID); len(owners) > 0 || err != nil {
		return owners, err
	}
	return o.at(ctx, pkg.Project, 0)
}
