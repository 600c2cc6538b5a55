package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/project"
)

func (s *Service) hearPeople() {
	onMeta(s, true, func(e project.Created) project.PackageChange { return project.PackageChange{Change: e.Change} })
	onMeta(s, false, func(e project.Updated) project.PackageChange { return project.PackageChange{Change: e.Change} })
	onMeta(s, true, func(e project.PackageCreated) project.PackageChange { return e.PackageChange })
	onMeta(s, false, func(e project.PackageUpdated) project.PackageChange { return e.PackageChange })
	hear(s, forPeople, func(_ context.Context, e rolesChanged) ([]notice, error) {
		return slices.Concat(e.notices(e.Given, roleGiven, "relationship.create", "%s made %s %s of %s"),
			e.notices(e.Taken, roleTaken, "relationship.delete", "%s removed %s as %s of %s")), nil
	})
	hear(s, forPeople, func(_ context.Context, e account.GroupUpdated) ([]notice, error) {
		return slices.Concat(membersChanged(e, e.Added, memberAdded, "group.member_add", "%s added you to the group %s"),
			membersChanged(e, e.Removed, memberRemoved, "group.member_remove", "%s removed you from the group %s")), nil
	})
	hear(s, forPeople, s.caseChanged, "moderation."+moderation.KindReport, "moderation."+moderation.KindDecision, "moderation."+moderation.KindAppeal)
}

// relationship is a role that a user or a group has.
type relationship struct {
	Role  string `json:"role"`
	User  string `json:"user,omitempty"`
	Group string `json:"group,omitempty"`
}

// rolesChanged is the event of meta that gives roles, or takes them away.
type rolesChanged struct {
	project.PackageChange
	Given []relationship `json:"given,omitempty"`
	Taken []relationship `json:"taken,omitempty"`
}

func (rolesChanged) Kind() string { return "relationship.change" }

// onMeta emits rolesChanged while the meta before the change is still the last but one.
func onMeta[E event.Event](s *Service, created bool, change func(E) project.PackageChange) {
	event.Subscribe(s.o.Events, func(ctx context.Context, tx *db.Tx, e E) error {
		c := change(e)
		c.Comment = ""
		is, err := db.All(ctx, tx, func(r *relationship) []any { return []any{&r.Role, &r.User, &r.Group} },
			`SELECT role, login, group_name FROM project_roles WHERE project = $1 AND package = $2 ORDER BY role, login, group_name`, c.ProjectID, c.PackageID)
		var was []relationship
		if err == nil && !created {
			was, err = formerRoles(ctx, tx, c)
		}
		given, taken := missing(is, was), missing(was, is)
		if err != nil || len(given)+len(taken) == 0 {
			return err
		}
		return s.o.Events.Emit(ctx, tx, rolesChanged{c, given, taken})
	})
}

func formerRoles(ctx context.Context, q db.Querier, c project.PackageChange) (was []relationship, err error) {
	var roles obsxml.Roles
	if err = project.FormerMeta(ctx, q, c.ProjectID, c.PackageID, &roles); errors.Is(err, db.ErrNoRows) {
		return nil, nil
	}
	for _, r := range roles.Persons {
		was = append(was, relationship{Role: r.Role, User: r.Login})
	}
	for _, r := range roles.Groups {
		was = append(was, relationship{Role: r.Role, Group: r.Group})
	}
	return was, err
}

// missing returns those of some that others lacks.
func missing(some, others []relationship) []relationship {
	return slices.DeleteFunc(slices.Clone(some), func(r relationship) bool { return slices.Contains(others, r) })
}

func (e rolesChanged) notices(changed []relationship, topic, key, title string) (all []notice) {
	at, id := place{e.Project, e.Package}, e.PackageID
	if id == 0 {
		id = e.ProjectID
	}
	for _, r := range changed {
		whom := r.User
		if r.Group != "" {
			whom = "the group " + r.Group
		}
		all = append(all, notice{
			key: key, topic: topic, who: e.User, scope: scope{place: at}, title: fmt.Sprintf(title, e.User, whom, r.Role, at), link: at.page(),
			payload: fields{"who": e.User, "user": r.User, "group": r.Group, "project": e.Project, "package": e.Package, "role": r.Role, "notifiable_id": id},
			hearers: []hearer{{holder.Name, r.User, r.Group}},
		})
	}
	return all
}

func membersChanged(e account.GroupUpdated, logins []string, topic, key, title string) (all []notice) {
	for _, login := range logins {
		all = append(all, notice{
			key: key, topic: topic, who: e.By, title: fmt.Sprintf(title, e.By, e.Group), link: page("/groups", e.Group),
			payload: fields{"group": e.Group, "member": login, "who": e.By},
			hearers: []hearer{{role: member.Name, login: login}},
		})
	}
	return all
}

// caseChanged names neither the subject nor who acted: the parties of a case may not know of each other.
func (s *Service) caseChanged(ctx context.Context, e moderation.Changed) ([]notice, error) {
	n := notice{scope: scope{report: e.Case}, link: page("/reports", decimal(e.Case)), payload: fields{"id": e.Case}, letter: letter{Thread: "case " + decimal(e.Case)}}
	const moderators = `SELECT login, '' FROM users WHERE login <> $1 AND (admin OR login IN (SELECT login FROM moderation_marks WHERE mark = 'moderator'))`
	a := s.audience(ctx)
	switch e.Step {
	case moderation.KindReport:
		n.topic, n.title = reportMade, fmt.Sprintf("Case %d has a new report", e.Case)
		a.add(moderator, a.find(moderators, e.By)...)
	case moderation.KindAppeal:
		n.topic, n.title = decisionContested, fmt.Sprintf("The decision in case %d is appealed", e.Case)
		a.add(moderator, a.find(moderators, e.By)...)
	default:
		n.topic, n.title = decisionMade, fmt.Sprintf("Case %d is decided: %s", e.Case, e.Label)
		a.add(party, a.find(`SELECT login, '' FROM moderation_parties WHERE login <> $1 AND case_id = $2 AND told`, e.By, e.Case)...)
	}
	return a.of(n)
}
