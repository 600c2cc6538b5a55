package source_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const (
	diffOrigin = "home:alice/plum"
	diffBranch = "home:bob/plum"
)

// branched gives alice three revisions. Bob branches the second, and has two of his own.
func branched(s *site.Site) {
	s.Commit("alice", diffOrigin, "f", "1\n2\n3\n4\n5\n")
	s.Commit("alice", diffOrigin, "f", "1\n2\nthree\n4\n5\n", "logo", "\x00")
	base := regexp.MustCompile(`srcmd5="(\w+)"`).FindStringSubmatch(s.Get("bob", "/source/"+diffOrigin))[1]
	s.Commit("bob", diffBranch, "f", "1\n2\nthree\n4\n5\n", "logo", "\x00",
		"_link", `<link project="home:alice" baserev="`+base+`"><patches><branch/></patches></link>`)
	s.Commit("bob", diffBranch, "f", "1\n2\nthree\n4\nfive\n", "plum.changes", "- Fix CVE-2024-1234\n")
	s.Commit("alice", diffOrigin, "f", "one\n2\nthree\n4\n5\n")
}

// edited returns the lines that a patch removes and adds.
func edited(patch string) string {
	return strings.Join(regexp.MustCompile(`(?m)^[-+]\w+$`).FindAllString(patch, -1), " ")
}

func TestDiffsOfLinks(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		branched(s)
		const post = "POST /source/" + diffBranch + "?unified=1&cmd="
		for query, want := range map[string]string{
			"diff":                                       "-5 +five",
			"diff&expand=1":                              "-5 +five",
			"diff&expand=1&olinkrev=base":                "-1 +one -5 +five",
			"diff&expand=1&linkrev=base":                 "-5 +five",
			"diff&expand=1&orev=1&linkrev=base":          "-one +1 -5 +five",
			"diff&oproject=home:alice":                   "-5 +five",
			"diff&oproject=home:alice&orev=1":            "-1 +one -3 +three -5 +five",
			"diff&oproject=home:alice&linkrev=base":      "-5 +five",
			"diff&oproject=nowhere&missingok=1&expand=1": "+one +2 +three +4 +five",
			"diff&file[]=plum.changes":                   "",
			"linkdiff":                                   "-5 +five",
			"linkdiff&linkrev=base":                      "-5 +five",
			"linkdiff&rev=1":                             "",
		} {
			if got := edited(s.Must("bob", post+query, "")); got != want {
				t.Errorf("%s: got %q, want %q", query, got, want)
			}
		}
		site.WantAll(t, s.Must("bob", post+"diff&orev=0", ""), "Index: _link")
		s.Commit("alice", "home:alice/fig", "fig.changes", "1\n2\n3\n4\n")
		s.Commit("alice", "home:alice/fig", "fig.changes", "1\ntwo\n3\nfour\n")
		site.WantAll(t, s.Must("bob", "POST /source/home:alice/fig?cmd=diff", ""), "\n@@ -2 +2 @@\n-2\n+two\n@@ -4 +4 @@\n-4\n+four\n")
		site.WantAll(t, s.Must("bob", post+"diff&meta=1", ""), `+<package name="plum"`)
		s.Refused("bob", "POST /source/"+diffOrigin+"?cmd=linkdiff", "", http.StatusBadRequest, "not a link")
		for _, query := range []string{"view=json", "filelimit=-1", "tarlimit=x", "withissues=1"} {
			s.Refused("bob", post+"diff&"+query, "", http.StatusBadRequest, "invalid_parameter")
		}

		s.Commit("alice", diffOrigin, "f", "one\n2\nthree\n4\nV\n")
		s.Refused("bob", post+"diff&expand=1", "", http.StatusBadRequest, "bad link", "conflict in file f")
		site.WantAll(t, s.Must("bob", post+"diff&oproject=home:alice", ""), "Index: _link")

		s.Package("alice", diffOrigin, "<sourceaccess><disable/></sourceaccess>")
		for _, query := range []string{"diff&oproject=home:alice&missingok=1", "diff&expand=1&linkrev=base", "linkdiff&linkrev=base"} {
			if a := s.Try("bob", post+query, ""); a.Status/100 != 4 {
				t.Errorf("%s shows protected sources: %s", query, a.Body)
			}
		}
	})
}

