package browser_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/packhouse-build/packhouse/internal/fixture/browser"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// TestLogScript covers what only the script does to a log.
func TestLogScript(t *testing.T) {
	s := site.New(t)
	s.Distro()
	s.Project("alice", "home:alice", `<person userid="alice" role="maintainer"/>`+site.Repository)
	s.Commit("alice", "home:alice/plum", "plum.spec", site.Spec("plum"))
	s.Await("home:alice", "plum=scheduled")
	b := browser.Start(t, s.URL)
	want := func(script, value string) {
		t.Helper()
		var got string
		b.Eval(script, &got)
		site.WantExactly(t, got, value)
	}
	b.Open("/package/live_build_log/home:alice/plum/standard/x86_64")
	b.Await("There is no log yet")

	// The page goes on to the build by itself, and a line that comes in halves is there once.
	var job *site.Job
	b.Run(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.RunResponse(ctx, chromedp.Func(func(context.Context, *chromedp.Target) error {
			job = s.Take("w1").Log("== First\nhalf")
			return nil
		}))
		return err
	}))
	b.Await("half")
	job.Log(" and half\n== Second\n")
	b.Await("Second")
	want(`[...document.querySelectorAll(".log .lines span")].map((line) => line.textContent).join()`, "== First,half and half,== Second")

	// What comes too fast leaves a gap, which is filled in place.
	var flood strings.Builder
	for n := 4; n <= 2000; n++ {
		fmt.Fprintf(&flood, "line %d.\n", n)
	}
	job.Log(strings.Replace(flood.String(), "line 700.", "error: this one", 1))
	b.Await("line 2000.")
	b.Eval(`document.querySelector("[data-lines]").click()`, nil)
	b.Await("line 4.")
	want(`String(document.querySelectorAll(".log .lines > *").length)`, "2000")

	job.Fail("status 1")
	b.Await("The build has ended")
	b.Await("First error, line 700")
	b.Eval(`document.querySelector("[data-jump]").click()`, nil)
	want(`location.hash + " " + document.querySelector(".chosen span").textContent`, "#L700 error: this one")
}
