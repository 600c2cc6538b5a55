package branch

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/source"
)

// The attributes that say what is maintained and where, unless an order names others.
const (
	Maintained    = "OBS:Maintained"
	UpdateProject = "OBS:UpdateProject"
)

// Instance is one of the packages that an attribute leads to.
type Instance struct {
	Result
	// Content names the package whose files the branch gets, if not its origin.
	Content obsxml.Linked
}

// Instances returns what BranchAll would branch.
func (s *Service) Instances(ctx context.Context, actor account.User, attribute string, o Order) ([]Instance, error) {
	o.Maintenance = true
	j := s.job(nil, actor, o)
	j.q = s.o.DB
	origins, after, err := j.maintained(ctx, attribute)
	all := make([]Instance, len(origins))
	for i, from := range origins {
		all[i].Result = Result{j.projectName(after), j.extended(from.name, from), from.project.Name, from.name}
		if from.content != nil && !from.missing {
			all[i].Content = obsxml.Linked{Project: from.content.Project.Name, Package: from.content.Name}
		}
	}
	return all, err
}

// BranchAll makes a maintenance branch of the order's package for each project that has the
// attribute, or whose package has. Without a package it takes all packages that have it.
func (s *Service) BranchAll(ctx context.Context, actor account.User, attribute string, o Order) (r Result, err error) {
	o.Maintenance = true
	err = s.o.DB.Update(ctx, func(tx *db.Tx) error {
		j := s.job(tx, actor, o)
		origins, after, err := j.maintained(ctx, attribute)
		if err != nil {
			return err
		}
		p, err := j.project(ctx, origins, after, strings.TrimSpace("Branch project for package "+o.Package))
		if err != nil {
			return err
		}
		for _, from := range origins {
			r = Result{p.Name, j.extended(from.name, from), from.project.Name, from.name}
			if err := j.branchWithLinks(ctx, from, r); err != nil {
				return err
			}
		}
		if len(origins) > 1 {
			r = Result{TargetProject: p.Name}
		}
		return nil
	})
	return r, err
}

// maintained returns the origins that an attribute leads to, and the end of their branch project's name.
func (j *job) maintained(ctx context.Context, attribute string) (origins []*origin, after string, err error) {
	attribute, err = cmp.Or(attribute, Maintained), j.actor.RequireLogin()
	for _, name := range []string{attribute, cmp.Or(j.order.UpdateAttribute, UpdateProject)} {
		if err == nil {
			_, err = j.Attributes.Definition(ctx, name)
		}
	}
	if err == nil {
		origins, err = j.instances(ctx, attribute)
	}
	if err == nil && len(origins) == 0 {
		among := "nothing"
		if j.order.Team != "" {
			among = "nothing that " + j.order.Team + " maintains"
		}
		err = fault.NotFound("not_found", "no packages found by search criteria: %s with the attribute %s has %s", among, attribute, cmp.Or(j.order.Package, "any"))
	}
	return origins, strings.TrimSuffix(flat(attribute)+":"+j.order.Package, ":"), err
}

func (j *job) instances(ctx context.Context, attribute string) (origins []*origin, err error) {
	holders, err := j.Attributes.Having(ctx, j.q, attribute)
	if err != nil {
		return nil, err
	}
	wanted := func(string) bool { return true }
	if j.order.Team != "" {
		team, err := j.Projects.CheckRead(ctx, j.q, j.actor, j.order.Team)
		if err != nil {
			return nil, err
		}
		wanted = func(name string) bool { return slices.Contains(team.Meta.Maintained(), name) }
	}
	for _, h := range holders {
		one := *j
		one.order.Project, one.order.Package = h.Project, cmp.Or(h.Package, j.order.Package)
		if one.order.Package == "" || j.order.Package != "" && one.order.Package != j.order.Package {
			continue
		}
		from, err := one.origin(ctx)
		switch {
		case fault.KindOf(err) == fault.KindNotFound:
		case err != nil:
			return nil, err
		case !wanted(from.project.Name):
		case !slices.ContainsFunc(origins, func(o *origin) bool { return o.project.ID == from.project.ID && o.name == from.name }):
			if origins = append(origins, from); len(origins) > MaxPackages {
				return nil, tooMany()
			}
		}
	}
	return origins, nil
}

