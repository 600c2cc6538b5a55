package search_test

import (
	"encoding/xml"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/search"
)

func person(login, role string) string { return `<person userid="` + login + `" role="` + role + `"/>` }

func disable(flag string) string { return "<" + flag + "><disable/></" + flag + ">" }

func mark(s *site.Site, path, name, values string) {
	s.Must("Admin", "POST /source/"+path+"/_attribute", `<attributes><attribute namespace="OBS" name="`+name+`">`+values+`</attribute></attributes>`)
}

func group(s *site.Site, name, members string) {
	s.Must("Admin", "PUT /group/"+name, `<group><title>`+name+`</title><person>`+members+`</person></group>`)
}

// collection is the answer to any search.
type collection struct {
	Matches int `xml:"matches,attr"`
	Items   []struct {
		Name     string `xml:"name,attr"`
		Project  string `xml:"project,attr"`
		Package  string `xml:"package,attr"`
		FileName string `xml:"filename,attr"`
		Login    string `xml:"login"`
		Roles    []struct {
			Name string `xml:"name,attr"`
		} `xml:",any"`
	} `xml:",any"`
}

func get(s *site.Site, login, path string) (c collection) {
	s.Check(xml.Unmarshal([]byte(s.Get(login, path)), &c))
	return c
}

type searchCase struct{ login, kind, match, want string }

// check compares the names of what is found, and that nothing else is counted.
func check(t *testing.T, s *site.Site, tests []searchCase) {
	t.Helper()
	for _, test := range tests {
		path := "/search/" + test.kind + "?match=" + url.QueryEscape(test.match)
		var names []string
		for _, item := range get(s, test.login, path).Items {
			if item.FileName != "" {
				item.Name = item.FileName
			}
			names = append(names, strings.TrimPrefix(item.Project+"/"+item.Name+item.Login, "/"))
		}
		if got := strings.Join(names, " "); got != test.want {
			t.Errorf("%s for %s in %s: got %q, want %q", test.match, test.login, test.kind, got, test.want)
		}
		if counted := get(s, test.login, path+"&limit=1").Matches; counted != len(names) {
			t.Errorf("%s for %s in %s: %d are counted, and %d listed", test.match, test.login, test.kind, counted, len(names))
		}
	}
}

func populate(s *site.Site) {
	group(s, "team", `<person userid="bob"/>`)
	s.Project("Admin", "base", `<title>The base</title><repository name="std"/>`)
	s.Project("Admin", "devel", person("alice", "maintainer")+person("bob", "bugowner"))
	s.Project("Admin", "distro", `<title>100% Fruit</title><description>one
two</description><link project="base"/><group groupid="team" role="reviewer"/>
		<repository name="main"><path project="base" repository="std"/></repository>
		<repository name="next"><releasetarget project="base" repository="std" trigger="manual"/></repository>`)
	s.Project("Admin", "secret", person("alice", "reader")+disable("access")+`<link project="base"/>`)
	s.Project("Admin", "gone", "")
	s.Package("Admin", "devel/plum", `<title>Plum</title>`)
	s.Package("Admin", "distro/plum", `<devel project="devel"/>`+person("alice", "bugowner")+person("bob", "maintainer"))
	s.Package("Admin", "distro/fig", `<description>Not a plum</description><group groupid="team" role="maintainer"/>`)
	s.Package("Admin", "secret/plum", `<devel project="devel"/>`+person("bob", "maintainer"))
	s.Package("Admin", "gone/plum", "")
	s.Package("Admin", "base/plum", "")
	mark(s, "devel", "Maintained", "")
	mark(s, "distro/fig", "Maintained", "")
	mark(s, "secret", "Maintained", "")
	s.Must("Admin", "DELETE /source/gone", "")
	s.Must("Admin", "DELETE /source/base/plum", "")
	s.Must("alice", "PUT /person/alice", `<person><login>alice</login><email>alice@example.org</email><realname>Alice O'Übel</realname></person>`)
}

func TestMeta(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		populate(s)
		check(t, s, []searchCase{
			{"bob", "project/id", "", "base devel distro home:alice home:bob"},
			{"bob", "project", "@name = 'base' or title = 'base' or description = 'base'", "base"},
			{"bob", "project", "contains(title, '% fruit')", "distro"},
			{"bob", "project", "starts-with(@name, 'home:') and not(@name = 'home:bob') and @kind = 'standard'", "home:alice"},
			{"bob", "project", "(person/@userid = 'bob') and person/@role='bugowner'", "devel"},
			{"bob", "project", "person/@userid = 'alice' and person/@role='bugowner'", ""},
			{"bob", "project", "group/@groupid = 'team'", "distro"},
			{"bob", "project", "person/@role = 'reviewer'", ""},
			{"bob", "project/id", "attribute/@name = 'OBS:Maintained'", "devel"},
			{"bob", "project/id", "maintenance/maintains/@project = 'distro' and attribute/@name = 'OBS:MaintenanceProject'", ""},
			{"bob", "project/id", "package/@name = 'plum'", "devel distro"},
			{"bob", "project/id", "link/@project = 'base'", "distro"},
			{"bob", "project/id", "repository/@name = 'std'", "base"},
			{"bob", "project/id", "repository[@name = 'main' and path[@project = 'base' and @repository = 'std']]", "distro"},
			{"bob", "project/id", "repository[@name = 'next' and path/@project = 'base']", ""},
			{"bob", "project/id", "repository/releasetarget[@trigger = 'manual' and @project = 'base']", "distro"},
			{"bob", "project/id", "@name = 'secret' or @name = 'gone'", ""},
			{"alice", "project/id", "link/@project = 'base'", "distro secret"},
			{"Admin", "project/id", "attribute/@name = 'OBS:Maintained'", "devel secret"},

			{"bob", "package/id", "@name = 'plum'", "devel/plum distro/plum"},
			{"alice", "package/id", "@name = 'plum'", "devel/plum distro/plum secret/plum"},
			{"bob", "package", "contains(title, 'plum') or contains(description, 'plum')", "devel/plum distro/fig"},
			{"bob", "package", "([devel[@project='devel' and @package='plum']])", "distro/plum"},
			{"bob", "package", "not(devel) and not(@project = 'devel')", "distro/fig"},
			{"bob", "package", "person/@userid = 'bob' or group/@groupid = 'team'", "distro/fig distro/plum"},
			{"bob", "package", "person/@userid = 'bob' and person/@role = 'bugowner'", ""},
			{"bob", "package", "project/attribute/@name='OBS:Maintained' or attribute/@name='OBS:Maintained'", "devel/plum distro/fig"},
			{"bob", "package", "([kind='patchinfo' and issue[@state='OPEN' and owner/@login='bob']])", ""},

			{"bob", "person", "@login='alice' or @login='bob'", "alice bob"},
			{"bob", "person", "contains(@realname, 'o&apos;übel') and contains(@email, '@example') and @state='confirmed'", "alice"},
		})
		answers(t, s)
		sources(t, s)
	})
}

