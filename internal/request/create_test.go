package request_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func TestBadDraftsAreRefused(t *testing.T) {
	s := newScene(t, site.New(t))
	s.Commit("bob", "home:bob/same", "greeting", "hello\n")
	s.Commit("bob", "home:bob/broken", "_link", `<link project="stable" package="hello"><patches><apply name="fix"/></patches></link>`, "fix", "--- greeting\n+++ greeting\n@@ -1 +1 @@\n-no\n+yes\n")
	for _, c := range []struct {
		body   string
		status int
		says   string
	}{
		{`<request id="7">` + submitHello + `</request>`, 400, "the server assigns it"},
		{`<request creator="alice">` + submitHello + `</request>`, 403, "administrator"},
		{document(), 400, "missing_action"},
		{document(submitHello, `<state name="accepted"/>`), 400, "begins in the state new"},
		{document(submitHello, `<state name="new" approver="alice"/>`), 400, "no approver"},
		{document(submitHello, `<review state="accepted" by_user="alice"/>`), 400, "a review begins"},
		{document(submitHello, `<review state="new" by_user="nobody"/>`), 404, "nobody"},
		{document(submitHello, `<priority>now</priority>`), 400, "priority must be"},
		{document(submitHello, `<accept_at>soon</accept_at>`), 400, "soon"},
		{document(submitHello, `<accept_at>2001-01-01</accept_at>`), 400, "in the past"},
		{document(submitHello, `<accept_at>2999-01-01</accept_at>`), 403, "post_request_no_permission"},
		{document(submitHello, submitHello), 400, "conflicting_actions"},
		{document(submitHello, action("delete", "", "stable")), 400, "conflicting_actions"},
		{document(action("maintenance_incident", "home:bob/hello", "stable")), 400, "no_maintenance_release_target"},
		{document(action("maintenance_release", "home:bob", "")), 400, "is no incident"},
		{document(action("group", "", "")), 400, "unknown_action_type"},
		{document(action("submit", "home:bob/hello", "")), 404, "unknown_target_project"},
		{document(action("submit", "home:bob/hello", "nowhere")), 404, "nowhere"},
		{document(action("submit", "home:bob/nothing", "stable")), 404, "nothing"},
		{document(action("submit", "home:bob/hello", "stable/../x")), 400, "invalid_package_name"},
		{document(action("submit", "home:bob", "stable/hello")), 400, "whole project"},
		{document(action("submit", "home:bob/same", "stable/hello")), 400, "missing_action"},
		{document(action("submit", "home:bob/hello", "home:bob/hello")), 400, "itself"},
		{document(action("submit", "home:bob/broken", "stable/hello")), 400, "expand_error"},
		{document(action("submit", "home:bob/hello", "stable", sourceUpdate("shred"))), 400, "shred"},
		{document(action("submit", "home:bob/hello", "stable", "<options><makeoriginolder>true</makeoriginolder></options>")), 400, "makeoriginolder"},
		{document(action("submit", "stable/hello", "home:bob", sourceUpdate("cleanup"))), 403, "lacking_maintainership"},
		{document(action("submit", "stable/hello", "home:bob", sourceUpdate("update"))), 403, "lacking_maintainership"},
		{document(action("delete", "home:bob", "stable")), 400, "takes no source"},
		{document(action("delete", "", "stable/nothing")), 404, "nothing"},
		{document(`<action type="delete"><target project="stable" repository="gone"/></action>`), 404, "gone"},
		{document(action("add_role", "", "stable", `<person name="bob"/>`)), 400, "needs a role"},
		{document(action("add_role", "", "stable", `<person name="bob" role="king"/>`)), 404, "king"},
		{document(action("set_bugowner", "", "stable", `<group name="nobody"/>`)), 404, "nobody"},
		{document(action("change_devel", "home:bob/hello", "stable")), 400, "needs a target package"},
		{document(strings.Repeat(action("delete", "", "stable"), request.MaxActions+1)), 400, "at most 10000 actions"},
	} {
		s.Refused("bob", "POST /request?cmd=create", c.body, c.status, c.says)
	}
	s.Refused("", "POST /request?cmd=create", document(submitHello), 401)
	s.Refused("bob", "GET /request/x", "", 400, "is a number")
	site.WantAll(t, s.Get("Admin", "/request?view=collection"), `<collection matches="0"/>`)
}

func TestProjectIsExpandedAlongItsLinks(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.Commit("alice", "stable/idle", "a", "1\n")
		s.branch("hello", "greeting", "hi\n")
		s.branch("idle")
		doc := s.Must("bob", "POST /request?cmd=create&addrevision=1", document(action("submit", branches, "", sourceUpdate("noupdate"))))
		r := s.get(ids(doc)[0])
		if a := r.Actions[0]; len(r.Actions) != 1 || a.Target.String() != "stable/hello" || len(a.Rev) != 32 {
			t.Fatalf("the actions are %+v", r.Actions)
		}
		s.Commit("bob", branches+"/hello", "greeting", "too late\n")
		s.do("alice", r.ID, accept)
		s.wantFile("stable/hello/greeting", "hi\n")

		s.Commit("bob", "home:bob/other", "a", "1\n")
		r = s.get(s.create("bob", action("submit", "home:bob", "stable")))
		site.WantExactly(t, fmt.Sprint(r.Actions[0].Target, r.Actions[1].Target, r.Actions[1].Rev), "stable/hello stable/other")
	})
}

func TestAttributesOfTheTarget(t *testing.T) {
	s := newScene(t, site.New(t))
	create := "POST /request?cmd=create"
	s.setAttribute("stable/hello", "RejectRequests", "it stays", "delete")
	s.Refused("bob", create, document(action("delete", "", "stable/hello")), 403, "request_rejected", "it stays")

	s.setAttribute("stable", "EnforceRevisionsInRequests")
	if r := s.get(s.create("bob", submitHello)); len(r.Actions[0].Rev) != 32 {
		t.Errorf("the revision is %q", r.Actions[0].Rev)
	}

	s.setAttribute("stable", "CreatorCannotAcceptOwnRequests")
	s.Refused("alice", command(s.create("alice", submitHello), accept+"&force=1"), "", 403, "CreatorCannotAcceptOwnRequests")

	s.Project("Admin", "front", `<link project="stable"/>`)
	s.setAttribute("front", "DelegateRequestTarget")
	body := document(action("submit", "home:bob/hello", "front"))
	site.WantAll(t, s.Must("bob", create, body), `<target project="stable" package="hello"/>`)
	site.WantAll(t, s.Must("bob", create+"&ignore_delegate=1", body), `<target project="front" package="hello"/>`)

	s.setAttribute("stable", "InitializeDevelPackage")
	s.do("alice", s.create("bob", action("submit", "home:bob/hello", "stable/fresh")), accept)
	site.WantAll(t, s.Get("bob", "/source/stable/fresh/_meta"), `<devel project="home:bob" package="hello"/>`)
	site.WantAll(t, s.Get("bob", "/source/home:bob/hello"), `<linkinfo project="stable" package="fresh"`)

	s.setAttribute("stable", "RejectRequests", "frozen")
	s.Refused("bob", create, document(submitHello), 403, "request_rejected", "frozen")
}
