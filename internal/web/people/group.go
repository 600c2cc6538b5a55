package people

import (
	"cmp"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

var groupTemplate = ui.Parse(files, "group.html", "roles.html")

// membersShown is how many a page has. The parameter members names the first.
const membersShown = 200

type groupPage struct {
	ui.Page
	Group account.Group
	// People are members and maintainers, and Next is the first of those not shown.
	People  []string
	Next    string
	Manages bool
	Roles   roles
}

func showGroup(c *ui.Call) (err error) {
	p := &groupPage{Page: ui.Page{Title: c.Path("name"), Marks: []string{"group"}}}
	if p.Group, err = c.Accounts.Group(c.Ctx, c.Actor, c.Path("name")); err != nil {
		return err
	}
	if p.Roles, err = rolesOf(c, "", p.Group.Name); err != nil {
		return err
	}
	p.People = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.Group.Members, p.Group.Maintainers))))
	first, _ := slices.BinarySearch(p.People, c.Param("members"))
	if p.People = p.People[first:]; len(p.People) > membersShown {
		p.People, p.Next = p.People[:membersShown], p.People[membersShown]
	}
	p.Manages = p.Group.ManagedBy(c.Actor)
	return c.Render(groupTemplate, p)
}

func setGroupEmail(c *ui.Call) error {
	return c.Done(c.Accounts.SetGroupEmail(c.Ctx, c.Actor, c.Path("name"), c.Field("email")), "The address is saved.")
}

func changeMember(c *ui.Call) error {
	group, login := c.Path("name"), cmp.Or(c.Param("login"), c.Field("login"))
	switch change := c.Field("change"); change {
	case "add":
		return c.Done(c.Accounts.AddMember(c.Ctx, c.Actor, group, login), login+" is a member.")
	case "remove":
		return c.Done(c.Accounts.RemoveMember(c.Ctx, c.Actor, group, login), login+" is no longer a member.")
	case "promote", "demote":
		return c.Done(c.Accounts.SetMaintainer(c.Ctx, c.Actor, group, login, change == "promote"), "The maintainers are changed.")
	}
	return fault.Invalid("invalid_parameter", "The change is add, remove, promote or demote")
}
