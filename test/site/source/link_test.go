package source_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

const home = "/source/home:alice/"

func list(t *testing.T, s *site.Site, path string) obsxml.Directory {
	t.Helper()
	var d obsxml.Directory
	s.Check(obsxml.Decode([]byte(s.Get("alice", path)), &d))
	return d
}

// contents shows the files of a listing as NAME=CONTENT, with | for a newline.
func contents(t *testing.T, s *site.Site, pkg, query string) string {
	t.Helper()
	d := list(t, s, home+pkg+"?"+query)
	var all []string
	for _, e := range d.Entries {
		all = append(all, e.Name+"="+strings.ReplaceAll(s.Get("alice", home+pkg+"/"+e.Name+"?rev="+d.SrcMD5), "\n", "|"))
	}
	return strings.Join(all, " ")
}

func lines(text string) string { return strings.ReplaceAll(text, "|", "\n") }

// The hashes are those that OBS 2.9.4 gives for the same files.
func TestLinkHashesAreOBSs(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Commit("alice", "home:alice/p", "a.txt", "a\n")
		s.Commit("alice", "home:alice/p", "B.txt", "b\n")
		s.Commit("alice", "home:alice/l", "_link", "<link package=\"p\"/>\n")
		const own, target, both = "7eec08b0e913a2d49fb037fe4e4bcd35", "7cabb4c96bb1a9de42fa3522c06380f5", "a438988bb882c814783627c534d30195"
		site.WantAll(t, s.Get("bob", home+"l"), `rev="1" vrev="1" srcmd5="`+own, `name="_link"`,
			`<linkinfo project="home:alice" package="p" srcmd5="`+target+`" xsrcmd5="`+both+`" lsrcmd5="`+own+`"/>`)
		expanded := s.Get("bob", home+"l?expand=1")
		site.WantAll(t, expanded, `rev="`+both+`" vrev="3" srcmd5="`+both, `srcmd5="`+target+`" lsrcmd5="`+own+`"/>`, `name="B.txt"`)
		site.WantNone(t, expanded, "_link")
		info := `<sourceinfo package="l" rev="1" vrev="3" srcmd5="` + both + `" lsrcmd5="` + own + `" verifymd5="` + target + `">`
		site.WantAll(t, s.Get("bob", home+"l?view=info"), info)
		site.WantAll(t, s.Get("bob", home+"?view=info"), info, `<linked project="home:alice" package="p"/>`)

		s.Commit("alice", "home:alice/p", "a.txt", "moved on\n")
		site.WantExactly(t, s.Get("bob", home+"l?rev="+both), expanded)
		site.WantExactly(t, s.Get("bob", home+"l/a.txt?rev="+both), "a\n")
		site.WantExactly(t, s.Get("bob", home+"l/a.txt?expand=1"), "moved on\n")
		site.WantExactly(t, s.Get("bob", home+"l/a.txt?expand=1&linkrev=2"), "a\n")
		s.Refused("bob", "GET "+home+"p?rev="+both, "", 404)
	})
}

// So are these, for the links that the server writes itself. An xsrcmd5 covers all of both sides.
func TestWrittenLinksHashAsOBSs(t *testing.T) {
	s := site.New(t)
	s.Project("Admin", "A", "")
	s.Project("Admin", "B", "")
	want := func(name, xsrcmd5 string) {
		t.Helper()
		site.WantExactly(t, list(t, s, "/source/B/"+name).Link.XSrcMD5, xsrcmd5)
	}
	s.Commit("Admin", "A/p", "t", lines("1|2|3|4|5|6|7|8|"), "u", "u\n")
	s.Must("Admin", "POST /source/A/p?cmd=branch&target_project=B", "")
	want("p", "be8b0213fecc139d3d806999a71d400e")
	s.Must("Admin", "PUT /source/B/p/t?keeplink=1", lines("one|2|3|4|5|6|7|8|"))
	s.Must("Admin", "PUT /source/B/p/v?keeplink=1", "v\n")
	s.Must("Admin", "DELETE /source/B/p/u?keeplink=1", "")
	want("p", "98fcd091bdc97bd40d3d07d147aec6d8")
	s.Commit("Admin", "A/p", "t", lines("1|2|3|4|5|6|7|eight|"), "w", "w\n")
	want("p", "1fce45ecb46c0882412d3ad47a50d7d1")
	s.Must("Admin", "POST /source/B/p?cmd=branch&target_project=B&target_package=second", "")
	want("second", "5decf41b45572bf746d00eb1980d04e1")

	s.Commit("Admin", "B/l", "_link", "<link project=\"A\" package=\"p\"/>\n")
	s.Must("Admin", "PUT /source/B/l/x?keeplink=1", "x\n")
	want("l", "68c2bd0e829471066665411e1ce917fc")

	// Only the link that has the conflict gets a hash.
	s.Commit("Admin", "A/p", "t", lines("eins|2|3|4|5|6|7|eight|"))
	want("p", "9d179c78569b31b7defacf0271253ca4")
	want("second", "")
}

