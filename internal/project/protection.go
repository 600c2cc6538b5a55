package project

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

var protections = []obsxml.FlagName{obsxml.Access, obsxml.SourceAccess, obsxml.BinaryDownload}

// exempt are the roles that each protection lets through.
var exempt = map[obsxml.FlagName][]string{
	obsxml.Access:         obsxml.RoleNames,
	obsxml.SourceAccess:   {obsxml.Maintainer, obsxml.Reader, obsxml.Reviewer},
	obsxml.BinaryDownload: {obsxml.Maintainer, obsxml.Downloader},
}

// Hidden reports whether only those with a role may know of p.
func (p *Project) Hidden() bool { return p.Meta.Disables(obsxml.Access) }

// Place is a project, or one package in it.
type Place struct {
	Project *Project
	// Package is nil for the project as a whole.
	Package *Package
}

// Place returns where p is.
func (p *Package) Place() Place { return Place{p.Project, p} }

func (at Place) String() string {
	if at.Package == nil {
		return "project " + at.Project.Name
	}
	return "package " + at.Package.String()
}

// Protects reports whether a flag is disabled. A package cannot opt out of its project's.
func (at Place) Protects(flag obsxml.FlagName) bool {
	return at.Project.Meta.Disables(flag) || at.Package != nil && at.Package.Meta.Disables(flag)
}

// Protected returns the packages of p that set sourceaccess or binarydownload themselves.
// Deleted ones are among them, as their results stay until the next plan.
func (s *Service) Protected(ctx context.Context, q db.Querier, p *Project) ([]*Package, error) {
	return findPackages(ctx, q, p, `(settings LIKE '%"SourceAccess"%' OR settings LIKE '%"BinaryDownload"%')`)
}

// May reports whether actor gets past one protection: obsxml.Access, SourceAccess or
// BinaryDownload. A role in a package does not open its hidden project.
func (s *Service) May(ctx context.Context, q db.Querier, actor account.User, flag obsxml.FlagName, at Place) (bool, error) {
	if actor.AdminIn(at.Project.Name) || !at.Protects(flag) {
		return true, nil
	}
	if flag == obsxml.Access {
		at.Package = nil
	}
	return s.HasRole(ctx, q, actor, at.Project, at.Package, exempt[flag]...)
}

// CheckSource refuses an actor who may not read the sources at a place that CheckRead or
// CheckReadPackage has returned.
func (s *Service) CheckSource(ctx context.Context, q db.Querier, actor account.User, at Place) error {
	return s.check(ctx, q, actor, obsxml.SourceAccess, at, "source_access_no_permission", "sources")
}

// CheckBinaries is CheckSource for what is built there.
func (s *Service) CheckBinaries(ctx context.Context, q db.Querier, actor account.User, at Place) error {
	return s.check(ctx, q, actor, obsxml.BinaryDownload, at, "download_binary_no_permission", "binaries")
}

func (s *Service) check(ctx context.Context, q db.Querier, actor account.User, flag obsxml.FlagName, at Place, code, what string) error {
	if ok, err := s.May(ctx, q, actor, flag, at); ok || err != nil {
		return err
	}
	if err := actor.RequireLogin(); err != nil {
		return err
	}
	return fault.Forbidden(code, "%s may not read the %s of %s", actor.Login, what, at)
}

// Readable returns an SQL condition that holds for the row of projects under alias if actor may
// know of it. It appends its arguments to args, and does not mind deletion.
func Readable(actor account.User, alias string, args []any) (string, []any) {
	switch {
	case actor.Admin:
		return "TRUE", args
	case actor.Anonymous():
		return "NOT " + alias + ".hidden", args
	}
	inScope := "TRUE"
	if scope := actor.Scope.Project; scope != "" {
		args = append(args, scope, scope+":", scope+";")
		inScope = fmt.Sprintf(`(%[1]s.name = $%[2]d OR %[1]s.name > $%[3]d AND %[1]s.name < $%[4]d)`, alias, len(args)-2, len(args)-1, len(args))
		if actor.AdminIn(scope) {
			return "(NOT " + alias + ".hidden OR " + inScope + ")", args
		}
	}
	args = append(args, actor.Login, actor.ID)
	return fmt.Sprintf(`(NOT %[1]s.hidden OR %s AND EXISTS (SELECT 1 FROM projects held WHERE held.id IN (
			SELECT project FROM project_roles WHERE login = $%d AND package = 0
			UNION ALL SELECT r.project FROM group_members m JOIN user_groups g ON g.id = m.group_id
				JOIN project_roles r ON r.group_name = g.name AND r.package = 0 WHERE m.user_id = $%d)
		AND (held.id = %[1]s.id OR NOT held.deleted AND %[1]s.name > held.name || ':' AND %[1]s.name < held.name || ';')))`,
		alias, inScope, len(args)-1, len(args)), args
}

