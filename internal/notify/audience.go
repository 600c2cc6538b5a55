package notify

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/request"
)

// hearer is a user or a group whom a notice concerns.
type hearer struct{ role, login, group string }

// audience gathers hearers. After an error it does nothing more.
type audience struct {
	ctx     context.Context
	q       db.Querier
	hearers []hearer
	seen    map[hearer]bool
	// asked spares a request with many actions the same questions about their project.
	asked map[question][]hearer
	err   error
}

type question struct {
	role string
	at   place
}

func (s *Service) audience(ctx context.Context) *audience {
	return &audience{ctx: ctx, q: s.db, seen: map[hearer]bool{}, asked: map[question][]hearer{}}
}

// of gives a notice the hearers who have a role in its topic, and returns it.
func (a *audience) of(n notice) ([]notice, error) {
	for _, role := range rolesOf(n.topic) {
		for _, h := range a.hearers {
			if h.role == role.Name {
				n.hearers = append(n.hearers, h)
			}
		}
	}
	return []notice{n}, a.err
}

func (a *audience) add(as Role, found ...hearer) {
	for _, h := range found {
		if h.role = as.Name; !a.seen[h] {
			a.seen[h], a.hearers = true, append(a.hearers, h)
		}
	}
}

// find runs a query for logins and groups.
func (a *audience) find(query string, args ...any) (found []hearer) {
	if a.err == nil {
		found, a.err = db.All(a.ctx, a.q, func(h *hearer) []any { return []any{&h.login, &h.group} }, query, args...)
	}
	return found
}

// holders returns those who have a role in a package, or else in its project, or else in the
// nearest project above that has any.
func (a *audience) holders(role string, at place) []hearer {
	found, known := a.asked[question{role, at}]
	if known {
		return found
	}
	const holders = `SELECT r.login, r.group_name FROM projects p JOIN project_roles r ON r.project = p.id WHERE p.name = $1 AND r.role = $2 AND r.package = `
	above := place{project: at.project}
	if at.pkg != "" {
		found = a.find(holders+`(SELECT k.id FROM packages k WHERE k.project = p.id AND k.name = $3) ORDER BY 2, 1`, at.project, role, at.pkg)
	} else {
		found = a.find(holders+`0 ORDER BY 2, 1`, at.project, role)
		above.project = at.project[:max(0, strings.LastIndexByte(at.project, ':'))]
	}
	if len(found) == 0 && above.project != "" {
		found = a.holders(role, above)
	}
	a.asked[question{role, at}] = found
	return found
}

// responsible adds the holders of a role at a place, and those of the package where it is developed.
func (a *audience) responsible(as Role, role string, at place) {
	if at.project == "" {
		return
	}
	a.add(as, a.holders(role, at)...)
	if at.pkg == "" || a.err != nil {
		return
	}
	var devel []place
	devel, a.err = db.All(a.ctx, a.q, func(at *place) []any { return []any{&at.project, &at.pkg} }, `SELECT k.devel_project, k.devel_package
		FROM projects p JOIN packages k ON k.project = p.id WHERE p.name = $1 AND k.name = $2 AND k.devel_project <> ''`, at.project, at.pkg)
	for _, at := range devel {
		a.add(as, a.holders(role, at)...)
	}
}

const watchers = `SELECT u.login, '' FROM watches w JOIN users u ON u.id = w.user_id WHERE `

// around adds those who answer for a place or watch it.
func (a *audience) around(at place) {
	for _, role := range []Role{maintainer, bugowner, reader} {
		a.responsible(role, role.Name, at)
	}
	const watching = watchers + `w.project = $1 AND w.package = $2 AND w.request = 0`
	if a.add(projectWatcher, a.find(watching, at.project, "")...); at.pkg != "" {
		a.add(packageWatcher, a.find(watching, at.project, at.pkg)...)
	}
}

// reviewers adds those who may give a review.
func (a *audience) reviewers(by request.Reviewer) {
	if by.Project == "" {
		a.add(reviewer, hearer{login: by.User, group: by.Group})
		return
	}
	a.add(reviewer, slices.Concat(a.holders(maintainer.Name, place{by.Project, by.Package}), a.holders(maintainer.Name, place{project: by.Project}))...)
}

// aroundRequest adds all who have to do with a request.
func (a *audience) aroundRequest(id int64, author string) {
	a.add(creator, hearer{login: author})
	a.add(requestWatcher, a.find(watchers+`w.project = '' AND w.package = '' AND w.request = $1`, id)...)
	a.side(id, "target", targetMaintainer, targetProjectWatcher, targetPackageWatcher)
	a.side(id, "source", sourceMaintainer, sourceProjectWatcher, sourcePackageWatcher)
	if a.err != nil {
		return
	}
	var reviews []request.Reviewer
	reviews, a.err = db.All(a.ctx, a.q, func(by *request.Reviewer) []any { return []any{&by.User, &by.Group, &by.Project, &by.Package} },
		`SELECT by_user, by_group, by_project, by_package FROM request_reviews WHERE request = $1 ORDER BY id`, id)
	for _, by := range reviews {
		a.reviewers(by)
	}
}

// side adds the maintainers and watchers of all sources or all targets of a request.
func (a *audience) side(id int64, side string, maintains, watchesProject, watchesPackage Role) {
	places := `SELECT DISTINCT ` + side + `_project AS project, ` + side + `_package AS package FROM request_actions WHERE request = $1 AND ` + side + `_project <> ''`
	watching := `SELECT DISTINCT u.login, '' FROM (` + places + `) AS d JOIN watches w ON w.project = d.project JOIN users u ON u.id = w.user_id WHERE `
	a.add(watchesProject, a.find(watching+`w.package = ''`, id)...)
	a.add(watchesPackage, a.find(watching+`w.package = d.package AND w.package <> ''`, id)...)
	if a.err != nil {
		return
	}
	var all []place
	all, a.err = db.All(a.ctx, a.q, func(at *place) []any { return []any{&at.project, &at.pkg} }, places, id)
	for _, at := range all {
		a.responsible(maintains, maintainer.Name, at)
	}
}
