package attribute

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// checkRules refuses users and groups that do not exist, as whoever took the name would be admitted.
func (s *Service) checkRules(ctx context.Context, q db.Querier, rules []Rule) (err error) {
	if len(rules) > MaxRules {
		return fault.TooLarge("too_large", "there may be at most %d <modifiable_by> elements", MaxRules)
	}
	for _, r := range rules {
		if r == (Rule{}) {
			return invalid("<modifiable_by> must name a user, a group or a role")
		}
		if r.Role != "" {
			err = obsxml.CheckRole(r.Role)
		}
		if err == nil && r.User != "" {
			_, err = s.accounts.ByLogin(ctx, q, r.User)
		}
		if err == nil && r.Group != "" {
			err = s.accounts.CheckGroup(ctx, q, r.Group)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// admits reports whether actor is an administrator or meets one of the rules. Only rules with a
// role need a place.
func (s *Service) admits(ctx context.Context, q db.Querier, actor account.User, rules []Rule, at project.Place) (bool, error) {
	if actor.Admin {
		return true, nil
	}
	groups, err := s.accounts.GroupsOf(ctx, q, actor)
	if err != nil {
		return false, err
	}
	var roles []string
	for _, r := range rules {
		switch {
		case r.User != "" && r.User != actor.Login, r.Group != "" && !slices.Contains(groups, r.Group):
		case r.Role == "":
			return true, nil
		default:
			roles = append(roles, r.Role)
		}
	}
	if len(roles) == 0 {
		return false, nil
	}
	return s.projects.HasRole(ctx, q, actor, at.Project, at.Package, roles...)
}

// forgetGroup removes the rules of a deleted group, so that a new one of that name has no rights.
func (s *Service) forgetGroup(ctx context.Context, tx *db.Tx, e account.GroupDeleted) error {
	names := func(r Rule) bool { return r.Group == e.Group }
	without := func(rules []Rule) []Rule {
		if rules = slices.DeleteFunc(rules, names); len(rules) == 0 {
			return admins // No rules at all would admit every maintainer.
		}
		return rules
	}
	namespaces, err := db.All(ctx, tx, func(n *Namespace) []any { return []any{db.JSON(n)} }, `SELECT meta FROM attribute_namespaces`)
	for _, n := range namespaces {
		if err == nil && slices.ContainsFunc(n.Rules, names) {
			n.Rules = without(n.Rules)
			err = s.storeNamespace(ctx, tx, e.By, n)
		}
	}
	if err != nil {
		return err
	}
	definitions, err := db.All(ctx, tx, func(d *Definition) []any { return []any{db.JSON(d)} }, `SELECT meta FROM attribute_definitions`)
	for _, d := range definitions {
		if err == nil && slices.ContainsFunc(d.Rules, names) {
			d.Rules = without(d.Rules)
			err = s.storeDefinition(ctx, tx, e.By, d)
		}
	}
	return err
}