func TestLinkSteps(t *testing.T) {
	s := site.New(t)
	s.Commit("alice", "home:alice/p", "p.spec", lines("Name: p|%prep|"), "a", lines("1|2|3|"), "b", "b")
	const fix = "--- x/a\n+++ y/a\n@@ -1,3 +1,3 @@\n 1\n-2\n+two\n 3\n"
	for i, c := range []struct{ steps, want string }{
		{`<delete name="b"/>`, "a=1|2|3| fix=" + fix + " p.spec=Name: p|%prep|"},
		{`<apply name="fix"/>`, "a=1|two|3| b=mine p.spec=Name: p|%prep|"},
		{`<topadd>%define x 1</topadd><add name="fix" popt="1"/><delete name="a"/>`,
			"b=mine fix=" + fix + " p.spec=%define x 1|Name: p|Patch0: fix|%prep|%patch -P 0 -p1|"},
		{`<delete name="a"/><apply name="fix"/>`, "!could not apply patch 'fix'"},
		{`<apply name="gone"/>`, "!the patch gone does not exist"},
		{`<branch/>`, "!a branch needs a baserev"},
	} {
		name := fmt.Sprint("l", i)
		s.Commit("alice", "home:alice/"+name, "_link", `<link package="p"><patches>`+c.steps+`</patches></link>`, "fix", fix, "b", "mine")
		if problem, ok := strings.CutPrefix(c.want, "!"); ok {
			s.Refused("alice", "GET "+home+name+"?expand=1", "", 400, "bad link: "+problem)
			site.WantAll(t, list(t, s, home+name).Link.Error, problem)
		} else {
			site.WantExactly(t, contents(t, s, name, "expand=1"), strings.ReplaceAll(c.want, "\n", "|"))
		}
	}
}

