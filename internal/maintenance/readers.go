package maintenance

import (
	"context"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// reader is a user or a group.
type reader struct{ login, group string }

func (r reader) is(roles obsxml.Roles, role string) bool {
	return slices.Contains(roles.Persons, obsxml.Role{Login: r.login, Role: role}) || slices.Contains(roles.Groups, obsxml.GroupRole{Group: r.group, Role: role})
}

func (s *Service) subscribeReaders() {
	event.Subscribe(s.o.Events, s.requestMoved)
	event.Subscribe(s.o.Events, s.reviewWanted)
	event.Subscribe(s.o.Events, func(ctx context.Context, tx *db.Tx, e project.Undeleted) error {
		return s.hideAgain(ctx, tx, e.User, e.Project)
	})
	event.Subscribe(s.o.Events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		// It may have the id of a deleted project.
		return tx.Exec(ctx, `DELETE FROM maintenance_readers WHERE project = $1`, e.ProjectID)
	})
}

// askedBy returns the maintainers and reviewers of the maintenance project that target is, or is an incident of.
func (s *Service) askedBy(ctx context.Context, q db.Querier, target string) (all []reader, err error) {
	team, err := s.o.Projects.ByName(ctx, q, target)
	if err != nil {
		return nil, fault.UnlessMissing(err)
	}
	if in, err := s.asIncident(ctx, q, team); err == nil {
		team = in.team
	} else if fault.UnlessRefused(err) != nil {
		return nil, err
	}
	asked := func(role string) bool { return role == obsxml.Maintainer || role == obsxml.Reviewer }
	for _, r := range team.Meta.Persons {
		if asked(r.Role) {
			all = append(all, reader{login: r.Login})
		}
	}
	for _, r := range team.Meta.Groups {
		if asked(r.Role) {
			all = append(all, reader{group: r.Group})
		}
	}
	return all, nil
}

