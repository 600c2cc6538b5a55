package api

import (
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
)

// state returns all that the tests' writes could change.
func (s *sourceServer) state() string {
	var all strings.Builder
	for _, path := range []string{
		"/person", "/person/alice", "/source", "/source/home:alice", "/source/home:alice?view=info",
		"/source/home:alice/_project/_history?deleted=1", "/source/home:alice/_project/_history?deleted=1&meta=1",
		"/source/home:alice/plum?deleted=1", "/source/home:alice/plum/_history?deleted=1&meta=1",
	} {
		all.WriteString(s.try("Admin", "GET "+path, "").body)
	}
	return all.String()
}

func TestBadSourceInput(t *testing.T) {
	const (
		home = " /source/home:alice"
		list = "POST" + home + "/plum?cmd=commitfilelist"
		one  = `<entry name="a.txt" md5="5bbf5a52328e7439ae6e719dfe712200"/>`
	)
	s := newSourceServer(t, account.Deny).plum()
	before := s.state()
	for _, c := range []struct {
		line, body string
		status     int
		want       string
	}{
		{"GET /nothing", "", 404, "no route GET"},
		{"PATCH" + home, "", 404, "no route PATCH"},
		{"POST" + home + "/plum", "", 400, "cmd is required"},
		{"POST" + home + "/plum?cmd=frobnicate", "", 400, `unknown cmd "frobnicate"`},
		{"GET" + home + "?colour=red", "", 400, `unknown parameter "colour"`},
		{"GET" + home + "/plum?rev=1&rev=2", "", 400, "more than once"},
		{"GET" + home + "/plum?rev=%zz", "", 400, "malformed"},
		{"GET" + home + "/plum?rev=%00", "", 400, "without NUL"},
		{"GET" + home + "/%ff", "", 400, "UTF-8"},
		{"GET" + home + "/plum?rev=soon", "", 400, "a revision is"},
		{"GET" + home + "/plum?rev=99", "", 404, "no such revision"},
		{"GET" + home + "/plum/_meta?rev=99", "", 404, "no revision 99"},
		{"GET" + home + "/plum?view=blame", "", 400, "view must be info"},
		{"GET" + home + "/plum/ghost", "", 404, "no such file"},
		{"GET" + home + "/ghost/_meta", "", 404, "Package not found"},
		{"GET /source/ghost", "", 404, "Project not found"},
		{"PUT" + home + "/_meta", `<project name="home:alice">`, 400, "unexpected EOF"},
		{"PUT" + home + "/_meta", `<!DOCTYPE project><project name="home:alice"/>`, 400, "DTD"},
		{"PUT" + home + "/_meta", strings.Repeat(" ", MaxBody+1), 400, "larger than"},
		{"PUT" + home + "/_meta", `<project name="home:bob"/>`, 400, "the address names"},
		{"PUT" + home + ":_x/_meta", `<project name="home:alice:_x"/>`, 400, "invalid project name"},
		{"PUT" + home + ":x/_meta", `<project name="home:alice:x"><repository name="r"><path project="ghost" repository="r"/></repository></project>`, 404, "ghost/r"},
		{"PUT" + home + "/_config", "Type: spec\n%if 1 +\n%endif\n", 400, "line 2"},
		{"PUT" + home + "/_project/_meta", `<package name="_project"/>`, 400, "invalid package name"},
		{"PUT" + home + "/plum/_meta", `<package name="plum" project="home:bob"/>`, 400, "the address names"},
		{"PUT" + home + "/plum/_meta", `<package name="plum"><scmsync>x</scmsync></package>`, 400, "sources from git"},
		{"PUT" + home + "/plum/..%2Fx", "x", 400, "slash"},
		{"PUT" + home + "/plum/.x", "x", 400, "dot"},
		{"PUT" + home + "/plum/_link", "<link/>", 400, "circular package link"},
		{"PUT" + home + "/plum/_service", "<services/>", 400, "no source services"},
		{"PUT" + home + "/plum/x?rev=1", "x", 400, "upload or repository"},
		{"PUT" + home + "/plum/x?comment=%1b[2J", "x", 400, "control characters"},
		{"PUT" + home + "/ghost/x", "x", 404, "Package not found"},
		{"DELETE" + home + "/plum/ghost", "", 404, "no such file"},
		{list, "", 400, "empty"},
		{list, `<directory><entry name="../x" md5="5bbf5a52328e7439ae6e719dfe712200"/></directory>`, 400, "slash"},
		{list, `<directory><entry name="_service" md5="5bbf5a52328e7439ae6e719dfe712200"/></directory>`, 400, "no source services"},
		{list, `<directory><entry name="x" md5="5"/></directory>`, 400, "32 lower-case hex"},
		{list, "<directory>" + one + one + "</directory>", 400, "listed twice"},
		{"POST" + home + "/fig?cmd=copy&opackage=ghost", "", 404, "Package not found"},
		{"POST" + home + "?cmd=set_flag&flag=build", "", 400, "status must be"},
		{"PUT /person/alice", "<person><globalrole>Admin</globalrole></person>", 403, "only an administrator"},
	} {
		a := s.try("alice", c.line, c.body)
		code := `<status code="` + a.header.Get("X-Opensuse-Errorcode") + "\">\n  <summary>"
		if a.status != c.status || !strings.Contains(a.body, c.want) || !strings.HasPrefix(a.body, code) {
			t.Errorf("%s: %d %s", c.line, a.status, a.body)
		}
	}
	wantExactly(t, s.state(), before)
}

