package api_test

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/api"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// The callers. An anonymous one has no login.
const anonymous, stranger, reader, maintainer, admin = "", "bob", "carol", "alice", "Admin"

// admitted are the callers that each word of the table lets through.
var admitted = map[string][]string{
	"anyone":     {anonymous, stranger, reader, maintainer, admin},
	"users":      {stranger, reader, maintainer, admin},
	"listed":     {stranger, reader, maintainer, admin},
	"maintainer": {maintainer, admin},
	"alice":      {maintainer, admin},
	"author":     {maintainer},
	"admin":      {admin},
	"nobody":     nil,
}

// row is one request of the table.
type row struct {
	who        string
	status     int
	line, body string
}

// tableText returns the files of the table, joined in the order of their names.
func tableText(t *testing.T) (all string) {
	names, _ := filepath.Glob("testdata/access/*.txt")
	for _, name := range names {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		all += string(text)
	}
	return all
}

// readGiven returns the requests that set each scene. who is a login.
func readGiven(t *testing.T) (rows []row) {
	for _, m := range regexp.MustCompile(`(?m)^@(\w+) +(\S+ \S+) ?(.*)`).FindAllStringSubmatch(tableText(t), -1) {
		rows = append(rows, row{who: m[1], line: m[2], body: m[3]})
	}
	return rows
}

func readTable(t *testing.T) (rows []row) {
	for _, m := range regexp.MustCompile(`(?m)^([a-z]+):?(\d*) +(\S+ \S+) ?(.*)`).FindAllStringSubmatch(tableText(t), -1) {
		if _, ok := admitted[m[1]]; !ok {
			t.Fatalf("%s: who is %s?", m[0], m[1])
		}
		status, _ := strconv.Atoi(m[2])
		for _, line := range expand(m[3]) {
			rows = append(rows, row{m[1], cmp.Or(status, http.StatusOK), line, m[4]})
		}
	}
	return rows
}

// expand does to braces what a shell does.
func expand(line string) (lines []string) {
	before, rest, found := strings.Cut(line, "{")
	if !found {
		return []string{line}
	}
	choices, after, _ := strings.Cut(rest, "}")
	for choice := range strings.SplitSeq(choices, ",") {
		lines = append(lines, expand(before+choice+after)...)
	}
	return lines
}

var namesProject = regexp.MustCompile(`\$(P|B|K|S|R)\b`).MatchString

func (r row) aboutProject() bool { return namesProject(r.line + " " + r.body) }

func TestEveryRouteIsInTheTable(t *testing.T) {
	s, match, tried := scene{project: "farm", id: "1", request: "1"}, api.Matcher(), map[string]bool{}
	for _, r := range readTable(t) {
		method, path, _ := strings.Cut(s.fill(r.line), " ")
		pattern, err := match(httptest.NewRequest(method, path, nil))
		if err != nil {
			t.Errorf("%s: %v", r.line, err)
		}
		tried[pattern] = true
	}
	for _, pattern := range api.Patterns() {
		if !tried[pattern] {
			t.Errorf("testdata/access does not say who may %s", pattern)
		}
	}
}

func TestAccess(t *testing.T) {
	rows, f := readTable(t), newFarm(t)
	type run struct {
		login string
		scene
	}
	var runs []run
	// Outsiders come last, when the others have left branches and requests that could give a name away.
	for _, login := range []string{admin, maintainer, reader, stranger, anonymous} {
		runs = append(runs, run{login, f.plant("open", "")}, run{login, f.plant(hiddenName, "<access><disable/></access>")})
	}
	closed := f.plant("closed", "<sourceaccess><disable/></sourceaccess><binarydownload><disable/></binarydownload>")
	locked := f.plant("locked", "")
	for _, r := range runs {
		t.Run(cmp.Or(r.login, "anonymous")+" in "+r.project, func(t *testing.T) {
			for _, row := range rows {
				checkRow(t, f.For(t), r.login, r.scene, row)
			}
		})
	}
	t.Run("closed", func(t *testing.T) { testClosed(t, f.For(t), closed, rows) })
	t.Run("locked", func(t *testing.T) { testLocked(t, f.For(t), locked, rows) })
	t.Run("unknown", func(t *testing.T) { testUnknown(t, f.For(t), locked, rows) })
}

