package browser_test

import (
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

func TestCommentOnALine(t *testing.T) {
	s := site.New(t)
	s.Commit("alice", "home:alice/plum", "notes", "one\ntwo: 1\n")
	s.Commit("bob", "home:bob/plum", "notes", "one\ntwo: 2\n", "more", "text\n")
	s.Must("bob", "POST /request?cmd=create", `<request><action type="submit"><source project="home:bob" package="plum"/><target project="home:alice"/></action></request>`)
	b := browser.Start(t, s.URL)
	b.LogIn("alice", site.Password("alice"))
	b.Open("/request/show/1/changes")
	state := func(script, want string) {
		t.Helper()
		var got string
		b.Eval("String("+script+")", &got)
		site.WantExactly(t, got, want)
	}
	b.Press("Fold all")
	state(`document.querySelectorAll(".diff-file[open]").length`, "0")
	b.Press("Unfold all")

	b.Eval(`document.querySelector('[aria-label="Comment on line 2"]').click()`, nil)
	b.Await("New thread on this line")
	state(`[location.search, document.activeElement.name]`, ",text")
	b.Fill("text", "Why two?")
	b.Click("Comment")
	b.Await("1 thread")
	state(`document.querySelector("tr.plus + .diff-talk").textContent.includes("Why two?")`, "true")
	b.Look(1280, true)
	b.Audit()
}
