package request

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// remove carries out a delete action. It spares what others depend on, as deleting by hand does.
func (c *acceptance) remove(ctx context.Context, target Place) error {
	how := project.Edit{Comment: c.reason()}
	switch {
	case target.Package != "":
		return c.s.projects.RemovePackage(ctx, c.tx, c.actor, target.Project, target.Package, how)
	case target.Repository == "":
		return c.s.projects.Remove(ctx, c.tx, c.actor, target.Project, how)
	}
	p, err := c.s.projects.CheckWrite(ctx, c.tx, c.actor, target.Project)
	if err == nil {
		_, err = p.Repository(target.Repository)
	}
	if err != nil {
		return err
	}
	meta := *p.Meta
	meta.Repositories = slices.DeleteFunc(slices.Clone(meta.Repositories), func(r obsxml.Repository) bool { return r.Name == target.Repository })
	_, err = c.s.projects.StoreMeta(ctx, c.tx, c.actor, &meta, how)
	return err
}

// changeMeta carries out add_role, set_bugowner and change_devel.
func (c *acceptance) changeMeta(ctx context.Context, a Action) error {
	at, err := c.s.existing(ctx, c.tx, c.actor, a.Target)
	if err != nil {
		return err
	}
	if at.Package == nil {
		meta := *at.Project.Meta
		meta.Roles = a.grant(meta.Roles)
		_, err = c.s.projects.StoreMeta(ctx, c.tx, c.actor, &meta, project.Edit{Comment: c.reason()})
		return err
	}
	meta := *at.Package.Meta
	if a.Type == ChangeDevel {
		meta.Devel = &obsxml.Devel{Project: a.Source.Project, Package: a.Source.Package}
	} else {
		meta.Roles = a.grant(meta.Roles)
	}
	_, err = c.s.projects.StorePackage(ctx, c.tx, c.actor, &meta, c.reason())
	return err
}

// grant returns a copy of roles with the one that the action gives.
func (a Action) grant(roles obsxml.Roles) obsxml.Roles {
	role, sole := a.Role, a.Type == SetBugowner
	if sole {
		role = obsxml.Bugowner
	}
	roles.Persons = slices.DeleteFunc(slices.Clone(roles.Persons), func(r obsxml.Role) bool { return sole && r.Role == role })
	roles.Groups = slices.DeleteFunc(slices.Clone(roles.Groups), func(r obsxml.GroupRole) bool { return sole && r.Role == role })
	if a.Person != "" {
		roles.Persons = append(roles.Persons, obsxml.Role{Login: a.Person, Role: role})
	}
	if a.Group != "" {
		roles.Groups = append(roles.Groups, obsxml.GroupRole{Group: a.Group, Role: role})
	}
	return roles
}
