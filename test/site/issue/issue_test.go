package issue_test

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/issue"
)

const (
	plum   = "home:alice/plum"
	branch = "home:bob/plum"
)

func changes(entries ...string) (text string) {
	for _, entry := range entries {
		text += strings.Repeat("-", 67) + "\nMon Jan  1 10:00:00 UTC 2024 - pat@example.org\n\n- " + entry + "\n\n"
	}
	return text
}

// indexed waits for the tasks of the commits so far.
func indexed(t *testing.T, s *site.Site) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		due, err := db.Column[string](t.Context(), s.DB, `SELECT subject FROM tasks WHERE kind = $1`, issue.IndexTask)
		if s.Check(err); len(due) == 0 {
			return
		}
	}
	t.Fatal("the issues were not indexed")
}

var summary = regexp.MustCompile(`<issue (?:state|change)="(\w+)"|label="([^"]+)"|<label>([^<]+)|<package [^>]*name="(\w+)"|matches="(\d+)"`)

// brief returns the packages, changes and labels of an answer.
func brief(answer string) string {
	var words []string
	for _, m := range summary.FindAllStringSubmatch(answer, -1) {
		words = append(words, strings.Join(m[1:], ""))
	}
	return strings.Join(words, " ")
}

func search(s *site.Site, login, match, more string) string {
	return brief(s.Get(login, "/search/issue?match="+url.QueryEscape(match)+more))
}

func TestIssuesOfADiff(t *testing.T) {
	s := site.New(t)
	const debian = "plum (1-1) unstable; urgency=low\n\n  * First (Closes: #1)\n\n -- Pat <pat@example.org>  Mon, 01 Jan 2024 10:00:00 +0000\n"
	s.Commit("alice", plum, "plum.changes", changes("Dropped rh#1", "Typo bsc#2", "Stays bsc#3"), "debian.changelog", debian, "plum.spec", "")
	s.Commit("alice", plum, "plum.changes", changes("BOO# 4, gh#a/b.c#5\r\n  jsc#PED-6 caf\xe9", "Fixed bnc#2", "Stays bsc#3"),
		"debian.changelog", "plum (1-2) unstable; urgency=low\n\n  * closes: bug#7, LP: #8\n\n"+debian,
		"plum-CVE-2024-12345.patch", "rh#9", "plum.spec", "# rh#10")
	const post = "POST /source/" + plum + "?cmd=diff&view=xml"
	answer := s.Must("bob", post+"&onlyissues=1", "")
	site.WantExactly(t, brief(answer),
		"changed boo#2 added boo#4 added CVE-2024-12345 added deb#7 added gh#a/b.c#5 added jsc#PED-6 added lp#8 deleted rh#1")
	site.WantAll(t, answer, "<files/>", `tracker="gh" name="a/b.c#5" label="gh#a/b.c#5" url="https://github.com/a/b.c/issues/5"`)
	site.WantAll(t, s.Must("bob", post+"&withissues=1", ""), "+# rh#10", "<issues>")
	site.WantExactly(t, brief(s.Must("bob", post+"&withissues=1&file=debian.changelog", "")), "added deb#7 added lp#8")
	site.WantAll(t, s.Must("bob", post+"&onlyissues=1&orev=2", ""), "<issues/>")
	site.WantNone(t, s.Must("bob", post, ""), "<issues")

	var many strings.Builder
	for i := range issue.MaxMentions + 1 {
		fmt.Fprintf(&many, "rh#%d\n", i)
	}
	s.Must("alice", "PUT /source/"+plum+"/many.changes?rev=upload", many.String())
	answer = s.Must("bob", post+"&onlyissues=1", "")
	site.WantAll(t, answer, `<issues incomplete="true">`, `label="rh#19999"`)
	site.WantNone(t, answer, `label="rh#20000"`)
}

// branched has bob change, add and delete an issue of alice's.
func branched(t *testing.T, s *site.Site) {
	s.Commit("alice", plum, "plum.changes", changes("rh#1", "rh#2", "rh#3"))
	base := regexp.MustCompile(`srcmd5="(\w+)"`).FindStringSubmatch(s.Get("bob", "/source/"+plum))[1]
	s.Commit("bob", branch, "plum.changes", changes("CVE-2024-4", "rh#1", "Really rh#2"),
		"_link", `<link project="home:alice" baserev="`+base+`"><patches><branch/></patches></link>`)
	indexed(t, s)
}

func TestIssuesOfPackages(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		branched(t, s)
		for path, want := range map[string]string{
			plum + "?view=issues":                        "plum kept rh#1 kept rh#2 kept rh#3",
			branch + "?view=issues":                      "plum added CVE-2024-4 kept rh#1 changed rh#2 deleted rh#3",
			"home:bob?view=issues&changes=added,deleted": "plum added CVE-2024-4 deleted rh#3",
			"home:alice?view=issues&changes=added":       "",
		} {
			site.WantExactly(t, brief(s.Get("bob", "/source/"+path)), want)
		}
		for _, query := range []string{"view=issues&changes=lost", "view=issues&rev=1", "changes=added"} {
			s.Refused("bob", "GET /source/"+plum+"?"+query, "", http.StatusBadRequest, "invalid_parameter")
		}
		for match, want := range map[string]string{
			"@name='2'":                        "1 rh#2",
			"@label='CVE-2024-4'":              "1 CVE-2024-4",
			"@tracker='rh' and not(@name='1')": "2 rh#2 rh#3",
			"@state='OPEN'":                    "0",
			"@name=\"' OR 1=1 --\"":            "0",
		} {
			site.WantExactly(t, search(s, "bob", match, ""), want)
		}
		site.WantExactly(t, search(s, "bob", "*", "&offset=1&limit=2"), "4 rh#1 rh#2")

		s.Must("alice", "DELETE /source/"+plum+"/plum.changes", "")
		indexed(t, s)
		site.WantExactly(t, search(s, "bob", "@name='3'", ""), "0")
		s.Must("bob", "DELETE /source/"+branch, "")
		site.WantExactly(t, search(s, "Admin", "*", ""), "0")
		s.Must("bob", "POST /source/"+branch+"?cmd=undelete", "")
		site.WantExactly(t, search(s, "Admin", "@tracker='cve'", ""), "1 CVE-2024-4")
		s.Must("bob", "DELETE /source/"+branch, "")
		s.Package("bob", branch, "")
		site.WantExactly(t, brief(s.Get("bob", "/source/"+branch+"?view=issues")), "plum")
	})
}