func TestChainsCountCommits(t *testing.T) {
	s := site.New(t)
	for i := range 3 {
		s.Commit("alice", "home:alice/p", "a", fmt.Sprint(i))
	}
	s.Project("alice", "home:alice:view", `<link project="home:alice"/>`)
	s.Commit("alice", "home:alice/mid", "_link", `<link project="home:alice:view" package="p"/>`)
	s.Commit("alice", "home:alice/mid", "b", "mid")
	for i, c := range []struct{ attributes, vrev, files string }{
		{`package="mid"`, "6", "a=2 b=mid"},
		{`package="mid" cicount="copy"`, "5", "a=2 b=mid"},
		{`package="mid" cicount="local"`, "1", "a=2 b=mid"},
		{`package="p" rev="1"`, "2", "a=0"},
		{`package="mid" rev="1" vrev="40"`, "41", "a=2"},
		{`package="none" missingok="true"`, "1", ""},
	} {
		name := fmt.Sprint("l", i)
		s.Commit("alice", "home:alice/"+name, "_link", `<link `+c.attributes+`/>`)
		site.WantExactly(t, list(t, s, home+name+"?expand=1").VRev+" "+contents(t, s, name, "expand=1"), c.vrev+" "+c.files)
	}
	site.WantAll(t, s.Get("bob", home+"mid?withlinked=1"), `<linked project="home:alice:view" package="p"/>`, `<linked project="home:alice" package="p"/>`)
	site.WantAll(t, s.Must("bob", "POST "+home+"p?cmd=showlinked", ""), `name="l3"`, `name="mid"`)
	linkers, err := s.Sources.Linkers(t.Context(), s.DB, must(s.Projects.ByName(t.Context(), s.DB, "home:alice")).ID, "p")
	if err != nil || len(linkers) != 6 {
		t.Errorf("the linkers of p are %v (%v)", linkers, err)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestBadLinks(t *testing.T) {
	s := site.New(t)
	s.Commit("alice", "home:alice/p", "a", "a")
	s.Commit("alice", "home:alice/l", "_link", `<link package="p"/>`)
	for link, want := range map[string]string{
		`<link/>`:                        "400 circular package link",
		`<link package="l"/>`:            "400 circular package link",
		`<link package="none"/>`:         "404 home:alice/none does not exist",
		`<link package="l" rev="9"/>`:    "404 no such revision: 9",
		`<link package="l:flavor"/>`:     "400 invalid package name",
		`<link package="l" colour="a"/>`: "400 unknown attribute",
		`<!DOCTYPE a><link/>`:            "400 DTD",
		`<link package="l"><patches><rename name="a"/></patches></link>`:          "400 unknown element",
		`<link package="l"><patches><apply name="../a"/></patches></link>`:        "400 invalid file name",
		`<link package="l"><patches><delete name="a" popt="1"/></patches></link>`: "400 not for it",
	} {
		a := s.Try("alice", "PUT "+home+"p/_link", link)
		if status, text, _ := strings.Cut(want, " "); fmt.Sprint(a.Status) != status || !strings.Contains(a.Body, text) {
			t.Errorf("%s: %d %s", link, a.Status, a.Body)
		}
	}
	site.WantExactly(t, list(t, s, home+"p").Rev, "1")

	s.Must("alice", "DELETE "+home+"p", "")
	s.Refused("alice", "GET "+home+"l?expand=1", "", 400, "home:alice/p does not exist")
	s.Refused("bob", "POST "+home+"l?cmd=branch", "", 400, "home:alice/p does not exist")
	s.Refused("bob", "GET /source/home:bob:branches:home:alice/_meta", "", 404)

	// A copy is not checked, and so closes a loop.
	s.Commit("alice", "home:alice/other", "_link", `<link package="l" missingok="true"/>`)
	s.Must("alice", "POST "+home+"p?cmd=copy&opackage=other", "")
	s.Refused("alice", "GET "+home+"l?expand=1", "", 400, "circular package link")
}

func TestBranchMergesThreeWays(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Commit("alice", "home:alice/p", "text", lines("1|2|3|4|5|"), "ours", "x", "theirs", "x", "data", "\x00")
		s.Must("alice", "POST "+home+"p?cmd=branch&target_project=home:alice&target_package=b", "")
		base := list(t, s, home+"p").SrcMD5
		site.WantExactly(t, s.Get("alice", home+"b/_link"), "<link package=\"p\" baserev=\""+base+"\">\n  <patches>\n    <branch/>\n  </patches>\n</link>\n")
		s.Must("alice", "PUT "+home+"b/text?keeplink=1", lines("one|2|3|4|5|"))
		s.Must("alice", "DELETE "+home+"b/ours?keeplink=1", "")
		s.Commit("alice", "home:alice/p", "text", lines("1|2|3|4|five|"), "new", "n")
		s.Must("alice", "DELETE "+home+"p/theirs", "")
		const merged = "data=\x00 new=n text=one|2|3|4|five|"
		site.WantExactly(t, contents(t, s, "b", "expand=1"), merged)
		working := list(t, s, home+"b").Link.XSrcMD5

		s.Commit("alice", "home:alice/p", "text", lines("uno|2|3|4|five|"))
		s.Refused("alice", "GET "+home+"b?expand=1", "", 400, "conflict in file text")
		s.Refused("alice", "PUT "+home+"b/x?keeplink=1", "", 400, "conflict in file text")
		if link := list(t, s, home+"b?lastworking=1").Link; link.LastWorking != working || link.BaseRev != base {
			t.Errorf("%+v", link)
		}
		site.WantExactly(t, contents(t, s, "b", "expand=1&linkrev=base"), "data=\x00 text=one|2|3|4|5| theirs=x")
		site.WantExactly(t, contents(t, s, "b", "expand=1&emptylink=1"), contents(t, s, "p", ""))

		// A broken link can be branched as it was.
		s.Refused("alice", "POST "+home+"b?cmd=branch&target_project=home:alice&target_package=old", "", 400, "conflict in file text")
		s.Must("alice", "POST "+home+"b?cmd=branch&target_project=home:alice&target_package=old&rev=3&linkrev=3", "")
		site.WantExactly(t, contents(t, s, "old", "expand=1"), merged)

		// The base outlives the package that it came from.
		site.WantExactly(t, s.Get("alice", home+"b/text?rev="+base), lines("1|2|3|4|5|"))
		s.Must("alice", "DELETE "+home+"p", "")
		s.Refused("alice", "GET "+home+"b?rev="+base, "", 404)
		site.WantExactly(t, contents(t, s, "b", "expand=1&linkrev=base"), "data=\x00 text=one|2|3|4|5| theirs=x")
		s.Commit("alice", "home:alice/p", "text", lines("1|2|3|4|cinq|"))
		site.WantExactly(t, contents(t, s, "b", "expand=1"), "text=one|2|3|4|cinq|")
	})
}

