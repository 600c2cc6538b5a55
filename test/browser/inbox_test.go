package browser_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestInbox(t *testing.T) {
	s := site.New(t)
	b := browser.Start(t, s.URL)
	b.LogIn("alice", site.Password("alice"))
	b.Click("Inbox")
	b.Await("You have read everything")

	// The counts follow without a reload.
	s.Commit("bob", "home:bob/plum", "notes", "one\n")
	s.Must("bob", "POST /request?cmd=create", `<request><action type="submit"><source project="home:bob" package="plum"/><target project="home:alice"/></action></request>`)
	s.Must("bob", "POST /comments/project/home:alice", "A <b>fine</b> home")
	s.Must("bob", "POST /comments/request/1", "Please take it")
	s.Check(s.Notifications.Dispatch(t.Context()))
	b.Await("Incoming requests")
	b.Click("Unread")
	b.Await("A <b>fine</b> home")
	unread := func(want string) {
		t.Helper()
		var got string
		b.Eval(`document.querySelector(".inbox-count")?.textContent ?? ""`, &got)
		site.WantExactly(t, got, want)
	}
	unread("3 unread")
	b.Look(390, true)
	b.Audit()
	b.Look(1280, false)

	b.Click("Comments 2")
	b.Eval(`document.querySelector(".inbox-all").click()`, nil)
	b.Click("Mark chosen as read")
	b.Await("2 notifications are marked as read")
	unread("1 unread")

	b.Click("Show all")
	b.Click("Request 1 created by bob (submit home:alice/plum)")
	b.Click("Mark 1 notification read")
	unread("")

	b.Click("Inbox")
	b.Click("Read")
	b.Click("Mark as unread: New comment in project home:alice by bob")
	unread("1 unread")
	b.Audit()
}
