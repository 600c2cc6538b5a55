package request_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestManyActionsTakeFewStatements(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		const count, mostEach = db.BatchSize + 10, 12
		ctx := t.Context()
		s.addGroup("team", "alice")
		s.Project("Admin", "stable", `<group groupid="team" role="maintainer"/><repository name="main"><arch>x86_64</arch><arch>aarch64</arch></repository>`)
		var actions strings.Builder
		for i := range count {
			name := fmt.Sprint("p", i)
			if s.Commit("bob", "home:bob/"+name, "a.changes", name); i%4 == 0 {
				s.Commit("alice", "stable/"+name, "a.changes", "old")
			}
			actions.WriteString(action("submit", "home:bob/"+name, "stable/"+name))
		}
		id, alice := s.create("bob", actions.String()), s.User("alice")
		var statements int
		s.Check(s.DB.Update(ctx, func(tx *db.Tx) error {
			err := s.Requests.AcceptTogether(ctx, tx, alice, []int64{id}, request.Reviewer{}, "")
			statements = tx.Statements()
			return err
		}))
		if t.Log(statements, "statements"); statements > count*mostEach || statements < count {
			t.Errorf("%d actions took %d statements", count, statements)
		}
		for i, a := range s.get(id).Actions {
			s.wantFile(a.Target.String()+"/a.changes", a.Target.Package)
			if updated := i%4 == 0; (a.Accepted.Rev == 2) != updated || a.Accepted.SrcMD5 == "" {
				t.Errorf("%s was accepted as %+v", a.Target, a.Accepted)
			}
		}
		for query, want := range map[string]int{
			`events WHERE kind = 'package.commit' AND payload LIKE '%"request":1%'`:                               count,
			`build_units WHERE name LIKE 'p%'`:                                                                    2 * count,
			`instance_statistics WHERE package > 0 AND project = (SELECT id FROM projects WHERE name = 'stable')`: count + 1,
		} {
			var got int
			if s.Check(s.DB.Row(ctx, `SELECT COUNT(*) FROM `+query).Scan(&got)); got != want {
				t.Errorf("%d rows of %s, want %d", got, query, want)
			}
		}
	})
}

// The lists of a long history are read in windows, which must not show.
func TestPagesAgreeWithTheWholeList(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.Project("Admin", "secret", byBob+`<access><disable/></access>`)
		s.addGroup("team", "carol")
		const count = 140
		for i := range count {
			d := request.Draft{Actions: []request.Action{{Type: request.Delete, Target: request.Place{Project: "stable", Package: "hello"}}}}
			switch {
			case i < 3 || i%20 == 18:
				d.Actions[0].Target, d.Reviewers = request.Place{Project: "home:carol"}, []request.Reviewer{{Group: "team"}}
			case i%3 == 1:
				d.Actions[0].Target = request.Place{Project: "secret"}
			}
			_, err := s.Requests.Create(t.Context(), s.User("bob"), d)
			s.Check(err)
		}
		carol := s.User("carol")
		for _, f := range []request.Filter{
			{}, {Project: "stable"}, {Project: "home:carol"}, {User: "bob"}, {User: "alice"}, {Group: "team"}, {Types: []request.Type{request.Delete}},
			{Match: `not(action/target/@project='stable')`}, {Match: `history/@who='bob' and review/@by_group='team'`}, {Match: `@id<3`},
		} {
			all, _, err := s.Requests.IDs(t.Context(), carol, f, request.Page{})
			s.Check(err)
			for _, p := range []request.Page{{Limit: 1}, {Limit: 1, Offset: 1, MostCounted: 1}, {Limit: 2, MostCounted: 5}, {Limit: 3, Offset: 4}, {Limit: 1, Offset: count}} {
				page, matches, err := s.Requests.IDs(t.Context(), carol, f, p)
				s.Check(err)
				counted, end := len(all), min(p.Offset+p.Limit, len(all))
				if p.MostCounted > 0 {
					counted = min(counted, max(p.MostCounted, end))
				}
				site.WantExactly(t, fmt.Sprint(f, p, page, matches), fmt.Sprint(f, p, all[min(p.Offset, end):end], counted))
			}
			if len(all) == 0 {
				t.Errorf("%+v finds nothing", f)
			}
		}
	})
}

func TestWebPagesSayWhereTheyStopCounting(t *testing.T) {
	s := newScene(t, site.New(t))
	s.create("bob", submitHello)
	s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error {
		const (
			numbers  = `WITH RECURSIVE n (i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 1025) `
			requests = `creator, created, title, description, priority, state, who, changed, comment, superseded_by, approver, accept_at, accept_as, actions`
			actions  = `position, type, source_project, source_package, source_repository, source_rev, target_project, target_package,
				target_repository, person, group_name, role, source_update, update_link, accepted, open`
		)
		return errors.Join(tx.Exec(t.Context(), numbers+`INSERT INTO requests (id, `+requests+`) SELECT i, `+requests+` FROM n, requests`),
			tx.Exec(t.Context(), numbers+`INSERT INTO request_actions (request, `+actions+`) SELECT i, `+actions+` FROM n, request_actions`))
	}))
	site.WantAll(t, s.Get("", "/project/requests/stable"), "More than 1,000 requests", `rel="next"`)
	site.WantAll(t, s.Get("", "/project/requests/stable?page=34"), "More than 1,020 requests", `rel="next"`)
	site.WantAll(t, s.Get("", "/project/requests/stable?page=35"), "1,021 to 1,025 of 1,025")
	webtest.Visit(t, s.Site, "alice").Open("/my/tasks").Want("Requests to you many")
	site.WantAll(t, s.Get("bob", "/request?project=stable"), `count="1025"`)
}
