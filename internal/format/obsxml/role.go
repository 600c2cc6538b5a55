package obsxml

import (
	"cmp"
	"slices"
)

// MaxPersons bounds the <person> elements of one meta, and its <group> elements.
const MaxPersons = 500

// The roles in a project or a package.
const (
	Maintainer = "maintainer"
	Bugowner   = "bugowner"
	Reviewer   = "reviewer"
	Downloader = "downloader"
	Reader     = "reader"
)

// RoleNames lists the roles.
var RoleNames = []string{Maintainer, Bugowner, Reviewer, Downloader, Reader}

// Roles says who is what in a project or a package.
type Roles struct {
	Persons []Role      `xml:"person"`
	Groups  []GroupRole `xml:"group"`
}

// Role gives a user a role.
type Role struct {
	Login string `xml:"userid,attr"`
	Role  string `xml:"role,attr"`
}

// GroupRole gives a role to each member of a group.
type GroupRole struct {
	Group string `xml:"groupid,attr"`
	Role  string `xml:"role,attr"`
}

// CheckRole refuses what is no role.
func CheckRole(name string) error { return oneOf("a role", name, RoleNames...) }

// checkRoles also drops the roles that are given twice.
func (r *Roles) checkRoles() (err error) {
	if max(len(r.Persons), len(r.Groups)) > MaxPersons {
		return invalid("meta has at most %d <person> and %[1]d <group> elements", MaxPersons)
	}
	r.Persons, r.Groups = distinct(r.Persons), distinct(r.Groups)
	for _, p := range r.Persons {
		err = cmp.Or(err, CheckLogin(p.Login), CheckRole(p.Role))
	}
	for _, g := range r.Groups {
		err = cmp.Or(err, CheckGroup(g.Group), CheckRole(g.Role))
	}
	return err
}

func distinct[T comparable](list []T) (kept []T) {
	for _, v := range list {
		if !slices.Contains(kept, v) {
			kept = append(kept, v)
		}
	}
	return kept
}
