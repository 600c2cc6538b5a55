package buildlog_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

const (
	unit = "/home:alice/plum/standard/x86_64"
	page = "/package/live_build_log" + unit
)

// lineText returns what a page has as a line, which must be in a phase that is unfolded.
func lineText(p *webtest.Page, number int) string {
	for _, n := range webtest.Elements(p.Root, "div") {
		if id, _ := webtest.Attribute(n, "id"); id == fmt.Sprint("L", number) {
			if _, open := webtest.Attribute(n.Parent.Parent, "open"); !open {
				return "folded"
			}
			return webtest.Text(n.LastChild)
		}
	}
	return "absent"
}

// The steps follow one package through its builds, each from where the last has left it.
func TestLog(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	s.Distro()
	const meta = `<person userid="alice" role="maintainer"/>` + site.Repository
	s.Project("alice", "home:alice", meta)
	s.Commit("alice", "home:alice/plum", "plum.spec", site.Spec("plum"))
	s.Await("home:alice", "plum=scheduled")
	v, alice := webtest.Visit(t, s, ""), webtest.Visit(t, s, "alice")

	// Waiting, and following.
	v.Open(page).Want("There is no log yet", "scheduled")
	head := v.Listen(page)
	job := s.Take("w1")
	head.Await("data-build")
	v.Open(page).Want("The build goes on")
	job.Log("[    0s] == Building\n[    1s] Executing(%build): sh /var/tmp/rpm-tmp.aaa\n[    2s] cc <a>")
	running := v.Open(page)
	site.WantExactly(t, lineText(running, 3), "[ 2s] cc <a>")
	site.WantAll(t, running.HTML, `data-next="3"`)
	stream := v.Listen("/package/log_events" + unit + "?from=3")
	site.WantNone(t, stream.Await("id: 3"), `id="L2"`)
	job.Log(".c\n[    9s] == Succeeded\n")
	site.WantAll(t, stream.Await("id: 5"), "cc &lt;a&gt;.c", `id="phase-2"`, "2 lines, 8 s")
	job.Succeed("one")
	stream.Await("event: end")
	s.Await("home:alice", "plum=succeeded")
	v.Open(page).Want("succeeded", "on w1").WantNone("First error", "Compare with", "data-events", "Rebuild")
	v.Open("/package/compare_builds" + unit).Want("nothing to compare")
	first := job.ID

	// A failure.
	s.Commit("alice", "home:alice/plum", "plum.spec", site.Spec("plum", "BuildRequires: gcc"))
	const failure = "[    0s] == Building\n[    3s] Executing(%build): sh /var/tmp/rpm-tmp.bbb\n[    4s] cc <a>.c\n" +
		"[    4s] a.c:1: \x1b[31merror:\x1b[0m <script>\n[    5s] == Failed: status 1\n"
	s.Take("w1").Log(failure).Fail("status 1")
	s.Await("home:alice", "plum=failed")
	failed := v.Open(page).Want("First error, line 4: a.c:1: error: <script>").WantNone("\x1b", "<script></span>")
	site.WantExactly(t, lineText(failed, 1), "folded")
	site.WantExactly(t, lineText(failed.Click("First error, line 4"), 4), "[ 4s] a.c:1: error: <script>")
	site.WantExactly(t, lineText(failed.Click("Unfold all"), 1), "[ 0s] == Building")
	raw := v.Open("/package/raw_log" + unit)
	site.WantExactly(t, raw.HTML, failure)
	site.WantAll(t, raw.Header.Get("Content-Disposition"), "attachment")
	compared := failed.Click("Compare with the last good build").Want("The sources differ", "gcc", "not there")
	if n := strings.Count(compared.HTML, `class="added"`); n != 2 || strings.Count(compared.HTML, `class="removed"`) != 1 {
		t.Errorf("want the error and the verdicts to differ: %s", compared.Text())
	}
	v.Open(fmt.Sprint(page, "?build=", first)).Want("not the latest build")
	v.Try(page + "?line=6").WantStatus(http.StatusNotFound).Want("only 5 lines")
	v.Try(page + "?build=999").WantStatus(http.StatusNotFound)
	v.Try("/package/live_build_log/home:alice/plum:none/standard/x86_64").WantStatus(http.StatusNotFound)

	// A long log.
	alice.Open(page).Form("Rebuild").Send().Want("A rebuild is asked for")
	var long strings.Builder
	for n := 1; n <= 40_000; n++ {
		switch n {
		case 1, 30_001, 38_001:
			fmt.Fprintf(&long, "== Part %d\n", n)
		case 38_100:
			long.WriteString("error: here\n")
		default:
			fmt.Fprintf(&long, "line %d\n", n)
		}
	}
	job = s.Take("w1").Log(long.String())
	site.WantAll(t, v.Listen("/package/log_events"+unit).Await("id: 40001"), "30,000 more lines", "line 40000")
	job.Fail("status 2")
	s.Await("home:alice", "plum=failed")
	windowed := v.Open(page)
	site.WantExactly(t, lineText(windowed, 38_100)+", "+lineText(windowed, 5), "error: here, absent")
	site.WantExactly(t, lineText(windowed.Click("Show the last"), 30_000), "line 30000")
	site.WantExactly(t, lineText(v.Open(page+"?line=12345"), 12_345), "line 12345")
	v.Open("/package/log_lines"+unit+"?from=2&to=9000&last=1").Want("7,499 more lines", "line 9000").WantNone("line 9001")
	v.Try("/package/log_lines" + unit + "?from=2&to=50000").WantStatus(http.StatusBadRequest)
	windowed.Click("Compare with the last good build").Want("only the lines 23,101 to 40,000")

	// What is hidden stays so, also from a stream that is open.
	alice.Open(page).Form("Rebuild").Send()
	job = s.Take("w1").Log("open\n")
	stream = v.Listen("/package/log_events" + unit)
	stream.Await("open")
	s.Project("Admin", "home:alice", `<access><disable/></access>`+meta)
	job.Log("secret\n")
	site.WantAll(t, stream.Await("event: "), "event: gone")
	for _, name := range []string{"live_build_log", "log_lines", "log_events", "raw_log", "compare_builds"} {
		v.Try("/package/" + name + unit).WantStatus(http.StatusNotFound).WantNone("secret")
	}
	alice.Open(page).Want("secret")
}