func TestProtectedIssuesStayHidden(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		branched(t, s)
		const (
			alice  = `<person userid="alice" role="maintainer"/>`
			closed = "<sourceaccess><disable/></sourceaccess>"
		)
		for _, meta := range [][2]string{{"", closed}, {closed, ""}, {"<access><disable/></access>", ""}} {
			s.Project("Admin", "home:alice", alice+meta[0])
			s.Package("Admin", plum, meta[1])
			site.WantExactly(t, search(s, "alice", "@name='3'", ""), "1 rh#3")
			site.WantExactly(t, brief(s.Get("alice", "/source/home:alice?view=issues")), "plum kept rh#1 kept rh#2 kept rh#3")
			site.WantExactly(t, search(s, "bob", "@tracker='rh'", ""), "2 rh#1 rh#2")
			for _, path := range []string{plum, "home:alice", branch, "home:bob"} {
				site.WantNone(t, s.Try("bob", "GET /source/"+path+"?view=issues", "").Body, "rh#3")
			}
			match := url.QueryEscape("issue/@name='3'")
			site.WantNone(t, s.Get("bob", "/search/package/id?match="+match), "plum")
		}
	})
}

func TestTrackers(t *testing.T) {
	const acme = `<issue-tracker>
  <name>acme</name>
  <kind>trac</kind>
  <description>A &lt;b&gt;</description>
  <url>https://example.org/</url>
  <show-url>https://example.org/?id=@@@</show-url>
  <regex>ACME-(\S+)</regex>
  <label>acme#@@@</label>
  <enable-fetch>false</enable-fetch>
</issue-tracker>
`
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Commit("alice", plum, "plum.changes", changes("ACME-a&b Acme-2"))
		listed := func() string { indexed(t, s); return brief(s.Get("bob", "/source/"+plum+"?view=issues")) }
		for _, line := range []string{"POST /issue_trackers", "PUT /issue_trackers/acme", "DELETE /issue_trackers/cve"} {
			s.Refused("alice", line, acme, http.StatusForbidden, "administrator")
		}
		s.Must("Admin", "POST /issue_trackers", acme)
		s.Refused("Admin", "POST /issue_trackers", acme, http.StatusBadRequest, "exists")
		site.WantExactly(t, s.Get("bob", "/issue_trackers/acme"), acme)
		site.WantExactly(t, listed(), "plum kept acme#a&amp;b")
		site.WantAll(t, s.Get("bob", "/issue_trackers/acme/issues/a&b"), "<url>https://example.org/?id=a%26b</url>")
		site.WantAll(t, s.Get("bob", "/issue_trackers/cve/issues/CVE-2024-1"), "<name>2024-1</name>", "<label>CVE-2024-1</label>")

		for inner, want := range map[string]string{
			"<regex>(?&lt;=a)b</regex>":                                "Go's syntax",
			"<regex>a*</regex>":                                        "empty text",
			"<regex>(a{1,30}){1,30}</regex>":                           "too complex",
			"<kind>oracle</kind>":                                      "must be one of",
			"<label>none</label>":                                      "@@@",
			"<show-url>javascript:alert(@@@)</show-url>":               "http or https",
			"<show-url>https://@@@.example.org/</show-url>":            "after the host",
			"<enable-fetch>true</enable-fetch>":                        "fetches nothing",
			"<password>secret</password>":                              "fetches nothing",
			"<name>other</name>":                                       "but the address names",
			"<url>" + strings.Repeat("x", issue.MaxField+1) + "</url>": "at most",
		} {
			s.Refused("Admin", "PUT /issue_trackers/acme", "<issue-tracker>"+inner+"</issue-tracker>", http.StatusBadRequest, want)
		}
		s.Must("Admin", "PUT /issue_trackers/acme", `<issue-tracker><regex>Acme-\d</regex></issue-tracker>`)
		site.WantExactly(t, listed(), "plum kept acme#Acme-2")
		s.Must("Admin", "DELETE /issue_trackers/acme", "")
		site.WantExactly(t, listed(), "plum")
		s.Refused("bob", "GET /issue_trackers/acme/issues/1", "", http.StatusNotFound, "acme")

		// The trackers that come with the server keep to the same rules.
		defaults, err := s.Issues.Trackers(t.Context())
		s.Check(err)
		for _, tracker := range defaults {
			s.Check(s.Issues.PutTracker(t.Context(), s.User("Admin"), tracker))
		}
		site.WantAll(t, s.Get("bob", "/issue_trackers"), "<name>bnc</name>", "<name>cve</name>")
	})
}
