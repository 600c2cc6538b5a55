package search

import (
	"cmp"
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// RootAttribute marks the projects at which an owner search starts.
const RootAttribute = "OBS:OwnerRootProject"

// Scope says where owners are looked for, and who counts as one.
type Scope struct {
	// Project is the root. If it is empty, each project that has Attribute is one.
	Project string
	// Attribute is RootAttribute if empty. Its values are the defaults of Roles and Devel.
	Attribute string
	// Roles are those of an owner. Nil leaves it to the root. If there are none, any will do,
	// and a binary's package is named even if it has no owner.
	Roles []string
	// Devel says whether a package's devel package comes before it. Nil leaves it to the root.
	Devel *bool
	// Limit keeps that many owners, all if it is 0, and the last if it is negative. Nil is 1
	// for a binary, where it counts for each root, and otherwise 0.
	Limit *int64
}

// OwnerQuery has one of Binary, Package, User and Group. With none, it asks who owns Project.
type OwnerQuery struct {
	Scope
	Binary, Package, User, Group string
}

// Owner is a project or package, with those who are responsible for it.
type Owner struct {
	// Root is empty if the query has named the place itself.
	Root, Project string
	// Package is empty if the roles are the project's.
	Package string
	obsxml.Roles
}

// ownerSearch is the search below one root.
type ownerSearch struct {
	*Service
	q     db.Querier
	actor account.User
	root  *project.Project
	roles []string
	devel bool
}

// Owners finds who is responsible for a binary, a package or a project, or what a user or a
// group is responsible for. Only what actor may know of is looked at.
func (s *Service) Owners(ctx context.Context, actor account.User, query OwnerQuery) ([]Owner, error) {
	subjects := slices.DeleteFunc([]string{query.Binary, query.Package, query.User, query.Group}, func(s string) bool { return s == "" })
	switch {
	case len(subjects) > 1:
		return nil, fault.Invalid("invalid_parameter", "an owner search takes only one of binary, package, user and group")
	case len(subjects) == 0 && query.Project == "":
		return nil, fault.Invalid("no_binary", "an owner search needs a binary, a package, a user, a group or a project")
	case query.Binary+query.Package == "" && query.Devel != nil && *query.Devel:
		return nil, fault.Invalid("invalid_parameter", "only a search for a binary or a package follows devel packages")
	case query.Binary != "":
		limit := cmp.Or(query.Limit, new(int64(1)))
		query.Limit = nil
		return s.eachRoot(ctx, actor, query.Scope, func(ctx context.Context, o *ownerSearch) ([]Owner, error) {
			owners, err := o.ofBinary(ctx, query.Binary)
			return limited(owners, limit), err
		})
	}
	return s.eachRoot(ctx, actor, query.Scope, func(ctx context.Context, o *ownerSearch) ([]Owner, error) {
		switch {
		case query.User+query.Group != "":
			return o.ownedBy(ctx, query.User, query.Group)
		case query.Project != "":
			return o.ofNamed(ctx, query)
		}
		return o.ofPackage(ctx, query.Package)
	})
}

// MissingOwners finds the packages of the roots, and of the projects that they link to, that
// have no owner.
func (s *Service) MissingOwners(ctx context.Context, actor account.User, scope Scope) ([]Owner, error) {
	return s.eachRoot(ctx, actor, scope, func(ctx context.Context, o *ownerSearch) ([]Owner, error) { return o.missing(ctx) })
}

func limited(owners []Owner, limit *int64) []Owner {
	switch {
	case limit == nil || *limit == 0 || len(owners) == 0:
		return owners
	case *limit < 0:
		return owners[len(owners)-1:]
	}
	return owners[:min(*limit, int64(len(owners)))]
}

func (s *Service) eachRoot(ctx context.Context, actor account.User, scope Scope, find func(context.Context, *ownerSearch) ([]Owner, error)) (all []Owner, err error) {
	scope.Attribute = cmp.Or(scope.Attribute, RootAttribute)
	_, err = s.attributes.Definition(ctx, scope.Attribute)
	for _, role := range scope.Roles {
		err = cmp.Or(err, obsxml.CheckRole(role))
	}
	if err = cmp.Or(actor.RequireLogin(), err); err != nil {
		return nil, err
	}
	err = s.view(ctx, func(ctx context.Context, q db.Querier) error {
		roots, err := s.roots(ctx, q, actor, scope)
		if err != nil {
			return err
		}
		for _, root := range roots {
			o := &ownerSearch{Service: s, q: q, actor: actor, root: root}
			if err := o.configure(ctx, scope); err != nil {
				return err
			}
			owners, err := find(ctx, o)
			if err != nil {
				return err
			}
			all = append(all, owners...)
		}
		return nil
	})
	if all = limited(all, scope.Limit); len(all) > MaxResults {
		return nil, tooMany("results", MaxResults)
	}
	return all, err
}

func (s *Service) roots(ctx context.Context, q db.Querier, actor account.User, scope Scope) (roots []*project.Project, err error) {
	if scope.Project != "" {
		p, err := s.projects.CheckRead(ctx, q, actor, scope.Project)
		return []*project.Project{p}, err
	}
	holders, err := s.attributes.Having(ctx, q, scope.Attribute)
	if err != nil {
		return nil, err
	}
	for _, h := range holders {
		if h.PackageID != 0 {
			continue
		}
		if p, err := s.projects.CheckRead(ctx, q, actor, h.Project); err == nil {
			roots = append(roots, p)
		} else if fault.KindOf(err) != fault.KindNotFound {
			return nil, err
		}
	}
	if len(roots) == 0 {
		return nil, fault.Invalid("attribute_not_set", "no project has the attribute %s: set it on one, or name a project", scope.Attribute)
	}
	return roots, nil
}

// configure settles what scope leaves to the root.
func (o *ownerSearch) configure(ctx context.Context, scope Scope) error {
	values, _, err := o.attributes.Values(ctx, o.q, o.root.ID, 0, scope.Attribute)
	switch {
	case scope.Roles != nil:
		o.roles = nil
		for _, role := range scope.Roles {
			if !slices.Contains(o.roles, role) {
				o.roles = append(o.roles, role)
			}
		}
	case slices.Contains(values, "BugownerOnly"):
		o.roles = []string{obsxml.Bugowner}
	default:
		o.roles = []string{obsxml.Maintainer, obsxml.Bugowner}
	}
	if o.devel = !slices.Contains(values, "DisableDevel"); scope.Devel != nil {
		o.devel = *scope.Devel
	}
	return err
}
