package attribute_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const empty = "<attributes/>\n"

// element returns the <attribute> for NAMESPACE:NAME.
func element(full string, values ...string) string {
	namespace, name, _ := strings.Cut(full, ":")
	text := `<attribute namespace="` + namespace + `" name="` + name + `">`
	for _, value := range values {
		text += "<value>" + value + "</value>"
	}
	return text + "</attribute>"
}

func list(elements ...string) string {
	return "<attributes>" + strings.Join(elements, "") + "</attributes>"
}

func one(full string, values ...string) string { return list(element(full, values...)) }

func definition(name, inner string) string {
	return `<definition namespace="Team" name="` + name + `">` + inner + `</definition>`
}

func define(s *site.Site, name, inner string) {
	s.Must("alice", "PUT /attribute/Team/"+name+"/_meta", definition(name, inner))
}

func group(s *site.Site, name, member string) {
	s.Must("Admin", "PUT /group/"+name, `<group><title>`+name+`</title><person><person userid="`+member+`"/></person></group>`)
}

// setUp gives alice the namespace Team, with the definition Note.
func setUp(s *site.Site) {
	s.Must("Admin", "PUT /attribute/Team/_meta", `<namespace name="Team"><modifiable_by user="alice"/></namespace>`)
	define(s, "Note", `<default><value>nothing</value></default>`)
}

func TestAttributes(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		setUp(s)
		for _, test := range []struct {
			name string
			run  func(*testing.T, *site.Site)
		}{
			{"definitions", definitions}, {"values", values}, {"bad values", badValues}, {"permissions", permissions},
			{"owners", owners}, {"hidden", hidden}, {"limit", limit},
		} {
			t.Run(test.name, func(t *testing.T) { test.run(t, s.For(t)) })
		}
	})
}

func definitions(t *testing.T, s *site.Site) {
	site.WantAll(t, s.Get("bob", "/attribute"), `count="2"`, `<entry name="OBS"/>`, `<entry name="Team"/>`)
	site.WantAll(t, s.Get("bob", "/attribute/OBS"), `<entry name="UpdateProject"/>`, `<entry name="RejectBranch"/>`)
	site.WantAll(t, s.Get("bob", "/attribute/OBS/_meta"), `<modifiable_by user="Admin"/>`)
	site.WantAll(t, s.Get("bob", "/attribute/OBS/QualityCategory/_meta"), "<count>1</count>", "<value>Stable</value>", `<modifiable_by role="maintainer"/>`)
	site.WantAll(t, s.Get("bob", "/attribute/OBS/Maintained/_meta"), "<count>0</count>")

	const level = "PUT /attribute/Team/Level/_meta"
	for _, test := range []struct {
		login, line, body string
		status            int
		want              string
	}{
		{"alice", "PUT /attribute/Mine/_meta", `<namespace name="Mine"/>`, 403, "administrator"},
		{"alice", "DELETE /attribute/Team", "", 403, "administrator"},
		{"Admin", "PUT /attribute/Mine/_meta", `<namespace name="Other"/>`, 400, "illegal_request"},
		{"Admin", "PUT /attribute/a:b/_meta", `<namespace name="a:b"/>`, 400, "invalid_attribute"},
		{"Admin", "PUT /attribute/Mine/_meta", `<namespace name="Mine"><modifiable_by role="reader"/></namespace>`, 400, "not by roles"},
		{"Admin", "DELETE /attribute/OBS/_meta", "", 400, "built in"},
		{"Admin", "DELETE /attribute/OBS/AutoCleanup/_meta", "", 400, "built in"},
		{"Admin", "PUT /attribute/OBS/AutoCleanup/_meta", `<definition namespace="OBS" name="AutoCleanup"/>`, 400, "count must stay 1"},
		{"alice", "PUT /attribute/OBS/New/_meta", `<definition namespace="OBS" name="New"/>`, 403, "namespace OBS"},
		{"bob", level, definition("Level", ""), 403, "namespace Team"},
		{"bob", "DELETE /attribute/Team/Note", "", 403, "namespace Team"},
		{"bob", "GET /attribute/None", "", 404, "unknown_attribute_namespace"},
		{"bob", "GET /attribute/Team/None/_meta", "", 404, "unknown_attribute_type"},
		{"alice", level, definition("Other", ""), 400, "illegal_request"},
		{"alice", level, definition("Level", "<count>-1</count>"), 400, "between 0 and"},
		{"alice", level, definition("Level", "<count>two</count>"), 400, "two"},
		{"alice", level, definition("Level", "<modifiable_by/>"), 400, "must name"},
		{"alice", level, definition("Level", `<modifiable_by user="ghost"/>`), 404, "ghost"},
		{"alice", level, definition("Level", `<modifiable_by group="ghosts"/>`), 404, "ghosts"},
		{"alice", level, definition("Level", `<modifiable_by role="boss"/>`), 400, "boss"},
		{"alice", level, definition("Level", "<default><value>a</value></default><allowed><value>b</value></allowed>"), 400, "choose from b"},
	} {
		s.Refused(test.login, test.line, test.body, test.status, test.want)
	}

	// An administrator may hand out a built-in attribute.
	s.Refused("bob", "POST /source/home:bob/_attribute", one("OBS:ImageTemplates"), 403)
	s.Must("Admin", "POST /attribute/OBS/ImageTemplates/_meta", `<definition namespace="OBS" name="ImageTemplates"/>`)
	s.Must("bob", "POST /source/home:bob/_attribute", one("OBS:ImageTemplates"))
	if n := strings.Count(s.Get("bob", "/attribute/OBS"), "ImageTemplates"); n != 1 {
		t.Errorf("a changed definition is listed %d times", n)
	}

	for _, path := range []string{"/attribute/Gone/Soon", "/attribute/Gone"} {
		s.Must("Admin", "PUT /attribute/Gone/_meta", `<namespace name="Gone"/>`)
		s.Must("Admin", "PUT /attribute/Gone/Soon/_meta", `<definition namespace="Gone" name="Soon"/>`)
		s.Must("bob", "POST /source/home:bob/_attribute", one("Gone:Soon", "x"))
		s.Must("Admin", "DELETE "+path, "")
		s.Refused("bob", "GET "+path+"/_meta", "", 404)
		site.WantNone(t, s.Get("bob", "/source/home:bob/_attribute"), "Soon")
	}
	site.WantAll(t, s.Get("bob", "/source/home:bob/_attribute"), "ImageTemplates")
}

