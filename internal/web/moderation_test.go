package web_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

const thread = "/talk?project=home%3Aalice"

func TestComments(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	alice, bob := webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob")
	bob.Open(thread).Form("Comment").Set("text", "bell\a and more").Refused("control")
	bob.Open(thread).Form("Comment").Set("text", "Is it *ripe*?").Send().Want("Is it ripe?").Form("Save comment").Set("text", "Is it sweet?").Send().
		Click("edited").Want("Is it sweet?", "An earlier text", "Is it ripe?")
	alice.Open(thread).WantNone("Save comment").Form("Send reply").Set("text", "Very.").Send()
	site.WantAll(t, s.Get("bob", "/comments/project/home:alice"), `parent="1"`)
	webtest.Visit(t, s, "").Open(thread).Want("Very.", "Log in to comment").WantNone("<textarea")

	alice.Open("/users/bob").Form("Block").Send()
	alice.Open(thread).Want("You have blocked bob")
	alice.Open("/my/account").Form("Unblock bob").Send()
	alice.Open(thread).WantNone("You have blocked").Form("Delete comment").Send().Want("This comment has been deleted", "Very.").WantNone("sweet")

	for i := range comment.MaxWindow {
		_, err := s.Comments.Add(t.Context(), s.User("bob"), comment.Subject{Project: "home:alice"}, 0, fmt.Sprint("remark ", i))
		s.Check(err)
	}
	bob.Open(thread).Want("remark 0", "remark 99").WantNone("Very.").Click("2 earlier comments").Want("Very.")
}

func TestModeration(t *testing.T) {
	t.Parallel()
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.AddUsers("carol")
		s.Check(s.Moderation.SetModerator(t.Context(), s.User("Admin"), "carol", true))
		alice, bob, carol := webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "bob"), webtest.Visit(t, s, "carol")
		s.Must("bob", "POST /comments/project/home:alice", "Buy pills")
		s.Must("bob", "PUT /comment/1", "Buy cheap pills")

		form := func() *webtest.Form { return alice.Open(thread).Click("Report this comment").Form("Send report") }
		form().Set("category", "other").Refused("needs a reason")
		form().Set("category", "spam").Set("reason", "my secret reason").Set("author", "1").Send().Want("has yet to decide")
		form().Set("category", "spam").Refused("already")
		bob.Try("/reports/1").WantStatus(http.StatusNotFound)
		alice.Post("/reports/1/decide", "verdict", "upheld", "reason", "x").WantStatus(http.StatusForbidden)
		alice.Try("/reports?show=waiting").WantStatus(http.StatusForbidden)
		carol.Post("/reports/1/measure", "measure", "hide").WantStatus(http.StatusConflict)

		carol.Open("/reports/answers").Form("Add answer").Set("title", "Spam").Set("text", "No advertisements.").Send()
		carol.Open("/reports").Want("comment 1 on project home:alice", "user bob")
		carol.Open(thread).Click("reported").Want("my secret reason", "Buy pills").Form("Uphold").Refused("reason is empty").
			Form("Uphold").Set("answer", "1").Send().Form("Hide the comment").Send().Want("Buy cheap pills")
		alice.Open(thread).Want(comment.HiddenText).WantNone("pills")
		site.WantNone(t, s.Get("bob", "/comments/project/home:alice")+s.Get("bob", "/comment/1/history"), "pills")
		s.Refused("bob", "PUT /comment/1", "Buy more", http.StatusForbidden, "hidden")

		verdict := bob.Open("/").Click("Read it.").Want("No advertisements.", "hid the comment").WantNone("my secret reason", "/users/alice")
		verdict.Form("Appeal").Set("reason", "They are vitamins").Send().WantNone("Why is the decision wrong")
		bob.Open("/").WantNone("Read it.")
		alice.Open("/reports/1").WantNone("vitamins")
		carol.Open("/reports/1").Want("vitamins").Form("Clear").Set("reason", "So they are.").Send().Form("Show the comment again").Send()
		alice.Open(thread).Want("Buy cheap pills").Click("Read it.").Want("Why is the decision wrong").Form("Mark as read").Send()
		alice.Open("/").WantNone("Read it.")

		user := carol.Open("/users/bob").Click("Read the reports, and decide.").Form("Uphold").Set("reason", "Enough.").Send().Form("Bar from commenting").Send()
		s.Refused("bob", "POST /comments/project/home:alice", "Hello", http.StatusForbidden, "barred")
		user = user.Form("Allow commenting").Send().Form("Lock the account").Send()
		s.Refused("bob", "GET /source", "", http.StatusForbidden, "locked")
		user.Form("Unlock the account").Send()
		hello, err := s.Comments.Add(t.Context(), s.User("bob"), comment.Subject{Project: "home:alice"}, 0, "Hello")
		s.Check(err)

		uphold := func(subject string) *webtest.Page {
			report := alice.Open("/reports/new?"+subject).Form("Send report").Set("category", "scam").Send()
			return carol.Open(report.URL.Path).Form("Uphold").Set("reason", "A scam.").Send()
		}
		s.Commit("bob", "home:bob/pills", "a", "b")
		s.Must("bob", "POST /request?cmd=create", `<request><action type="submit"><source project="home:bob" package="pills"/><target project="home:alice"/></action></request>`)
		uphold("request=1").Form("Revoke the request").Send().WantNone("Revoke the request")
		site.WantAll(t, s.Get("bob", "/request/1"), `name="revoked"`)
		for subject, path := range map[string]string{"project=home:bob&package=pills": "home:bob/pills/a", "project=home:bob": "home:bob/_meta"} {
			removed := uphold(subject).Form("Delete it").Send()
			s.Refused("bob", "GET /source/"+path, "", http.StatusNotFound)
			removed.Form("Restore it").Send()
			s.Get("bob", "/source/"+path)
		}
		uphold(fmt.Sprint("comment=", hello)).Form("Erase the comment for good").Send()
		alice.Open(thread).WantNone("Hello")

		own := alice.Open("/reports/new?user=carol").Form("Send report").Set("category", "spam").Send()
		carol.Try(own.URL.Path).WantStatus(http.StatusNotFound)

		s.Project("alice", "home:alice:vault", `<access><disable/></access>`)
		hidden := alice.Open("/reports/new?project=home:alice:vault").Form("Send report").Set("category", "spam").Send()
		carol.Open("/reports").WantNone("vault")
		carol.Try(hidden.URL.Path).WantStatus(http.StatusNotFound)
		carol.Try("/reports/new?project=home:alice:vault").WantStatus(http.StatusNotFound)
		webtest.Visit(t, s, "Admin").Open("/reports").Want("vault")
	})
}
