package request_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func TestWhoMayChangeTheState(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		id := s.create("bob", submitHello, "<description>Please</description>")
		s.create("bob", submitHello)
		for _, step := range []struct {
			state          request.State
			extra          string
			refused, login string
		}{
			{request.StateDeclined, "", "bob", "alice"},
			{request.StateNew, "", "carol", "bob"},
			{request.StateRevoked, "", "alice", "bob"},
			{request.StateNew, "", "alice", "bob"},
			{request.StateSuperseded, "&superseded_by=2", "carol", "alice"},
			{request.StateDeleted, "", "bob", "Admin"},
			{request.StateNew, "", "bob", "Admin"},
			{request.StateAccepted, "", "carol", "alice"},
		} {
			line := command(id, to(step.state)+step.extra)
			s.Refused(step.refused, line, "", 403, "post_request_no_permission")
			s.Must(step.login, line, "so be it <&>")
			s.want(id, step.state)
			s.Refused("Admin", line, "", 403)
			if !step.state.Pending() {
				s.Refused("Admin", command(id, accept), "", 403)
			}
		}
		s.Refused("Admin", command(id, to(request.StateNew)), "", 403, "cannot be undone")
		site.WantAll(t, s.Get("carol", "/request/1?withhistory=1"), "Request created", "Request got declined", "superseded by request 2", "so be it &lt;&amp;&gt;")
		site.WantNone(t, s.Get("carol", "/request/1"), "<history", "superseded_by")

		s.Refused("bob", command(2, to(request.StateSuperseded)), "", 403, "superseded_by")
		s.Refused("bob", command(2, to(request.StateSuperseded)+"&superseded_by=2"), "", 400, "itself")
		s.Refused("bob", command(2, to(request.StateSuperseded)+"&superseded_by=9"), "", 404)
		s.Refused("bob", command(2, to("lost")), "", 400, "lost")
		s.Refused("bob", command(2, to(request.StateRevoked)), "\x00", 400, "control characters")
		s.Refused("carol", command(2, "setpriority&priority=low"), "", 403)
		s.do("bob", 2, "setpriority&priority=critical")
		site.WantAll(t, s.Get("carol", "/request/2"), "<priority>critical</priority>")

		kinds, err := db.Column[string](t.Context(), s.DB, `SELECT DISTINCT kind FROM events WHERE kind LIKE 'request.%' ORDER BY kind`)
		s.Check(err)
		site.WantExactly(t, fmt.Sprint(kinds), "[request.change request.create request.state_change]")
	})
}

func TestDeletionClosesRequestsAndReviews(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.addGroup("team", "carol")
		s.Commit("bob", "home:bob/other", "a", "1\n")
		s.Commit("carol", "home:carol/judge", "a", "1\n")
		from, onto := s.create("bob", action("submit", "home:bob/other", "stable")), s.create("bob", submitHello)
		role := s.create("bob", action("add_role", "", "stable", `<group name="team" role="reader"/>`))
		judged := s.create("bob", action("submit", "home:bob/hello", "stable/third"),
			`<review by_project="home:carol" by_package="judge"/><review by_group="team"/>`)

		s.Must("bob", "DELETE /source/home:bob/other", "")
		s.Must("alice", "DELETE /source/stable/hello", "")
		s.Must("carol", "DELETE /source/home:carol/judge", "")
		s.Must("Admin", "DELETE /group/team", "")
		s.want(from, request.StateRevoked)
		s.want(onto, request.StateDeclined)
		s.want(role, request.StateDeclined)
		s.want(judged, request.StateNew, "package home:carol/judge obsoleted", "group team obsoleted")

		s.Must("bob", "DELETE /source/home:bob", "")
		s.want(onto, request.StateRevoked)
		site.WantExactly(t, s.get(judged).Comment, "The source project 'home:bob' has been removed")
	})
}

// runTask runs a periodic task to its end.
func (s scene) runTask(kind string) {
	s.t.Helper()
	ctx := s.t.Context()
	s.Check(s.DB.Update(ctx, func(tx *db.Tx) error { return tx.Enqueue(ctx, kind, "") }))
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		pending, err := db.Pending(ctx, s.DB, kind, "")
		if s.Check(err); !pending {
			return
		}
	}
	s.t.Fatalf("%s does not end", kind)
}

// lapse lets the time of all requests come.
func (s scene) lapse() {
	s.t.Helper()
	ctx := s.t.Context()
	s.Check(s.DB.Update(ctx, func(tx *db.Tx) error { return tx.Exec(ctx, `UPDATE requests SET accept_at = 1 WHERE accept_at > 0`) }))
	s.runTask("request_accept")
}

func TestAcceptAt(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		const later = "setacceptat&time=2999-01-01T00:00:00Z"
		s.Project("Admin", "lost", byAlice)
		id, lost := s.create("bob", submitHello), s.create("bob", action("submit", "home:bob/hello", "lost"))
		reviewed := s.create("alice", action("delete", "", "stable/hello"), `<review by_user="carol"/><accept_at>2999-01-01T00:00:00.5+00:00</accept_at>`)
		s.Refused("bob", command(id, later), "", 403)
		s.do("alice", id, later)
		s.do("alice", lost, later)
		site.WantAll(t, s.Get("bob", "/request/1"), "<accept_at>2999-01-01 00:00:00 UTC</accept_at>")
		s.runTask("request_accept")
		s.want(id, request.StateNew)

		s.Commit("bob", "home:bob/hello", "greeting", "unseen\n")
		s.Project("Admin", "lost", "")
		s.lapse()
		s.want(id, request.StateAccepted)
		s.wantFile("stable/hello/greeting", "hullo\n")
		s.want(reviewed, request.StateReview, "user carol new")
		s.want(lost, request.StateNew)
		site.WantAll(t, s.Get("bob", "/request/2?withhistory=1"), "Not accepted: No permission")
	})
}

func TestAutoCleanup(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		for _, name := range []string{"old", "kept", "renewed", "busy", "young"} {
			s.Project("bob", "home:bob:"+name, "")
			s.setAttribute("home:bob:"+name, "AutoCleanup", "2001-02-03 04:05:06 +0100")
		}
		s.setAttribute("home:bob:young", "AutoCleanup", "2999-01-01T00:00:00Z")
		s.create("bob", action("submit", "home:bob/hello", "home:bob:busy"))
		// Not before, as the task also runs once by itself after the start.
		s.Must("Admin", "PUT /configuration?cleanup_after_days=7", "")
		s.runTask("request_cleanup")
		s.runTask("request_cleanup")
		const kept, old, renewed = 2, 3, 4
		site.WantExactly(t, fmt.Sprint(ids(s.Get("bob", "/request?view=collection&types=delete"))), "[4 3 2]")
		if days := time.Until(s.get(old).AcceptAt).Hours() / 24; days < 6.9 || days > 7 {
			t.Errorf("it is accepted in %.1f days", days)
		}

		s.do("bob", kept, to(request.StateDeclined))
		s.setAttribute("home:bob:renewed", "AutoCleanup", "2999-01-01T00:00:00Z")
		s.lapse()
		s.runTask("request_cleanup")
		s.wantGone("home:bob:old")
		s.want(renewed, request.StateRevoked)
		site.WantAll(t, s.Get("bob", "/source"), "kept", "renewed", "busy", "young")
		site.WantAll(t, s.Get("bob", "/request?view=collection&states=new&types=delete"), `matches="0"`)
	})
}
