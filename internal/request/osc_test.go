package request_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/request"
)

func withOsc(t *testing.T, test func(t *testing.T, s scene, alice, bob *osc.Client)) {
	t.Parallel()
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := newScene(t, site.New(t))
		test(t, s, s.Osc(v, "alice"), s.Osc(v, "bob"))
	})
}

func TestOscSubmitsAndDecides(t *testing.T) {
	withOsc(t, func(t *testing.T, s scene, alice, bob *osc.Client) {
		s.branch("hello", "greeting", "hi\n")
		site.WantAll(t, bob.Run("sr", "-m", "First try", branches, "hello", "stable"), "created request id 1")
		site.WantAll(t, alice.Run("request", "list", "stable"), "State:new", "First try")
		site.WantAll(t, alice.Run("request", "show", "-d", "1"), "First try", "+hi")
		alice.Run("request", "checkout", "1")
		site.WantExactly(t, alice.ReadFile(branches+"/hello/greeting"), "hi\n")
		alice.Run("request", "decline", "-m", "Too short", "1")
		site.WantAll(t, bob.Run("my", "rq"), "Declined requests", "Too short")

		s.Commit("bob", branches+"/hello", "greeting", "hi there\n")
		bob.Run("sr", "--yes", "-m", "Longer", branches, "hello", "stable")
		s.want(1, request.StateSuperseded)
		bob.Run("request", "revoke", "-m", "Wait", "2")
		bob.Run("request", "reopen", "-m", "Go", "2")
		bob.Run("request", "prioritize", "-m", "Soon", "2", "important")
		alice.Run("request", "accept", "-m", "Thanks", "2")
		s.wantFile("stable/hello/greeting", "hi there\n")
		s.wantGone(branches)
		site.WantAll(t, bob.Run("request", "log", "2"), "accepted | alice", "revoked | bob", "moderate => important")
	})
}

func TestOscReviews(t *testing.T) {
	withOsc(t, func(t *testing.T, s scene, alice, bob *osc.Client) {
		s.create("bob", submitHello)
		s.create("bob", submitHello, `<review by_user="alice"/>`)
		bob.Run("review", "add", "-m", "Look", "-U", "alice", "1")
		site.WantAll(t, alice.Run("review", "list", "-U", "alice"), "State:review")
		alice.Run("review", "decline", "-m", "No", "1")
		s.want(1, request.StateDeclined, "user alice declined")
		alice.Run("review", "supersede", "-m", "See there", "2", "1")
		s.want(2, request.StateSuperseded, "user alice superseded")

		s.do("bob", 1, to(request.StateNew))
		s.do("alice", 1, review(request.StateAccepted, "by_user=alice"))
		alice.Run("review", "reopen", "-m", "Once more", "-U", "alice", "1")
		alice.Run("request", "approve", "-m", "Fine", "1")
		alice.Run("request", "cancelapproval", "-m", "Not so fast", "1")
		alice.Run("review", "accept", "-m", "Good", "1")
		s.want(1, request.StateNew, "user alice accepted")
		alice.Input("y\n").Run("request", "approvenew", "-m", "All", "stable")
		s.want(1, request.StateAccepted, "user alice accepted")
	})
}

func TestOscCreatesEveryAction(t *testing.T) {
	t.Parallel()
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := newScene(t, site.New(t))
		admin, bob := s.Osc(v, "Admin"), s.Osc(v, "bob")
		bob.Run("dr", "-m", "Away", "stable", "hello")
		bob.Run("cr", "-m", "Mine", "stable", "hello", "home:bob")
		bob.Run("reqms", "-m", "Let me", "stable", "hello")
		bob.Run("reqbs", "-m", "Blame me", "stable")
		creq := bob.Run
		if v == osc.V0 {
			creq = bob.Fail // It exits with the new id as its error.
		}
		creq("creq", "-m", "Both", "-a", "submit", "home:bob", "hello", "stable", "-a", "add_role", "bob", "reader", "stable")
		bob.Run("dr", "-m", "Soon", "--accept-in-hours", "2", "home:bob", "hello")
		admin.Run("request", "wipe", "-m", "Spam", "1")
		var got []string
		for id := range int64(6) {
			r := s.get(id + 1)
			for _, a := range r.Actions {
				got = append(got, strings.TrimSpace(fmt.Sprintln(r.State, a.Type, a.Target, a.Role+r.AcceptAs)))
			}
		}
		site.WantExactly(t, strings.Join(got, "\n"), `deleted delete stable/hello
new change_devel stable/hello
new add_role stable/hello maintainer
new set_bugowner stable
new submit stable/hello
new add_role stable reader
new delete home:bob/hello bob`)
		site.WantAll(t, bob.Run("request", "list", "-U", "bob"), "Mine", "Let me", "Blame me", "Both", "Soon")
	})
}
