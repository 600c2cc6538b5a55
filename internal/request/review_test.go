package request_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func review(state request.State, by string) string {
	return "changereviewstate&newstate=" + string(state) + "&" + by
}

func TestDefaultReviewers(t *testing.T) {
	s := newScene(t, site.New(t))
	s.addGroup("team", "carol")
	s.want(s.create("carol", submitHello), request.StateReview, "package home:bob/hello new")
	s.setAttribute("home:bob", "ApprovedRequestSource")
	s.want(s.create("carol", submitHello), request.StateNew)

	s.Commit("carol", "home:carol/hello", "a", "1\n")
	s.Package("alice", "stable/hello", `<title/><description/><devel project="home:carol"/>`)
	s.want(s.create("bob", action("change_devel", "home:bob/hello", "stable/hello")), request.StateReview, "package home:carol/hello new")

	s.Project("alice", "stable", byAlice+`<person userid="carol" role="reviewer"/><group groupid="team" role="reviewer"/>`)
	s.Package("alice", "stable/hello", `<title/><description/><person userid="carol" role="reviewer"/><person userid="alice" role="reviewer"/>`)
	s.want(s.create("bob", submitHello), request.StateReview, "user carol new", "user alice new", "group team new")
}

func TestReviewsHoldARequest(t *testing.T) {
	each(t, func(t *testing.T, s scene) {
		s.addGroup("team", "carol")
		id := s.create("bob", submitHello)
		s.Refused("carol", command(id, "addreview&by_user=carol"), "", 403, "add_review_not_permitted")
		s.Refused("bob", command(id, "addreview&by_package=hello"), "", 400, "by_project")
		s.Refused("bob", command(id, "addreview&by_group=nobody"), "", 404, "nobody")
		s.do("bob", id, "addreview&by_group=team")
		s.do("carol", id, "addreview&by_project=stable")
		s.do("alice", id, "addreview&by_project=stable")
		s.Refused("alice", command(id, accept), "", 403, "review state")

		s.Refused("bob", command(id, review(request.StateAccepted, "by_group=team")), "", 403, "review_change_state_no_permission")
		s.Refused("carol", command(id, review(request.StateAccepted, "by_project=stable")), "", 403)
		s.Refused("bob", command(id, review(request.StateAccepted, "by_user=bob")), "", 404, "no review by user bob")
		s.do("carol", id, review(request.StateAccepted, "by_group=team"))
		s.do("alice", id, review(request.StateDeclined, "by_project=stable"))
		s.want(id, request.StateDeclined, "group team accepted", "project stable declined")
		s.do("bob", id, to(request.StateNew))
		s.want(id, request.StateReview, "group team accepted", "project stable new")
		s.do("alice", id, review(request.StateAccepted, "by_project=stable"))
		s.want(id, request.StateNew, "group team accepted", "project stable accepted")
		s.do("carol", id, review(request.StateNew, "by_group=team"))
		s.want(id, request.StateReview, "group team new", "project stable accepted")
		site.WantAll(t, s.Get("bob", "/request/1?withfullhistory=1"), "Review got declined", "Review got reopened", "Request got reviewed")
		site.WantNone(t, s.Get("bob", "/request/1?withhistory=1"), "Review got")
		s.do("alice", id, accept+"&force=1")
		s.Refused("Admin", command(id, review(request.StateDeclined, "by_group=team")), "", 403)
	})
}

func TestDelegation(t *testing.T) {
	s := newScene(t, site.New(t))
	s.addGroup("team", "carol")
	id := s.create("bob", submitHello, `<review by_group="team"/>`)
	const assign = "assignreview&by_group=team&reviewer=alice"
	s.Refused("bob", command(id, assign), "", 403)
	s.Refused("carol", command(id, assign+"&revert=1"), "", 404)
	s.do("carol", id, assign)
	s.want(id, request.StateReview, "group team accepted", "user alice new")
	s.Refused("bob", command(id, assign+"&revert=1"), "", 403)
	s.do("alice", id, assign+"&revert=1")
	s.want(id, request.StateReview, "group team new", "user alice obsoleted")
	s.do("carol", id, assign)
	s.do("alice", id, review(request.StateAccepted, "by_user=alice"))
	s.want(id, request.StateNew, "group team accepted", "user alice obsoleted", "user alice accepted")
}

func TestApproval(t *testing.T) {
	s := newScene(t, site.New(t))
	id := s.create("bob", submitHello)
	s.Refused("alice", command(id, "approve"), "", 400, "not in review")
	s.do("bob", id, "addreview&by_user=carol")
	s.Refused("bob", command(id, "approve"), "", 403)
	s.do("alice", id, "approve")
	s.Refused("bob", command(id, "cancelapproval"), "", 403)
	s.do("alice", id, "cancelapproval")

	s.do("alice", id, "approve")
	s.do("carol", id, review(request.StateDeclined, "by_user=carol"))
	s.do("bob", id, to(request.StateNew))
	site.WantExactly(t, s.get(id).Approver, "")

	s.do("alice", id, "approve")
	s.Commit("bob", "home:bob/hello", "greeting", "unseen\n")
	s.do("carol", id, review(request.StateAccepted, "by_user=carol"))
	site.WantAll(t, s.Get("bob", "/request/1"), `<state name="accepted" who="alice"`, `approver="alice"`)
	s.wantFile("stable/hello/greeting", "hullo\n")
}
