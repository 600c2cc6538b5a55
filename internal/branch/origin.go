package branch

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// origin is what a branch links to, and so where it is submitted.
type origin struct {
	project *project.Project
	name    string
	// missing says that project has no such package, even through its links.
	missing bool
	// pkg is the package that is meant, or nil if there is none anywhere.
	pkg *project.Package
	// content, if set, has newer sources than the link's target.
	content *project.Package
}

// origin finds the place where the ordered package is worked on.
func (j *job) origin(ctx context.Context) (*origin, error) {
	o := j.order
	named, err := j.Projects.CheckRead(ctx, j.q, j.actor, o.Project)
	if err == nil && o.Maintenance && o.Rev == "" && !o.NewInstance {
		named, err = j.updatesOf(ctx, named)
	}
	if err != nil {
		return nil, err
	}
	pkg, err := j.Projects.CheckReadPackage(ctx, j.q, j.actor, named.Name, o.Package)
	switch {
	case o.MissingOK && fault.KindOf(err) == fault.KindNotFound:
		return &origin{project: named, name: o.Package, missing: true}, nil
	case err != nil:
		return nil, err
	case o.MissingOK:
		return nil, fault.Conflict("not_missing", "%s/%s exists, so it cannot be branched as a new package", o.Project, o.Package)
	}
	_, stays, err := j.Attributes.Values(ctx, j.q, named.ID, 0, "OBS:BranchTarget")
	if err != nil {
		return nil, err
	}
	from := &origin{project: pkg.Project, name: pkg.Name, pkg: pkg}
	if !o.IgnoreDevel && o.Rev == "" {
		if err := j.toUpdate(ctx, from); err != nil {
			return nil, err
		}
		if err := j.toDevel(ctx, from); err != nil {
			return nil, err
		}
	}
	if stays || o.NewInstance || o.Maintenance && named.Meta.Kind == obsxml.KindRelease {
		newest := cmp.Or(from.content, from.pkg)
		if from = (&origin{project: named, name: pkg.Name, pkg: pkg}); newest.ID != pkg.ID {
			from.content = newest
		}
	}
	if o.Maintenance && !o.IgnoreDevel && o.Rev == "" && from.content == nil {
		if err := j.toIncident(ctx, from); err != nil {
			return nil, err
		}
	}
	return from, j.checkWanted(ctx, from)
}

// toUpdate moves an origin to the project that takes its updates.
func (j *job) toUpdate(ctx context.Context, from *origin) error {
	update, err := j.projectIn(ctx, from.project, cmp.Or(j.order.UpdateAttribute, UpdateProject))
	if err != nil || update == nil {
		return err
	}
	from.project = update
	pkg, err := j.Projects.CheckReadPackage(ctx, j.q, j.actor, update.Name, from.name)
	if fault.KindOf(err) == fault.KindNotFound {
		from.missing, from.content = true, from.pkg
		return nil
	}
	from.pkg = pkg
	return err
}

func (j *job) toDevel(ctx context.Context, from *origin) error {
	devel, err := j.Projects.DevelOf(ctx, j.q, j.actor, from.pkg)
	switch {
	case err != nil || devel.ID == from.pkg.ID:
	case from.missing || j.order.Maintenance:
		from.content = devel
	default:
		*from = origin{project: devel.Project, name: devel.Name, pkg: devel}
	}
	return err
}

// projectIn returns the project that an attribute of p names, or nil if there is none that the
// actor knows of.
func (j *job) projectIn(ctx context.Context, p *project.Project, attribute string) (*project.Project, error) {
	values, _, err := j.Attributes.Values(ctx, j.q, p.ID, 0, attribute)
	if err != nil || len(values) == 0 {
		return nil, err
	}
	named, err := j.Projects.CheckRead(ctx, j.q, j.actor, values[0])
	if fault.KindOf(err) != 0 {
		return nil, nil
	}
	return named, err
}

// checkWanted heeds OBS:RejectBranch, whose values say why.
func (j *job) checkWanted(ctx context.Context, from *origin) error {
	packages := []int64{0}
	if from.pkg.Project.ID == from.project.ID {
		packages = append(packages, from.pkg.ID)
	}
	for _, id := range packages {
		reasons, set, err := j.Attributes.Values(ctx, j.q, from.project.ID, id, "OBS:RejectBranch")
		if err != nil {
			return err
		}
		if set {
			return fault.Forbidden("branch_rejected", "%s/%s is not to be branched: %s", from.project.Name, from.name, strings.Join(reasons, " "))
		}
	}
	return nil
}

// sourcesOf returns the packages that a request takes its sources from.
func (j *job) sourcesOf(ctx context.Context, r *request.Request) (origins []*origin, err error) {
	for _, a := range r.Actions {
		if a.Source.Package == "" {
			continue
		}
		pkg, err := j.Projects.CheckReadPackage(ctx, j.q, j.actor, a.Source.Project, a.Source.Package)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(origins, func(o *origin) bool { return o.pkg.ID == pkg.ID }) {
			continue
		}
		if origins = append(origins, &origin{project: pkg.Project, name: pkg.Name, pkg: pkg}); len(origins) > MaxPackages {
			return nil, tooMany()
		}
	}
	if len(origins) == 0 {
		return nil, fault.NotFound("not_found", "request %d has no sources to branch", r.ID)
	}
	return origins, nil
}