// updatesOf returns the update project of p if that would do for the ordered package, or else p.
func (j *job) updatesOf(ctx context.Context, p *project.Project) (*project.Project, error) {
	update, err := j.projectIn(ctx, p, cmp.Or(j.order.UpdateAttribute, UpdateProject))
	if err != nil || update == nil {
		return p, err
	}
	if _, err = j.Projects.CheckReadPackage(ctx, j.q, j.actor, update.Name, j.order.Package); err == nil || j.order.MissingOK {
		return update, fault.UnlessRefused(err)
	}
	return p, fault.UnlessRefused(err)
}

// toIncident gives an origin the files of the latest open incident for it, so that the next update
// does not undo that one. What a hidden or embargoed incident fixes must not go out with another update.
func (j *job) toIncident(ctx context.Context, from *origin) error {
	teams, err := j.Projects.Maintaining(ctx, j.q, j.actor, from.project.Name)
	if err != nil || len(teams) == 0 || from.missing {
		return err
	}
	linkers, err := j.Sources.ShowLinked(ctx, j.q, j.actor, from.project.Name, from.name)
	if err != nil {
		return err
	}
	slices.SortFunc(linkers, func(a, b source.Linker) int { return cmp.Compare(b.ProjectID, a.ProjectID) })
	for _, l := range linkers {
		if l.Project == j.order.TargetProject || !slices.ContainsFunc(teams, func(m *project.Project) bool { return strings.HasPrefix(l.Project, m.Name+":") }) {
			continue
		}
		t, err := j.Sources.Resolve(ctx, j.q, j.actor, source.Ref{Project: l.Project, Package: l.Package, Rev: source.Latest, Expand: true})
		if fault.UnlessRefused(err) != nil {
			return err
		} else if err != nil {
			continue
		}
		p := t.Package.Project
		if p.Meta.Kind != obsxml.KindIncident || p.Hidden() || !p.Meta.AwaitsRelease() || t.Link.Project != from.project.Name || t.Link.Rev != "" {
			continue
		}
		if end, err := j.Releases.Embargo(ctx, j.q, p); fault.UnlessRefused(err) != nil {
			return err
		} else if err == nil && end.Before(time.Now()) {
			from.content = t.Package
			break
		}
	}
	return nil
}

// releasedAs returns the package whose local links belong to a package. In an update project, that
// is its latest update, whose name has the incident's number after it, as have those of the links.
func (j *job) releasedAs(ctx context.Context, pkg *project.Package) (name, suffix string, err error) {
	if pkg.Project.Meta.Kind != obsxml.KindRelease {
		return pkg.Name, "", nil
	}
	head, err := j.Sources.Head(ctx, j.q, pkg.Project.ID, pkg.Name)
	if err != nil || head.Link == nil || head.Link.Project != pkg.Project.Name || !strings.HasPrefix(head.Link.Package, pkg.Name+".") {
		return pkg.Name, "", err
	}
	return head.Link.Package, head.Link.Package[len(pkg.Name):], nil
}

// RepositoryName returns the name in a maintenance branch of a repository of p.
func RepositoryName(p *project.Project, repository string) string {
	if len(p.Meta.Repositories) > 1 {
		return flat(p.Name) + "_" + repository
	}
	return flat(p.Name)
}

// PackageName returns the name in a maintenance branch of a project's package.
func PackageName(project, name string) string { return name + "." + flat(project) }

// ReleaseTarget returns the one that a repository of the project into gets for the one that it is
// made from. Only an incident is released.
func ReleaseTarget(into *obsxml.Project, from obsxml.Path) obsxml.ReleaseTarget {
	t := obsxml.ReleaseTarget{Project: from.Project, Repository: from.Repository}
	if into.Kind == obsxml.KindIncident {
		t.Trigger = obsxml.TriggerMaintenance
	}
	return t
}
