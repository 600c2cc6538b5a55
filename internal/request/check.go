package request

import (
	"cmp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

func invalid(format string, args ...any) error {
	return fault.Invalid("invalid_action", format, args...)
}

func join[T ~string](values []T) string {
	names := make([]string, len(values))
	for i, v := range values {
		names[i] = string(v)
	}
	return strings.Join(names, ", ")
}

func optional(check func(string) error, name string) error {
	if name == "" {
		return nil
	}
	return check(name)
}

func (p Place) check() error {
	if p.Project == "" && p != (Place{}) {
		return invalid("a package or a repository needs its project")
	}
	return cmp.Or(optional(obsxml.CheckProject, p.Project), optional(obsxml.CheckPackage, p.Package), optional(obsxml.CheckRepository, p.Repository))
}

// check refuses an action whose parts do not fit its type. It looks nothing up.
func (a Action) check() error {
	if all := slices.Concat(types, maintenanceTypes); !slices.Contains(all, a.Type) {
		return fault.Invalid("unknown_action_type", "the type of an action must be one of %s, not %.40q", join(all), a.Type)
	}
	if err := cmp.Or(a.Source.check(), a.Target.check(), optional(obsxml.CheckProject, a.ReleaseProject), a.checkParts()); err != nil {
		return err
	}
	switch {
	case a.Type == Delete && a.Target.Package != "" && a.Target.Repository != "":
		return invalid("a delete action takes a package or a repository, not both")
	case a.Rev != "" && a.Source.Package == "":
		return invalid("a revision needs a source package")
	case a.Rev == "upload":
		return invalid("only what has been committed can be submitted")
	case a.Target.Package != "" && a.Source.Project != "" && a.Source.Package == "" && a.Type != ChangeDevel:
		return invalid("a whole project cannot go into the package %s", a.Target)
	case a.Person != "" && a.Group != "" && a.Type == SetBugowner:
		return invalid("a set_bugowner action takes a person or a group, not both")
	case !slices.Contains([]SourceUpdate{"", Update, Cleanup, NoUpdate}, a.SourceUpdate):
		return invalid("sourceupdate must be update, cleanup or noupdate, not %.40q", a.SourceUpdate)
	case a.Role != "" && !slices.Contains(obsxml.RoleNames, a.Role):
		return fault.NotFound("unknown_role", "a role must be one of %s, not %.40q", join(obsxml.RoleNames), a.Role)
	}
	return nil
}

// checkParts holds an action to the parts that its type needs, and to those that it may have.
func (a Action) checkParts() error {
	for _, part := range []struct {
		name          string
		given         bool
		needs, allows []Type
	}{
		{"source", a.Source.Project != "", []Type{Submit, ChangeDevel, Release, MaintenanceIncident, MaintenanceRelease}, nil},
		{"target", a.Target.Project != "", []Type{Delete, AddRole, SetBugowner, ChangeDevel}, withSources},
		{"target package", a.Target.Package != "", []Type{ChangeDevel}, append(slices.Clip(types), MaintenanceRelease)},
		{"revision", a.Rev != "", nil, withSources},
		{"release project", a.ReleaseProject != "", nil, []Type{MaintenanceIncident}},
		{"source repository", a.Source.Repository != "", nil, []Type{Release}},
		{"target repository", a.Target.Repository != "", nil, []Type{Delete, Release}},
		{"person or group", a.Person != "" || a.Group != "", []Type{AddRole, SetBugowner}, nil},
		{"role", a.Role != "", []Type{AddRole}, nil},
		{"options", a.UpdateLink || a.SourceUpdate == Update, nil, []Type{Submit}},
		{"options", a.SourceUpdate != "", nil, []Type{Submit, MaintenanceIncident}},
	} {
		switch needed := slices.Contains(part.needs, a.Type); {
		case needed && !part.given:
			return invalid("the action %s needs a %s", a.Type, part.name)
		case !needed && part.given && !slices.Contains(part.allows, a.Type):
			return invalid("the action %s takes no %s", a.Type, part.name)
		}
	}
	return nil
}

// subject tells an action from the others of its type. Those for an incident all have one target.
func (a Action) subject() Place {
	if a.Type == MaintenanceIncident {
		return Place{Project: a.ReleaseProject, Package: a.Source.Package}
	}
	return a.Target
}

// checkConflicts refuses actions whose outcome would depend on their order.
func checkConflicts(actions []Action) error {
	type effect struct {
		kind   Type
		target Place
		// Two repositories can be released into one, each with its own architectures.
		from string
	}
	seen, deleted := map[effect]bool{}, map[Place]int{}
	for i, a := range actions {
		if a.Type == Delete {
			deleted[a.Target] = i
		}
	}
	for i, a := range actions {
		key := effect{a.Type, a.subject(), a.Source.Repository}
		clash := seen[key] && a.Type != AddRole
		seen[key] = true
		for _, p := range []Place{{Project: a.Target.Project}, {Project: a.Target.Project, Package: a.Target.Package}, a.Target} {
			if j, ok := deleted[p]; ok && j != i {
				clash = true
			}
		}
		if clash {
			return fault.Invalid("conflicting_actions", "the action %s on %s conflicts with another action on the same target", a.Type, a.Target)
		}
	}
	return nil
}

func (r Reviewer) check() error {
	switch named := len(slices.DeleteFunc([]string{r.User, r.Group, r.Project}, func(s string) bool { return s == "" })); {
	case named != 1 || r.Package != "" && r.Project == "":
		return fault.Invalid("review_not_specified", "a review takes one of by_user, by_group and by_project, and by_package only with by_project")
	case r.User != "":
		return obsxml.CheckLogin(r.User)
	case r.Group != "":
		return obsxml.CheckGroup(r.Group)
	}
	return Place{Project: r.Project, Package: r.Package}.check()
}
