package instance_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/instance"
)

func configuration(inner string) string { return "<configuration>" + inner + "</configuration>" }

func TestConfiguration(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		first := s.Get("", "/public/configuration.xml")
		site.WantAll(t, first, "<title>Packhouse</title>", "<download_url>"+s.URL+"/repositories</download_url>", "<arch>x86_64</arch>")
		defaults, err := s.Instance.Config(t.Context(), s.DB)
		s.Check(err)
		if !defaults.CleanupEmptyProjects || !defaults.DisablePublishForBranches || defaults.CleanupAfterDays != 0 {
			t.Errorf("the defaults are %+v", defaults)
		}

		// An edit of the whole document must not pin the addresses that it shows.
		s.Must("Admin", "PUT /configuration", strings.Replace(first, "<title>Packhouse", "<title>Plums &amp; figs", 1))
		s.Must("Admin", "PUT /configuration.xml?cleanup_after_days=07", configuration(`<registration>allow</registration>
			<cleanup_empty_projects>false</cleanup_empty_projects><admin_email>root@example.org</admin_email>
			<tos_url> https://example.org/terms?v=2 </tos_url>`))
		s.Must("Admin", "PUT /configuration?disable_publish_for_branches=off", "")
		got, err := s.Instance.Config(t.Context(), s.DB)
		s.Check(err)
		want := instance.Configuration{
			Title: "Plums & figs", Description: defaults.Description, Name: defaults.Name,
			AdminEmail: "root@example.org", TOSURL: "https://example.org/terms?v=2", CleanupAfterDays: 7,
		}
		if got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		s.Must("", "POST /person?cmd=register", "<unregisteredperson><login>carol</login><password>long enough</password></unregisteredperson>")

		s.Must("Admin", "PUT /configuration", configuration("<title/><tos_url/>"))
		last := s.Get("alice", "/configuration")
		site.WantAll(t, last, "<title>Packhouse</title>", "<registration>allow</registration>", "<cleanup_after_days>7<")
		site.WantNone(t, last, "tos_url")
	})
}

func TestConfigurationRefusals(t *testing.T) {
	s := site.New(t)
	before := s.Get("", "/configuration")
	s.Refused("", "PUT /configuration?title=x", "", http.StatusUnauthorized)
	s.Refused("alice", "PUT /configuration?title=x", "", http.StatusForbidden)
	s.Refused("Admin", "PUT /configuration", "", http.StatusBadRequest, "empty")
	s.Refused("Admin", "PUT /configuration", "<project/>", http.StatusBadRequest, "configuration")
	for _, c := range []struct {
		inner  string
		status int
		want   string
	}{
		{"<http_proxy>http://proxy.example.org</http_proxy>", 400, `no setting "http_proxy"`},
		{"<change_password>off</change_password>", 403, "change_password is always on"},
		{"<schedulers><arch>x86_64</arch></schedulers>", 403, "schedulers"},
		{"<title>again</title>", 400, "title is given twice"},
		{"<description>a <b>b</b></description>", 400, "only text"},
		{"<name>" + strings.Repeat("n", 201) + "</name>", 400, "longer than 200"},
		{"<registration>maybe</registration>", 400, "maybe"},
		{"<tos_url>javascript:alert(1)</tos_url>", 400, "tos_url must be an http"},
		{"<obs_url>https://user:secret@example.org</obs_url>", 400, "without a login"},
		{"<download_url>https://example.org/?a</download_url>", 400, "without a query"},
		{"<admin_email>root</admin_email>", 400, "mail address"},
		{"<cleanup_after_days>-1</cleanup_after_days>", 400, "from 0 to"},
		{"<cleanup_empty_projects>yes</cleanup_empty_projects>", 400, "on or off"},
	} {
		s.Refused("Admin", "PUT /configuration", configuration("<title>changed</title>"+c.inner), c.status, c.want)
	}
	site.WantExactly(t, s.Get("", "/configuration"), before)
}

func TestRepoURLsFollowTheConfiguration(t *testing.T) {
	s := site.New(t)
	s.Project("alice", "home:alice", `<person userid="alice" role="maintainer"/><repository name="plum"><arch>x86_64</arch></repository>`)
	s.Must("alice", "PUT /source/home:alice/_config", "Type: spec\nRepotype: rpm-md\n")
	s.Must("Admin", "PUT /configuration?download_url=https://download.example.org/", "")
	osc.Each(t, func(t *testing.T, v osc.Version) {
		site.WantAll(t, s.For(t).Osc(v, "alice").Run("repourls", "home:alice"), "https://download.example.org/home:/alice/plum/")
	})
}

func TestArchitectures(t *testing.T) {
	s := site.New(t)
	site.WantAll(t, s.Get("", "/architectures"), `<entry name="aarch64"/>`, `<entry name="x86_64"/>`)
	site.WantExactly(t, s.Get("", "/architectures/s390x"), `<architecture name="s390x"/>`+"\n")
	s.Refused("", "GET /architectures/amd64", "", http.StatusNotFound, "unknown_architecture", "x86_64")
}