// showTo makes those whom a request to target asks readers of a hidden project, if that is actor's to decide.
func (s *Service) showTo(ctx context.Context, tx *db.Tx, actor account.User, name, target string) error {
	p, err := s.o.Projects.CheckMaintainer(ctx, tx, actor, name)
	if err != nil || !p.Hidden() {
		return fault.UnlessRefused(err)
	}
	asked, err := s.askedBy(ctx, tx, target)
	if err != nil {
		return err
	}
	_, err = s.o.Projects.Rewrite(ctx, tx, actor, name, "Let "+target+" read what it is asked to take", func(meta *obsxml.Project) error {
		for _, r := range asked {
			switch {
			case r.is(meta.Roles, obsxml.Reader):
				continue
			case r.login != "":
				meta.Persons = append(meta.Persons, obsxml.Role{Login: r.login, Role: obsxml.Reader})
			default:
				meta.Groups = append(meta.Groups, obsxml.GroupRole{Group: r.group, Role: obsxml.Reader})
			}
			err := tx.Exec(ctx, `INSERT INTO maintenance_readers (project, login, group_name) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, p.ID, r.login, r.group)
			if err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// requestMoved takes the readers away when a request for an incident is given up, and brings them
// back with it. Once it is accepted they stay, or the team would lose sight of what it has taken.
func (s *Service) requestMoved(ctx context.Context, tx *db.Tx, e request.StateChanged) error {
	if e.State.Open() == e.OldState.Open() {
		return nil
	}
	routes, err := db.All(ctx, tx, func(r *[2]string) []any { return []any{&r[0], &r[1]} },
		`SELECT DISTINCT source_project, target_project FROM request_actions WHERE request = $1 AND type = $2 ORDER BY 1, 2`, e.ID, request.MaintenanceIncident)
	for i := 0; i < len(routes) && err == nil; i++ {
		switch name, target := routes[i][0], routes[i][1]; {
		case e.State == request.StateAccepted:
			err = s.keepReaders(ctx, tx, name, target)
		case e.State.Open():
			var actor account.User
			if actor, err = s.o.Accounts.ByLogin(ctx, tx, e.Who); err == nil {
				err = s.showTo(ctx, tx, actor, name, target)
			}
		default:
			err = s.hideAgain(ctx, tx, e.Who, name)
		}
	}
	return err
}

const deleteReader = `DELETE FROM maintenance_readers WHERE project = (SELECT id FROM projects WHERE name = $1) AND login = $2 AND group_name = $3`

func (s *Service) keepReaders(ctx context.Context, tx *db.Tx, name, target string) error {
	asked, err := s.askedBy(ctx, tx, target)
	for i := 0; i < len(asked) && err == nil; i++ {
		err = tx.Exec(ctx, deleteReader, name, asked[i].login, asked[i].group)
	}
	return err
}

// hideAgain takes from a project the readers that showTo has added, and that no open request needs.
func (s *Service) hideAgain(ctx context.Context, tx *db.Tx, login, name string) error {
	added, err := db.All(ctx, tx, func(r *reader) []any { return []any{&r.login, &r.group} },
		`SELECT r.login, r.group_name FROM projects p JOIN maintenance_readers r ON r.project = p.id WHERE p.name = $1 AND NOT p.deleted`, name)
	if err != nil || len(added) == 0 {
		return err
	}
	targets, err := db.Column[string](ctx, tx, `SELECT DISTINCT a.target_project FROM request_actions a JOIN requests r ON r.id = a.request
		WHERE a.source_project = $1 AND a.open = TRUE AND a.type = $2 AND r.state IN ('new', 'review', 'declined')`, name, request.MaintenanceIncident)
	for i := 0; i < len(targets) && err == nil; i++ {
		var asked []reader
		asked, err = s.askedBy(ctx, tx, targets[i])
		added = slices.DeleteFunc(added, func(r reader) bool { return slices.Contains(asked, r) })
	}
	for i := 0; i < len(added) && err == nil; i++ {
		err = tx.Exec(ctx, deleteReader, name, added[i].login, added[i].group)
	}
	if err != nil {
		return err
	}
	_, err = s.o.Projects.Rewrite(ctx, tx, deputy(login), name, "Its request for an incident has been given up", func(meta *obsxml.Project) error {
		meta.Persons = slices.DeleteFunc(meta.Persons, func(r obsxml.Role) bool {
			return r.Role == obsxml.Reader && slices.Contains(added, reader{login: r.Login})
		})
		meta.Groups = slices.DeleteFunc(meta.Groups, func(r obsxml.GroupRole) bool {
			return r.Role == obsxml.Reader && slices.Contains(added, reader{group: r.Group})
		})
		return nil
	})
	return err
}

// reviewWanted refuses a review of an update that its reviewer could not see. To pass the reviewer
// over would let the update out unreviewed, and to let them in is for those who hold the secret.
func (s *Service) reviewWanted(ctx context.Context, tx *db.Tx, e request.ReviewWanted) error {
	i := slices.IndexFunc(e.Actions, func(a request.ChangeAction) bool { return request.Action{Type: a.Type}.IsMaintenance() })
	if i < 0 || e.Project != "" {
		return nil
	}
	if public, err := s.sees(ctx, tx, account.User{}, e.ID); public || err != nil {
		return err
	}
	logins, err := db.Column[string](ctx, tx, `SELECT login FROM users WHERE login = $1
		OR id IN (SELECT m.user_id FROM user_groups g JOIN group_members m ON m.group_id = g.id WHERE g.name = $2)`, e.User, e.Group)
	if err != nil {
		return err
	}
	if seen, err := s.anySees(ctx, tx, logins, e.ID); seen || err != nil {
		return err
	}
	// One who asks without seeing the request, as by handing a staging workflow on, is not to learn of it.
	if seen, err := s.anySees(ctx, tx, []string{e.Who}, e.ID); !seen {
		return err
	}
	return fault.Conflict("reviewer_cannot_see", "the request needs the review of %s, from whom it would be hidden: give them a role, such as reader, in %s and in any other hidden project that it names",
		e.Reviewer, e.Actions[i].SourceProject)
}

func (s *Service) anySees(ctx context.Context, q db.Querier, logins []string, id int64) (bool, error) {
	for _, login := range logins {
		user, err := s.o.Accounts.ByLogin(ctx, q, login)
		if fault.Missing(err) {
			continue
		} else if err != nil {
			return false, err
		}
		if seen, err := s.sees(ctx, q, user, id); seen || err != nil {
			return seen, err
		}
	}
	return false, nil
}

func (s *Service) sees(ctx context.Context, q db.Querier, user account.User, id int64) (bool, error) {
	visible, err := s.o.Requests.Visible(ctx, q, user, []int64{id})
	return visible[id], err
}