func values(t *testing.T, s *site.Site) {
	const p = "/source/home:alice:v"
	s.Project("alice", "home:alice:v", "")
	s.Package("alice", "home:alice:v/plum", "")
	s.Must("alice", "POST "+p+"/_attribute", list(element("Team:Note"), element("OBS:QualityCategory", "Stable")))
	s.Must("alice", "PUT "+p+"/plum/_attribute/Team:Note", one("Team:Note", "z &lt;&amp;'", " a\n", "z"))
	s.Must("alice", "POST "+p+"/plum/libplum++1/_attribute", one("Team:Note", "library"))

	site.WantExactly(t, s.Get("bob", p+"/plum/_attribute/Team:Note?with_project=1&with_default=1"), `<attributes>
  <attribute name="Note" namespace="Team">
    <value>z &lt;&amp;'</value>
    <value> a
</value>
    <value>z</value>
  </attribute>
  <attribute name="Note" namespace="Team" binary="libplum++1">
    <value>library</value>
  </attribute>
  <attribute name="Note" namespace="Team">
    <value>nothing</value>
  </attribute>
</attributes>
`)
	site.WantNone(t, s.Get("bob", p+"/plum/_attribute?with_project=0"), "Stable")
	site.WantNone(t, s.Get("bob", p+"/_project/_attribute"), "nothing", "library")
	site.WantNone(t, s.Get("bob", p+"/plum/libplum++1/_attribute"), ">z<")
	site.WantExactly(t, s.Get("bob", p+"/plum/_attribute/OBS:Maintained"), empty)

	// What is read can be written back.
	before := s.Get("bob", p+"/plum/_attribute")
	s.Must("alice", "POST "+p+"/plum/_attribute", before)
	site.WantExactly(t, s.Get("bob", p+"/plum/_attribute"), before)

	s.Must("alice", "DELETE "+p+"/plum/_attribute/Team:Note", "")
	s.Refused("alice", "DELETE "+p+"/plum/_attribute/Team:Note", "", 404, "is not set")
	site.WantAll(t, s.Get("bob", p+"/plum/_attribute"), "library")
	s.Must("alice", "DELETE "+p+"/plum/libplum++1/_attribute/Team:Note", "")
	site.WantExactly(t, s.Get("bob", p+"/plum/_attribute"), empty)
}