func TestBlame(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		branched(s)
		blame := func(path, query string) string {
			return regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d`).ReplaceAllString(s.Get("bob", "/source/"+path+"?view=blame"+query), "TIME")
		}
		site.WantExactly(t, blame(diffBranch+"/f", "&expand=1"), `     1: home:alice/plum

    1:3 (alice        TIME     1) one
    1:1 (alice        TIME     2) 2
    1:2 (alice        TIME     3) three
    1:1 (alice        TIME     4) 4
      2 (bob          TIME     5) five
`)
		site.WantExactly(t, blame(diffBranch+"/f", ""), `   1 (bob          TIME     1) 1
   1 (bob          TIME     2) 2
   1 (bob          TIME     3) three
   1 (bob          TIME     4) 4
   2 (bob          TIME     5) five
`)
		// A line that comes back is new, and a commit that leaves the file alone brings none.
		s.Commit("Admin", diffOrigin, "f", "0\n1\n2\n4")
		s.Commit("alice", diffOrigin, "g", "")
		site.WantExactly(t, blame(diffOrigin+"/f", ""), `   4 (Admin        TIME     1) 0
   4 (Admin        TIME     2) 1
   1 (alice        TIME     3) 2
   4 (Admin        TIME     4) 4
`)
		site.WantAll(t, blame(diffOrigin+"/f", "&rev=2"), "   2 (alice        TIME     3) three\n")
		site.WantExactly(t, blame(diffOrigin+"/g", ""), "")
		s.Refused("bob", "GET /source/"+diffOrigin+"/logo?view=blame", "", http.StatusBadRequest, "logo is binary")
		s.Refused("bob", "GET /source/"+diffOrigin+"/none?view=blame", "", http.StatusNotFound, "none")
		s.Refused("bob", "GET /source/"+diffOrigin+"/f?view=praise", "", http.StatusBadRequest, "must be blame")

		s.Package("alice", diffOrigin, "<sourceaccess><disable/></sourceaccess>")
		s.Refused("bob", "GET /source/"+diffOrigin+"/f?view=blame", "", http.StatusForbidden)
		s.Must("bob", "DELETE /source/"+diffBranch+"/_link", "")
		site.WantNone(t, blame(diffBranch+"/f", "&expand=1"), "alice")
	})
}

func TestOscDiffsAndBlames(t *testing.T) {
	s := site.New(t)
	branched(s)
	s.Must("alice", "PUT /source/home:alice/_config", "Type: spec\n")
	s.Must("Admin", "PUT /source/home:alice/_config", "Type: spec\nPrefer: plum\n")
	s.Package("Admin", diffOrigin, "<title>Plum</title>")
	osc.Each(t, func(t *testing.T, v osc.Version) {
		bob := s.For(t).Osc(v, "bob")
		bob.Run("checkout", "home:bob", "plum")
		bob = bob.In("home:bob/plum")
		for command, want := range map[string]string{
			"diff -c 2":                              "-5\n+five\n",
			"linkdiff":                               "+five\n",
			"pdiff":                                  "-5\n+five\n",
			"prdiff -u home:alice home:bob":          "-5\n+five\n",
			"rdiff --plain home:alice plum home:bob": "++++++ new changes file:\n",
			"rdiff --issues-only home:alice plum home:bob": "CVE-2024-1234\n",
			"blame f":                          "    1:2 (alice ",
			"meta pkg home:alice plum --blame": "   2 (Admin ",
			"meta prj home:alice --blame":      `1) <project name="home:alice"`,
			"meta prjconf home:alice --blame":  "   2 (Admin ",
		} {
			site.WantAll(t, bob.Run(strings.Fields(command)...), want)
		}
		if v == osc.V1 {
			site.WantAll(t, bob.Run("log", "--patch", "home:alice", "plum"), "-3\n+three\n", "-1\n+one\n")
		}
	})
}
