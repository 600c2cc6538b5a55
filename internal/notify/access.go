package notify

import (
	"context"
	"errors"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// scope is what one must be able to read to be told of a notice: all that is set in it.
type scope struct {
	place
	// sources asks for those of the place, and not only that one may know of it.
	sources bool
	// other is a second project.
	other string
	// report is a moderators' case.
	request, comment, report int64
}

// stranger stands for readers who are not known, as on the bus or a mailing list. It has no role.
var stranger = account.User{Login: "_stranger"}

// mayRead reports whether a user may be told of a scope now.
func (s *Service) mayRead(ctx context.Context, user account.User, sc scope) (bool, error) {
	err := s.checkRead(ctx, user, sc)
	if fault.KindOf(err) != 0 || errors.Is(err, db.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}

func (s *Service) checkRead(ctx context.Context, user account.User, sc scope) (err error) {
	if sc.comment != 0 {
		err = s.db.Row(ctx, `SELECT c.id FROM comments c WHERE c.id = $1 AND `+commentStands, sc.comment).Scan(new(int64))
	}
	if err == nil && sc.request != 0 {
		err = s.o.Requests.CheckRead(ctx, s.db, user, sc.request)
	}
	if err == nil && sc.report != 0 {
		_, err = s.o.Moderation.File(ctx, user, sc.report)
	}
	if err == nil && sc.other != "" {
		_, err = s.o.Projects.Get(ctx, user, sc.other, true)
	}
	if err != nil || sc.project == "" {
		return err
	}
	// What has been deleted keeps its protection.
	var at project.Place
	if at.Project, err = s.o.Projects.Get(ctx, user, sc.project, true); err != nil || !sc.sources {
		return err
	}
	if sc.pkg != "" {
		if at.Package, err = s.o.Projects.CheckReadDeleted(ctx, s.db, user, sc.project, sc.pkg); err != nil {
			return err
		}
	}
	return s.o.Projects.CheckSource(ctx, s.db, user, at)
}

// commentStands holds for the row c of comments unless it has been deleted or hidden.
const commentStands = `c.login <> '' AND NOT c.hidden`

// shown is mayRead as a condition on the rows f of notifications and n of notices, for actor's own.
func (s *Service) shown(ctx context.Context, actor account.User) (condition string, args []any, err error) {
	if err := actor.RequireLogin(); err != nil {
		return "", nil, err
	}
	condition, args = `f.user_id = $1 AND (n.comment = 0 OR EXISTS (SELECT 1 FROM comments c WHERE c.id = n.comment AND `+commentStands+`))`, []any{actor.ID}
	if actor.Admin {
		return condition, args, nil
	}
	readable, args := project.Readable(actor, "p", append(args, actor.Login))
	condition += ` AND NOT EXISTS (SELECT 1 FROM projects p WHERE p.name = n.project AND NOT (` + readable + `))
		AND (n.request = 0 OR NOT EXISTS (SELECT 1 FROM request_projects named JOIN projects p ON p.id = named.project
			WHERE named.request = n.request AND NOT (` + readable + `)))
		AND (n.case_id = 0 OR EXISTS (SELECT 1 FROM moderation_marks WHERE login = $2 AND mark = 'moderator')
			OR EXISTS (SELECT 1 FROM moderation_parties WHERE login = $2 AND case_id = n.case_id AND told))`
	closed, err := s.closedSources(ctx, actor)
	if len(closed) > 0 {
		var list string
		list, args = db.In(args, closed)
		condition += ` AND NOT (n.sources AND (n.project || '/' || n.package) IN ` + list + `)`
	}
	return condition, args, err
}

// closedSources names the packages of actor's notifications whose sources actor may no longer read.
// Every page needs them, so SQL leaves only those that are protected at all, and most of those are
// settled by one question about their project.
func (s *Service) closedSources(ctx context.Context, actor account.User) (closed []string, err error) {
	type candidate struct {
		place
		// own says that the package has a flag or roles of its own.
		own bool
	}
	all, err := db.All(ctx, s.db, func(c *candidate) []any { return []any{&c.project, &c.pkg, &c.own} },
		`SELECT d.project, d.package, k.meta LIKE $2 OR EXISTS (SELECT 1 FROM project_roles WHERE package = k.id)
		FROM (SELECT DISTINCT n.project, n.package FROM notifications f JOIN notices n ON n.id = f.notice WHERE f.user_id = $1 AND f.sources) AS d
		JOIN projects p ON p.name = d.project JOIN packages k ON k.project = p.id AND k.name = d.package
		WHERE p.meta LIKE $2 OR k.meta LIKE $2`, actor.ID, "%<"+string(obsxml.SourceAccess)+"%")
	type standing struct{ maintains, reads bool }
	known := map[string]standing{}
	for _, c := range all {
		in, asked := known[c.project]
		if !asked {
			if in.maintains, err = s.maintains(ctx, actor, c.project); err == nil {
				in.reads, err = s.mayRead(ctx, actor, scope{place: place{project: c.project}, sources: true})
			}
			known[c.project] = in
		}
		ok := in.maintains || in.reads && !c.own
		if !ok && c.own && err == nil {
			ok, err = s.mayRead(ctx, actor, scope{place: c.place, sources: true})
		}
		if err != nil {
			return nil, err
		} else if !ok {
			closed = append(closed, c.String())
		}
	}
	return closed, err
}

// maintains reports whether a user has a maintainer's rights in a project, which may be deleted.
func (s *Service) maintains(ctx context.Context, user account.User, name string) (bool, error) {
	p, err := s.o.Projects.Get(ctx, user, name, true)
	if fault.KindOf(err) != 0 {
		return false, nil
	} else if err != nil || user.AdminIn(name) {
		return err == nil, err
	}
	return s.o.Projects.HasRole(ctx, s.db, user, p, nil, obsxml.Maintainer)
}

// readerOf returns the user of a login, if the account can be used and may be told of a scope.
func (s *Service) readerOf(ctx context.Context, login string, sc scope) (user account.User, ok bool, err error) {
	if user, err = s.o.Accounts.Active(ctx, s.db, login); fault.KindOf(err) != 0 {
		return user, false, nil
	} else if err != nil {
		return user, false, err
	}
	ok, err = s.mayRead(ctx, user, sc)
	return user, ok, err
}