func badValues(t *testing.T, s *site.Site) {
	s.Project("alice", "home:alice:bad", "")
	const all = "/source/home:alice:bad/_attribute"
	for _, test := range []struct {
		path, body string
		status     int
		want       string
	}{
		{all, one("OBS:QualityCategory", "Fine"), 400, "choose from Stable, Testing"},
		{all, one("OBS:QualityCategory"), 400, "must be 1, not 0"},
		{all, one("OBS:BranchTarget", "yes"), 400, "must be 0, not 1"},
		{all, one("OBS:AutoCleanup", "soon"), 400, "invalid_date"},
		{all, one("OBS:BranchRepositoriesFromProject", "a b"), 400, "invalid_project_name"},
		{all, list(element("Team:Note", "good"), element("Team:None")), 404, "Team:None is not defined"},
		{all, one("Team:"), 400, "invalid_attribute"},
		{all, one("Team:Note", strings.Repeat("x", attribute.MaxContent+1)), 400, "longer than"},
		{all, one("Team:Note", make([]string, attribute.MaxValues+1)...), 400, "at most 1000 values"},
		{all, one("Team:Note", "\u009b"), 400, "control characters"},
		{all, list(`<attribute namespace="Team" name="Note" binary="plum"/>`), 400, "belongs to a package"},
		{all, list(`<attribute namespace="Team" name="Note"><issue/></attribute>`), 400, "issue"},
		{all + "/OBS:BranchTarget", one("Team:Note"), 400, "illegal_request"},
		{"/source/home:alice:bad/none/_attribute", one("Team:Note"), 404, "unknown_package"},
	} {
		s.Refused("alice", "POST "+test.path, test.body, test.status, test.want)
	}
	s.Refused("alice", "GET "+all+"/Note", "", 400, "NAMESPACE:NAME")
	site.WantExactly(t, s.Get("alice", all), empty)
}

func permissions(_ *testing.T, s *site.Site) {
	s.AddUsers("carol")
	group(s, "testers", "bob")
	s.Project("Admin", "top", `<person userid="alice" role="maintainer"/>`)
	s.Project("Admin", "top:sub", `<person userid="carol" role="reviewer"/>`)
	s.Package("Admin", "top:sub/plum", `<group groupid="testers" role="reviewer"/>`)
	for i, test := range []struct{ rules, admitted string }{
		{``, "alice"},
		{`<modifiable_by user="carol"/>`, "carol"},
		{`<modifiable_by role="reviewer"/>`, "bob carol"},
		{`<modifiable_by user="alice" role="reviewer"/>`, ""},
		{`<modifiable_by group="testers" role="reviewer"/><modifiable_by role="maintainer"/>`, "alice bob"},
		{`<modifiable_by group="testers"/>`, "bob"},
	} {
		name := fmt.Sprint("Rule", i)
		define(s, name, test.rules)
		for _, login := range []string{"alice", "bob", "carol"} {
			want, path := 403, "/source/top:sub/plum/_attribute/Team:"+name
			if strings.Contains(test.admitted, login) {
				want = 200
			}
			s.Must("Admin", "POST "+path, one("Team:"+name))
			s.Refused(login, "POST "+path, one("Team:"+name, "x"), want)
			s.Refused(login, "DELETE "+path, "", want)
		}
	}
	s.Refused("", "POST /source/top/_attribute", one("Team:Note"), 401)
	s.Refused("alice", "POST /source/top/_attribute", one("OBS:OwnerRootProject"), 403, "change_attribute_no_permission")

	// Neither a new group of the same name nor the maintainers inherit a deleted group's right.
	s.Must("Admin", "DELETE /group/testers", "")
	group(s, "testers", "carol")
	for _, login := range []string{"alice", "carol"} {
		s.Refused(login, "POST /source/top:sub/_attribute", one("Team:Rule5"), 403)
	}
}

func owners(t *testing.T, s *site.Site) {
	const name, p = "home:alice:o", "/source/home:alice:o"
	holders := func(want ...string) {
		t.Helper()
		all, err := s.Attributes.Having(t.Context(), s.DB, "OBS:RejectBranch")
		var got []string
		for _, h := range all {
			values, set, err := s.Attributes.Values(t.Context(), s.DB, h.ProjectID, h.PackageID, "OBS:RejectBranch")
			if !set || err != nil || !slices.Equal(values, h.Values) {
				t.Errorf("%v has the values %v, %v, %v", h, values, set, err)
			}
			got = append(got, h.Project+"/"+h.Package)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("the holders are %v (%v), want %v", got, err, want)
		}
	}
	s.Project("alice", name, "")
	for _, pkg := range []string{"fig", "plum", ""} {
		if pkg != "" {
			s.Package("alice", name+"/"+pkg, "")
		}
		s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error {
			return s.Attributes.Put(t.Context(), tx, s.User("alice"), name, pkg, "OBS:RejectBranch", []string{"no " + pkg})
		}))
	}
	holders(name+"/", name+"/fig", name+"/plum")

	// A link shows a package's attributes, and lets nobody change them.
	s.Project("bob", "home:bob:linking", `<link project="`+name+`"/>`)
	site.WantAll(t, s.Get("bob", "/source/home:bob:linking/plum/_attribute"), "no plum")
	s.Refused("bob", "DELETE /source/home:bob:linking/plum/_attribute/OBS:RejectBranch", "", 404)

	for _, locked := range []string{p, p + "/plum"} {
		s.Must("alice", "POST "+locked+"?cmd=set_flag&flag=lock&status=enable", "")
		s.Refused("Admin", "POST "+p+"/plum/_attribute", one("Team:Note"), 403, "is locked")
		s.Refused("alice", "DELETE "+locked+"/_attribute/OBS:RejectBranch", "", 403, "is locked")
		s.Must("alice", "POST "+locked+"?cmd=unlock&comment=open", "")
	}

	s.Must("alice", "DELETE "+p+"/plum", "")
	s.Must("alice", "DELETE "+p+"/fig", "")
	holders(name + "/")
	s.Must("alice", "POST "+p+"/plum?cmd=undelete", "")
	s.Package("alice", name+"/fig", "")
	holders(name+"/", name+"/plum")
	s.Must("alice", "DELETE "+p+"?force=1", "")
	holders()
	s.Must("alice", "POST "+p+"?cmd=undelete", "")
	for range 2 {
		s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error {
			return s.Attributes.Drop(t.Context(), tx, account.System, name, "plum", "OBS:RejectBranch")
		}))
	}
	holders(name + "/")
	s.Must("alice", "DELETE "+p+"?force=1", "")
	s.Project("alice", name, "")
	holders()
}