func TestSourceDocuments(t *testing.T) {
	s := newSourceServer(t, account.Deny).plum()
	s.must("alice", "PUT /source/home:alice/plum/_multibuild?user=bob&comment=a%0Ab", "<multibuild><flavor>red</flavor></multibuild>\n")
	s.must("alice", "PUT /source/home:alice/new/_meta", `<package name="new"/>`)
	vary := regexp.MustCompile(`\b([0-9a-f]{32}|[0-9]{10})\b`)
	for line, want := range map[string]string{
		"GET //source//home%3Aalice/new/": `<directory name="new" srcmd5="*"/>`,
		"GET /source/home:alice/plum:red?rev=1&expand=1": `<directory name="plum:red" rev="1" vrev="1" srcmd5="*">
  <entry name="a.txt" md5="*" size="4" mtime="*"/>
</directory>`,
		"GET /source/home:alice?deleted=0": `<directory count="3">
  <entry name="new"/>
  <entry name="plum"/>
  <entry name="plum:red" originpackage="plum"/>
</directory>`,
		"GET /source/home:alice?view=info&package=plum&package=ghost": `<sourceinfolist>
  <sourceinfo package="plum" rev="2" vrev="2" srcmd5="*" verifymd5="*"/>
  <sourceinfo package="ghost">
    <error>unknown package</error>
  </sourceinfo>
</sourceinfolist>`,
		"GET /source/home:alice/plum/_history?limit=1": `<revisionlist>
  <revision rev="2" vrev="2">
    <srcmd5>*</srcmd5>
    <version>unknown</version>
    <time>*</time>
    <user>alice</user>
    <comment>a
b</comment>
  </revision>
</revisionlist>`,
		"POST /source/home:alice/plum?cmd=diff&rev=1&view=xml": `<sourcediff key="*">
  <old project="home:alice" package="plum" rev="0" srcmd5="*"/>
  <new project="home:alice" package="plum" rev="1" srcmd5="*"/>
  <files>
    <file state="added">
      <new name="a.txt" md5="*" size="4"/>
      <diff lines="2">@@ -0,0 +1 @@
+one
</diff>
    </file>
  </files>
</sourcediff>`,
	} {
		wantExactly(t, vary.ReplaceAllString(s.must("bob", line, ""), "*"), want+"\n")
	}
	wantAll(t, s.must("", "GET /about", ""), "<about>")
}