func answers(t *testing.T, s *site.Site) {
	site.WantExactly(t, s.Get("bob", "//search/package/id?match=*&offset=1&limit=1"),
		"<collection matches=\"3\">\n  <package project=\"distro\" name=\"fig\"/>\n</collection>\n")
	site.WantExactly(t, s.Get("bob", "/search/package?match=*&offset=9"), "<collection matches=\"3\"/>\n")
	site.WantAll(t, s.Get("bob", "/search/package/id?offset=2"), `matches="3"`)
	site.WantAll(t, s.Must("bob", "POST /search/project?match=@name='distro'", ""),
		"<collection matches=\"1\">\n  <project name=\"distro\">\n    <title>", "<description>one\ntwo</description>", "\n  </project>\n</collection>\n")
	site.WantAll(t, s.Must("bob", "POST /search/person", "match=%40login%3D'Admin'"), "<globalrole>Admin</globalrole>")

	s.Refused("bob", "GET /search/project", "", 400, "empty_match")
	s.Refused("bob", "GET /search/project?match=@nope='1'", "", 400, "illegal_xpath_error", "choose from @kind, @name")
	s.Refused("bob", "GET /search/person?match=@password='1'", "", 400, "choose from @email")
	s.Refused("bob", "GET /search/project/id?limit=-1", "", 400, "negative")
	s.Refused("bob", "GET /search/project/id?offset=x", "", 400, "an integer")
	s.Refused("bob", "POST /search/project/id", "limit=1", 400, "match=PREDICATE")
	s.Refused("", "GET /search/project/id", "", 401)
	s.Refused("bob", "GET /api/v1/project/search", "", 404)

	s.AddUsers("carol")
	s.Must("Admin", "PUT /person/carol", `<person><login>carol</login><state>deleted</state></person>`)
	s.Project("Admin", "base", `<repository name="std"/><repository name="more"/>`)
	check(t, s, []searchCase{{"bob", "person", "*", "Admin alice bob"}, {"bob", "project", "repository/@name='more'", "base"}})
}

// sources tests the paths that tell what is in a package's sources.
func sources(t *testing.T, s *site.Site) {
	const changes, link = "- Fix boo#123\n", `<link project="devel" package="plum"/>`
	s.Project("Admin", "closed", disable("sourceaccess")+person("alice", "reader"))
	s.Package("Admin", "closed/bobs", person("bob", "maintainer"))
	s.Package("Admin", "base/closed", disable("sourceaccess"))
	s.Commit("Admin", "devel/plum", "README", "plum")
	s.Commit("Admin", "base/all", "_aggregate", `<aggregatelist><aggregate project="distro"/></aggregatelist>`)
	for _, pkg := range []string{"base/open", "base/closed", "closed/bobs", "closed/other"} {
		s.Commit("Admin", pkg, "_link", link, "plum.changes", changes)
	}
	const issue = "issue[@name='123' and @tracker='bnc']"
	await(t, func() bool { return get(s, "Admin", "/search/package/id?match="+url.QueryEscape(issue)).Matches == 4 })
	for _, match := range []string{issue, "kind='link'", "linkinfo[@project='devel' and @package='plum']"} {
		check(t, s, []searchCase{
			{"bob", "package/id", match, "base/open closed/bobs"},
			{"alice", "package/id", match, "base/open closed/bobs closed/other"},
			{"bob", "package/id", "@name='other' and not(" + match + ")", "closed/other"},
		})
	}
	check(t, s, []searchCase{{"bob", "package/id", "kind='aggregate'", "base/all"}})
}

// await waits for a task.
func await(t *testing.T, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the task has not had its effect")
		}
	}
}

func TestTooManyResults(t *testing.T) {
	s := site.New(t)
	s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error {
		return tx.Exec(t.Context(), `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
			INSERT INTO users (login, folded, realname, email, password, state, admin) SELECT 'u' || i, 'u' || i, '', '', '', 'confirmed', FALSE FROM n`,
			search.MaxResults)
	}))
	s.Refused("bob", "GET /search/person?match=*", "", 403, "more than 50000 results")
	site.WantAll(t, s.Get("bob", "/search/person?match=*&limit=1"), `matches="`+strconv.Itoa(search.MaxResults+3)+`"`)
}