// Flows reports whether what a flag protects at one place may reach another with no user
// acting, as through a link or a repository's path. It may if the other is protected in the
// same way, and all who get past that there get past it here. Access is always part of it.
func (s *Service) Flows(ctx context.Context, q db.Querier, flag obsxml.FlagName, from, to Place) (bool, error) {
	if from.Project.Hidden() && from.Project.ID != to.Project.ID {
		if ok, err := s.flows(ctx, q, obsxml.Access, Place{Project: from.Project}, Place{Project: to.Project}); !ok || err != nil {
			return false, err
		}
	}
	if flag == obsxml.Access || !from.Protects(flag) {
		return true, nil
	}
	return s.flows(ctx, q, flag, from, to)
}

func (s *Service) flows(ctx context.Context, q db.Querier, flag obsxml.FlagName, from, to Place) (bool, error) {
	if !to.Protects(flag) {
		return false, nil
	}
	audience, err := s.audience(ctx, q, flag, to)
	if err != nil {
		return false, err
	}
	given, err := s.rolesOver(ctx, q, from.Project, from.Package)
	if err != nil {
		return false, err
	}
	// A group's members change, so the group itself must have a role.
	for _, group := range groupsWith(audience, exempt[flag]) {
		if !slices.Contains(groupsWith(given, exempt[flag]), group) {
			return false, nil
		}
	}
	for _, person := range audience.Persons {
		if !slices.Contains(exempt[flag], person.Role) {
			continue
		}
		user, err := s.accounts.ByLogin(ctx, q, person.Login)
		if err != nil {
			return false, err
		}
		if ok, err := s.May(ctx, q, user, flag, from); !ok || err != nil {
			return false, err
		}
	}
	return true, nil
}

// audience returns the roles that count at a place, or can be made to. For a whole project,
// those of each of its packages count too.
func (s *Service) audience(ctx context.Context, q db.Querier, flag obsxml.FlagName, at Place) (obsxml.Roles, error) {
	roles, err := s.rolesOver(ctx, q, at.Project, at.Package)
	if err == nil {
		err = s.addDormant(ctx, q, at.Project.Name, &roles)
	}
	if err != nil || at.Package != nil || flag == obsxml.Access {
		return roles, err
	}
	err = db.Each(ctx, q, func(row db.Row) error {
		var login, group, role string
		err := row.Scan(&login, &group, &role)
		if login != "" {
			roles.Persons = append(roles.Persons, obsxml.Role{Login: login, Role: role})
		} else {
			roles.Groups = append(roles.Groups, obsxml.GroupRole{Group: group, Role: role})
		}
		return err
	}, `SELECT DISTINCT r.login, r.group_name, r.role FROM project_roles r JOIN packages p ON p.id = r.package
		WHERE r.project = $1 AND NOT p.deleted`, at.Project.ID)
	return roles, err
}

// addDormant adds the roles that return with a project above name: those of a deleted one, and
// that of a home's owner, who can always create it. Otherwise one could step out of a project,
// let protected content flow in, and step in again.
func (s *Service) addDormant(ctx context.Context, q db.Querier, name string, roles *obsxml.Roles) error {
	deleted, err := s.above(ctx, q, name, true)
	for _, p := range deleted {
		roles.Persons, roles.Groups = append(roles.Persons, p.Meta.Persons...), append(roles.Groups, p.Meta.Groups...)
	}
	below, isHome := strings.CutPrefix(name, Home(""))
	if err != nil || !isHome {
		return err
	}
	login, _, _ := strings.Cut(below, ":")
	switch _, err := s.accounts.ByLogin(ctx, q, login); {
	case err == nil:
		roles.Persons = append(roles.Persons, obsxml.Role{Login: login, Role: obsxml.Maintainer})
	case fault.KindOf(err) == 0:
		return err
	}
	return nil
}

// checkSuccession keeps what a deleted project protected from coming to light under a new one
// of its name, where its history and its deleted packages can be read.
func checkSuccession(name string, old, next obsxml.Flags) error {
	for _, flag := range protections {
		if old.Disables(flag) && !next.Disables(flag) {
			return fault.Conflict("protected_predecessor",
				"the deleted project %s had <%s> disabled: create the new one so too, and enable it afterwards", name, flag)
		}
	}
	return nil
}

// KeepProtection gives the meta of a new project the protection of a deleted one of its name,
// for those who create projects by themselves.
func (s *Service) KeepProtection(ctx context.Context, q db.Querier, meta *obsxml.Project) error {
	old, err := s.lookUp(ctx, q, meta.Name)
	for _, flag := range protections {
		if old != nil && old.Meta.Disables(flag) {
			err = cmp.Or(err, meta.Set(flag, obsxml.Scope{}, "disable"))
		}
	}
	return err
}