func hidden(t *testing.T, s *site.Site) {
	define(s, "Bobs", `<modifiable_by user="bob"/>`)
	s.Project("alice", "home:alice:h", `<access><disable/></access>`)
	s.Must("alice", "POST /source/home:alice:h/_attribute", one("Team:Note", "secret"))
	site.WantAll(t, s.Get("alice", "/source/home:alice:h/_attribute"), "secret")
	for _, line := range []string{"GET /source/%s/_attribute", "POST /source/%s/_attribute", "DELETE /source/%s/_attribute/Team:Bobs"} {
		got := s.Try("bob", fmt.Sprintf(line, "home:alice:h"), one("Team:Bobs"))
		absent := s.Try("bob", fmt.Sprintf(line, "home:alice:x"), one("Team:Bobs"))
		site.WantExactly(t, got.Body, strings.ReplaceAll(absent.Body, "alice:x", "alice:h"))
	}
}

func limit(_ *testing.T, s *site.Site) {
	s.Package("bob", "home:bob/many", "")
	var elements []string
	for i := range attribute.MaxAttributes {
		elements = append(elements, fmt.Sprintf(`<attribute namespace="Team" name="Note" binary="b%d"/>`, i))
	}
	s.Must("bob", "POST /source/home:bob/many/_attribute", list(elements...))
	s.Refused("bob", "POST /source/home:bob/many/_attribute", one("Team:Note"), 400, "at most 250 attributes")
	s.Must("bob", "POST /source/home:bob/many/b1/_attribute", one("Team:Note", "changed"))
	s.Refused("bob", "POST /source/home:bob/many/b1/_attribute", list(elements[2]), 400, "b2")
}

func TestParseDate(t *testing.T) {
	midnight := time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC)
	for _, value := range []string{"2030-01-02", " 2030-01-02\n", "2030-01-02 00:00", "2030-01-02 00:00:00 UTC", "2030-01-02T00:00:00Z",
		"2030-01-02 01:00:00 +0100", "2030-01-01 23:00:00 -01:00", "2030-01-02T01:00:00+01:00", "2030-01-02T00:00:00"} {
		if got, err := attribute.ParseDate(value); err != nil || !got.Equal(midnight) {
			t.Errorf("%q: got %v, %v", value, got, err)
		}
	}
	for _, value := range []string{"", "2030-02-30", "2030-01-02 00:00:00 CET", "1893542400"} {
		if got, err := attribute.ParseDate(value); err == nil {
			t.Errorf("%q: got %v", value, got)
		}
	}
}

func TestOsc(t *testing.T) {
	s := site.New(t)
	setUp(s)
	s.Package("alice", "home:alice/plum", "")
	s.Must("alice", "POST /source/home:alice/_attribute", one("Team:Note"))
	osc.Each(t, func(t *testing.T, v osc.Version) {
		c := s.For(t).Osc(v, "alice")
		meta := func(args ...string) string {
			return c.Run(append([]string{"meta", "attribute", "home:alice", "plum", "--attribute", "Team:Note"}, args...)...)
		}
		if v == osc.V0 {
			meta("--set", "one,two")
		} else {
			meta("--set", "one")
			meta("--add", "one,two")
		}
		site.WantAll(t, meta("--attribute-defaults", "--attribute-project"), "<value>one</value>\n    <value>two</value>\n  </", "<value>nothing</value>")
		meta("--delete")
		site.WantExactly(t, s.For(t).Get("alice", "/source/home:alice/plum/_attribute"), empty)
	})
}