func checkRow(t *testing.T, s *site.Site, login string, in scene, r row) {
	got := in.try(s, login, r)
	fail := func(format string, args ...any) {
		t.Errorf("%s: %d %.300q; %s", r.line, got.Status, got.Body, fmt.Sprintf(format, args...))
	}
	outsider := login == stranger || login == anonymous
	blind := outsider && strings.Contains(in.project, hiddenName)
	if blind && r.aboutProject() && r.who != "nobody" {
		missing := in
		missing.project, missing.request = "farm:missing", "99999"
		want := missing.try(s, login, r)
		if text := strings.NewReplacer(missing.project, in.project, missing.request, in.request).Replace(want.Body); got.Status != want.Status || got.Body != text {
			fail("for a project that does not exist: %d %.300q", want.Status, text)
		}
		if (login == anonymous) != (got.Status == http.StatusUnauthorized) || got.Status >= http.StatusInternalServerError {
			fail("only an anonymous caller is to be asked for a login")
		}
		return
	}
	want := r.status
	switch {
	case slices.Contains(admitted[r.who], login), r.who == "nobody":
	case login == anonymous:
		want = http.StatusUnauthorized
	default:
		want = http.StatusForbidden
	}
	switch {
	case got.Status != want:
		fail("want %d", want)
	case outsider && strings.Contains(got.Body, hiddenName):
		fail("it names a hidden project")
	case r.who == "listed" && want == http.StatusOK && !blind && !strings.Contains(got.Body, in.project):
		fail("it lacks %s", in.project)
	}
}

// testClosed looks for the sources, the log and the binaries in all that a stranger is told.
func testClosed(t *testing.T, s *site.Site, in scene, rows []row) {
	shown := 0
	for _, r := range rows {
		if !r.aboutProject() {
			continue
		}
		if a := in.try(s, stranger, r); strings.Contains(a.Body, precious) || a.Status >= http.StatusInternalServerError {
			t.Errorf("%s: %d %.300q", r.line, a.Status, a.Body)
		}
		if strings.HasPrefix(r.line, "GET") && strings.Contains(in.try(s, maintainer, r).Body, precious) {
			shown++
		}
	}
	if shown == 0 {
		t.Error("not even the maintainer is shown anything")
	}
}

// testLocked has an administrator try all but to unlock.
func testLocked(t *testing.T, s *site.Site, in scene, rows []row) {
	s.Must(admin, in.fill("POST $S?cmd=set_flag&flag=lock&status=enable"), "")
	state := func() (all string) {
		for _, path := range slices.Concat(expand("$S{,/_meta,/_config,/_keyinfo,/_pattern,/_attribute}"), expand("{$K,$S/link}{,/_meta,/_attribute}"),
			expand("$B/{plum,_repository,_jobhistory}"), []string{"/published/$P/r/noarch"}) {
			all += s.Get(admin, in.fill(path))
		}
		return all
	}
	before := state()
	for _, r := range rows {
		if r.who == "maintainer" && !strings.HasSuffix(r.line, "unlock") {
			in.try(s, admin, r)
		}
	}
	site.WantExactly(t, state(), before)
}

func testUnknown(t *testing.T, s *site.Site, in scene, rows []row) {
	s.Refused(admin, "GET /harvest", "", http.StatusNotFound, "unknown_route", "/harvest")
	s.Refused(admin, "PATCH /source", "", http.StatusNotFound, "unknown_route", "PATCH")
	s.Refused(admin, in.fill("POST $K?cmd=harvest"), "", http.StatusBadRequest, "unknown_command", "harvest", "commitfilelist")
	for _, r := range rows {
		if strings.Contains(r.line, "/repositories/") {
			continue // Download tools add queries of their own.
		}
		if !strings.Contains(r.line, "?") {
			r.line += "?"
		}
		if a := s.Try(admin, in.fill(r.line)+"&harvest=1", ""); a.Status != http.StatusBadRequest || !strings.Contains(a.Body, "unknown parameter") {
			t.Errorf("%s with an unknown parameter: %d %.300q", r.line, a.Status, a.Body)
		}
	}
}