func TestPlainLinkKeepsItsChangesAsPatches(t *testing.T) {
	s := site.New(t)
	s.Commit("alice", "home:alice/p", "p.spec", lines("1|2|3|4|5|6|7|8|"), "data", "\x00", "gone", "x")
	s.Commit("alice", "home:alice/l", "_link", `<link package="p"><patches><topadd>top</topadd></patches></link>`)
	s.Must("alice", "PUT "+home+"l/p.spec?keeplink=1&rev=upload", lines("top|one|2|3|4|5|6|7|8|"))
	s.Must("alice", "PUT "+home+"l/data?keeplink=1&rev=upload", "\x01")
	s.Must("alice", "DELETE "+home+"l/gone?keeplink=1&rev=upload", "")
	s.Must("alice", "POST "+home+"l?cmd=commit&keeplink=1", "")
	own := regexp.MustCompile(`\|\s*`).ReplaceAllString(contents(t, s, "l", ""), "|")
	site.WantAll(t, own, `<topadd>top</topadd>|<delete name="gone"/>|<apply name="project.diff"/>`, "data=\x01", "|-1|+one|")

	s.Commit("alice", "home:alice/p", "p.spec", lines("1|2|3|4|5|6|7|eight|"))
	site.WantExactly(t, contents(t, s, "l", "expand=1"), "data=\x01 p.spec=top|one|2|3|4|5|6|7|eight|")

	s.Must("alice", "PUT "+home+"l/p.spec?keeplink=1", lines("top|1|2|3|4|5|6|7|eight|"))
	s.Must("alice", "PUT "+home+"l/data?keeplink=1", "\x00")
	if d := list(t, s, home+"l"); len(d.Entries) != 1 {
		t.Errorf("with the changes undone, the link still has %v", d.Entries)
	}
	s.Must("alice", "POST "+home+"l?cmd=linktobranch", "")
	site.WantAll(t, s.Get("alice", home+"l/_link"), "<branch/>")
	site.WantExactly(t, contents(t, s, "l", "expand=1"), "data=\x00 p.spec=top|1|2|3|4|5|6|7|eight|")
}

func TestLinkCatchesUpWhenCopiedToItsTarget(t *testing.T) {
	s := site.New(t)
	s.Commit("alice", "home:alice/p", "text", "1\n")
	s.Commit("alice", "home:alice/l", "_link", `<link package="p"/>`)
	s.Must("alice", "POST "+home+"p?cmd=branch&target_project=home:alice&target_package=b", "")
	for _, name := range []string{"b", "l"} {
		s.Must("alice", "PUT "+home+name+"/text?keeplink=1", name+"\n")
		s.Must("alice", "POST "+home+"p?cmd=copy&opackage="+name, "")
		site.WantExactly(t, contents(t, s, "p", ""), "text="+name+"|")
		s.Commit("alice", "home:alice/p", "text", "later\n")
		site.WantExactly(t, contents(t, s, name, "expand=1"), "text=later|")
	}

	// Another's branch is not touched.
	s.Must("bob", "POST "+home+"p?cmd=branch&target_project=home:bob", "")
	s.Must("bob", "PUT /source/home:bob/p/text?keeplink=1", "bob's\n")
	s.Must("alice", "POST "+home+"p?cmd=copy&oproject=home:bob", "")
	site.WantExactly(t, list(t, s, "/source/home:bob/p").Rev+" "+contents(t, s, "p", ""), "2 text=bob's|")
}
