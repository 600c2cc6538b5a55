package instance_test

import (
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

// wantNames checks the names in a list of statistics, in their order.
func wantNames(t *testing.T, s *site.Site, login, path, want string) {
	t.Helper()
	var names []string
	for _, match := range regexp.MustCompile(` name="([^"]+)"`).FindAllStringSubmatch(s.Get(login, "/statistics/"+path), -1) {
		names = append(names, match[1])
	}
	if got := strings.Join(names, " "); got != want {
		t.Errorf("%s as %s: got %q, want %q", path, login, got, want)
	}
}

func letDaysPass(t *testing.T, s *site.Site, days time.Duration) {
	s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error {
		return tx.Exec(t.Context(), `UPDATE instance_statistics SET created = created - $1, updated = updated - $1, quiet = quiet - $1`,
			(days * 24 * time.Hour).Microseconds())
	}))
}

func TestStatistics(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Commit("alice", "home:alice/plum", "a", "1")
		s.Package("alice", "home:alice/fig", "")
		s.Project("alice", "home:alice:secret", hidden+repository)
		for i := range 11 {
			s.Commit("alice", "home:alice:secret/pear", "a", strconv.Itoa(i))
		}
		s.Commit("alice", "home:alice/plum", "a", "2")

		wantNames(t, s, "alice", "latest_added?limit=3", "pear home:alice:secret fig")
		wantNames(t, s, "bob", "latest_added?limit=3", "fig plum home:bob")
		wantNames(t, s, "alice", "latest_updated?limit=2", "plum pear")
		wantNames(t, s, "bob", "latest_updated?limit=2", "plum fig")
		wantNames(t, s, "alice", "latest_updated?prjfilter=alice$&pkgfilter=^f", "fig home:alice")
		wantNames(t, s, "alice", "latest_updated?pkgfilter=ear&limit=1", "pear")
		wantNames(t, s, "bob", "latest_updated?prjfilter=secret", "")
		wantNames(t, s, "alice", "most_active_packages", "pear plum fig")
		wantNames(t, s, "bob", "most_active_packages", "plum fig")
		wantNames(t, s, "alice", "most_active_projects", "home:alice:secret home:alice")
		site.WantExactly(t, s.Get("bob", "/statistics/most_active_projects"),
			"<most_active>\n  <project name=\"home:alice\" packages=\"2\" activity=\"30.0\"/>\n</most_active>\n")
		site.WantAll(t, s.Get("alice", "/statistics/activity/home:alice:secret"), `activity="100.0"`)
		site.WantAll(t, s.Get("alice", "/statistics/global_counters"), "<packages>3<", "<projects>3<", "<users>3<", "<repos>1<")
		site.WantAll(t, s.Get("bob", "/statistics/global_counters"), "<packages>2<", "<projects>2<", "<repos>0<")
		for _, path := range []string{"activity/home:alice:secret", "added_timestamp/home:alice:secret/pear", "updated_timestamp/ghost"} {
			s.Refused("bob", "GET /statistics/"+path, "", http.StatusNotFound, "unknown_project")
		}
		for _, query := range []string{"limit=1001", "timelimit=-1", "prjfilter=(", "pkgfilter=" + strings.Repeat("a", 201)} {
			s.Refused("bob", "GET /statistics/latest_updated?"+query, "", http.StatusBadRequest, "must be")
		}

		letDaysPass(t, s, 25)
		wantNames(t, s, "bob", "most_active_packages", "plum")
		site.WantAll(t, s.Get("bob", "/statistics/activity/home:alice/plum"), `<package name="plum" project="home:alice" activity="5.0"/>`)
		s.Commit("alice", "home:alice/fig", "a", "1")
		site.WantAll(t, s.Get("bob", "/statistics/activity/home:alice/fig"), `activity="10.0"`)
		wantNames(t, s, "bob", "latest_updated?timelimit=24", "fig")
		wantAge(t, s, "added_timestamp/home:alice/fig", 25)
		wantAge(t, s, "updated_timestamp/home:alice/fig", 0)
		s.Must("alice", "PUT /source/home:alice/_config", "Type: spec\n")
		wantAge(t, s, "added_timestamp/home:alice", 25)
		wantAge(t, s, "updated_timestamp/home:alice", 0)

		s.Must("alice", "DELETE /source/home:alice/plum", "")
		s.Must("alice", "DELETE /source/home:alice:secret", "")
		wantNames(t, s, "alice", "latest_added", "fig home:bob home:alice")
		s.Package("alice", "home:alice/plum", "")
		wantAge(t, s, "added_timestamp/home:alice/plum", 0)
	})
}

func wantAge(t *testing.T, s *site.Site, path string, days int) {
	t.Helper()
	stamp, err := time.Parse(time.RFC3339, regexp.MustCompile(`\d{4}-[^"]+Z`).FindString(s.Get("bob", "/statistics/"+path)))
	s.Check(err)
	if got := int(time.Since(stamp).Hours() / 24); got != days {
		t.Errorf("%s is %d days ago, want %d", path, got, days)
	}
}

func TestRequestCreators(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		for _, name := range []string{"devel", "secret", "other"} {
			s.Project("alice", "home:alice:"+name, "")
			s.Package("alice", "home:alice:"+name+"/plum", "")
		}
		s.Package("alice", "home:alice/plum", `<devel project="home:alice:devel"/>`)
		s.Package("alice", "home:alice/fig", `<devel project="home:alice:secret" package="plum"/>`)
		for _, target := range []string{"", ":devel", ":devel", ":secret", ":other"} {
			s.Must("bob", "POST /request?cmd=create", `<request><action type="add_role"><target project="home:alice`+target+`"/>
				<person name="bob" role="reader"/></action></request>`)
		}
		s.Project("alice", "home:alice:secret", hidden)
		s.Check(s.DB.Update(t.Context(), func(tx *db.Tx) error {
			return tx.Exec(t.Context(), `UPDATE requests SET created = CASE WHEN id = 2 THEN 0 ELSE 3000000 END`)
		}))
		const path = "/statistics/active_request_creators/home:alice"
		site.WantExactly(t, s.Get("bob", path), `<active_request_creators project="home:alice">
  <per_month month="1970-01">
    <creator login="bob" email="" count="1"/>
  </per_month>
  <per_month month="1970-02">
    <creator login="bob" email="" count="2"/>
  </per_month>
</active_request_creators>
`)
		site.WantAll(t, s.Get("alice", path), `count="3"`)
		s.Refused("bob", "GET "+path+":secret", "", http.StatusNotFound)
	})
}
