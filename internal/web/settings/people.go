package settings

import (
	"cmp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var peopleTemplate = parse("people.html")

const holdersPerPage = 50

// holder is a user or a group, with its roles.
type holder struct {
	Name  string
	Group bool
	Roles []string
	// From names the project that gives them, if that is not the page's own place.
	From string
}

// holders returns the users and then the groups, by name.
func holders(roles obsxml.Roles, from string) []holder {
	var names, groups []string
	for _, r := range roles.Persons {
		names = append(names, r.Login)
	}
	for _, r := range roles.Groups {
		groups = append(groups, r.Group)
	}
	var all []holder
	for i, list := range [][]string{names, groups} {
		slices.Sort(list)
		for _, name := range slices.Compact(list) {
			h := holder{Name: name, Group: i == 1, From: from}
			h.Roles = h.rolesIn(roles)
			all = append(all, h)
		}
	}
	return all
}

func (h holder) rolesIn(roles obsxml.Roles) []string {
	return slices.DeleteFunc(slices.Clone(obsxml.RoleNames), func(role string) bool {
		if h.Group {
			return !slices.Contains(roles.Groups, obsxml.GroupRole{Group: h.Name, Role: role})
		}
		return !slices.Contains(roles.Persons, obsxml.Role{Login: h.Name, Role: role})
	})
}

// grant may repeat a role, which storing undoes.
func (h holder) grant(roles *obsxml.Roles, role string) {
	if h.Group {
		roles.Groups = append(roles.Groups, obsxml.GroupRole{Group: h.Name, Role: role})
	} else {
		roles.Persons = append(roles.Persons, obsxml.Role{Login: h.Name, Role: role})
	}
}

// keepOnly takes away all other roles.
func (h holder) keepOnly(roles *obsxml.Roles, kept []string) {
	roles.Persons = slices.DeleteFunc(roles.Persons, func(r obsxml.Role) bool {
		return !h.Group && r.Login == h.Name && !slices.Contains(kept, r.Role)
	})
	roles.Groups = slices.DeleteFunc(roles.Groups, func(r obsxml.GroupRole) bool {
		return h.Group && r.Group == h.Name && !slices.Contains(kept, r.Role)
	})
}

type peoplePage struct {
	ui.PlacePage
	Holders   []holder
	RoleNames []string
	Pager     *ui.Pager
}

func showPeople(c *ui.Call) (err error) {
	p := &peoplePage{RoleNames: obsxml.RoleNames}
	if p.PlacePage, err = c.Place("users"); err != nil {
		return err
	}
	if p.Pager, err = c.Pager(holdersPerPage); err != nil {
		return err
	}
	home, own := p.At.Project, p.At.Project.Meta.Roles
	var above []*project.Project
	if pkg := p.At.Package; pkg != nil {
		home, own, above = pkg.Project, pkg.Meta.Roles, []*project.Project{pkg.Project}
	}
	parents, err := c.Projects.Above(c.Ctx, c.Actor, home.Name)
	if err != nil {
		return err
	}
	all := holders(own, "")
	for _, from := range append(above, parents...) {
		all = append(all, holders(from.Meta.Roles, from.Name)...)
	}
	p.Holders = ui.Cut(p.Pager, all)
	return c.Render(peopleTemplate, p)
}

func changeRoles(c *ui.Call, notice string, change func(*obsxml.Roles) error) error {
	return c.Done(c.Projects.AmendShared(c.Ctx, c.Actor, c.Path("project"), c.Path("package"), func(roles *obsxml.Roles, _ *obsxml.Flags) error {
		return change(roles)
	}), notice)
}

func addRole(c *ui.Call) error {
	h, role := holder{Name: c.Field("name"), Group: c.Field("kind") == "group"}, c.Field("role")
	if !h.Group && c.Field("kind") != "user" {
		return fault.Invalid("invalid_parameter", "A role is for a user or a group, not %.40q", c.Field("kind"))
	}
	return changeRoles(c, h.Name+" is now a "+role+".", func(roles *obsxml.Roles) error {
		h.grant(roles, role)
		return nil
	})
}

func setRoles(c *ui.Call) error {
	h, wanted := holder{Name: c.Param("name"), Group: c.Flag("group")}, c.Fields("role")
	return changeRoles(c, "Roles of "+h.Name+": "+cmp.Or(strings.Join(wanted, ", "), "none")+".", func(roles *obsxml.Roles) error {
		if err := c.CheckSeen(h.rolesIn(*roles), "The roles of "+h.Name); err != nil {
			return err
		}
		h.keepOnly(roles, wanted)
		for _, role := range wanted {
			h.grant(roles, role)
		}
		return nil
	})
}
