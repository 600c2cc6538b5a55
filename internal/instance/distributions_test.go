package instance_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
)

const (
	hidden     = `<access><disable/></access>`
	repository = `<repository name="main"><arch>x86_64</arch></repository>`
	plum       = `<distribution vendor="Plum" version="3"><name>Plum 3</name><project>plum</project><reponame>Plum_3</reponame>` +
		`<repository>main</repository><link>https://plum.example.org/</link><eol>2031-01-31</eol>` +
		`<icon url="https://plum.example.org/i.png" width="16"/><architecture>x86_64</architecture></distribution>`
)

func setUpDebian(t *testing.T, s *site.Site) {
	d, err := distro.Parse("debian:12=" + s.URL)
	s.Check(err)
	s.Check(s.Distros.SetUp(t.Context(), d))
}

func TestDistributions(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		site.WantExactly(t, s.Get("", "/public/distributions"), "<distributions/>\n")
		setUpDebian(t, s)
		s.Project("Admin", "plum", repository)
		site.WantAll(t, s.Must("Admin", "POST /distributions", plum), `<data name="id">1</data>`)
		site.WantAll(t, s.Get("", "/distributions/1"), `<distribution vendor="Plum" version="3" id="1">`, "<eol>2031-01-31</eol>", `width="16"/>`)
		s.Must("Admin", "PUT /distributions/1", strings.Replace(plum, "Plum 3", "Plum III", 1))
		list := s.Get("", "/distributions")
		site.WantAll(t, list, `<distribution vendor="Debian" version="12">`, "<name>Plum III</name>")

		// Of the presets' two entries, only the one that is edited is stored.
		s.Must("Admin", "PUT /distributions/bulk_replace", strings.Replace(list, "Debian 12 (RPM)", "Bookworm", 1))
		list = s.Get("", "/distributions")
		if all, added := strings.Count(list, "<distribution "), strings.Count(list, ` id="`); all != 3 || added != 2 {
			t.Errorf("%d entries, of which %d have an id:\n%s", all, added, list)
		}
		site.WantNone(t, list, "(RPM)")

		s.Project("Admin", "plum", `<person userid="alice" role="reader"/>`+hidden+repository)
		site.WantAll(t, s.Get("alice", "/distributions"), "Plum")
		for _, login := range []string{"", "bob"} {
			site.WantNone(t, s.Get(login, "/distributions"), "Plum")
			s.Refused(login, "GET /distributions/3", "", http.StatusNotFound, "no distribution 3")
		}
		s.Must("Admin", "DELETE /distributions/3", "")
		s.Refused("Admin", "DELETE /distributions/3", "", http.StatusNotFound)
		s.Refused("Admin", "PUT /distributions/3", plum, http.StatusNotFound)
		site.WantNone(t, s.Get("Admin", "/distributions"), "Plum")
	})
}

func TestDistributionRefusals(t *testing.T) {
	s := site.New(t)
	s.Project("Admin", "plum", repository)
	s.Must("Admin", "POST /distributions", plum)
	before := s.Get("", "/distributions")
	s.Refused("alice", "POST /distributions", plum, http.StatusForbidden)
	s.Refused("alice", "PUT /distributions/1", plum, http.StatusForbidden)
	s.Refused("alice", "PUT /distributions", "<distributions/>", http.StatusForbidden)
	s.Refused("alice", "DELETE /distributions/1", "", http.StatusForbidden)
	s.Refused("Admin", "DELETE /distributions/one", "", http.StatusBadRequest, "number")
	for _, c := range []struct {
		old, new string
		status   int
		want     string
	}{
		{">plum<", ">ghost<", 404, "ghost"},
		{">main<", ">ghost<", 404, "ghost"},
		{"Plum 3", "", 400, "name is missing"},
		{"Plum_3", "a/b", 400, "a/b"},
		{"<link>https", "<link>javascript", 400, "link must be"},
		{`url="https`, `url="data`, 400, "url must be"},
		{"2031-01-31", "soon", 400, "eol must be"},
		{"x86_64", "amd64", 400, "amd64"},
		{"<eol>", "<colour/><eol>", 400, "colour"},
	} {
		s.Refused("Admin", "PUT /distributions", "<distributions>"+strings.Replace(plum, c.old, c.new, 1)+"</distributions>", c.status, c.want)
	}
	s.Refused("Admin", "PUT /distributions", "<distributions>"+strings.Repeat(plum, 501)+"</distributions>", http.StatusBadRequest, "no more than 500")
	site.WantExactly(t, s.Get("", "/distributions"), before)
}

func TestOscDists(t *testing.T) {
	s := site.New(t)
	setUpDebian(t, s)
	osc.Each(t, func(t *testing.T, v osc.Version) {
		// The versions order their columns differently.
		words := strings.Fields(s.For(t).Osc(v, "alice").Run("dists"))
		site.WantAll(t, strings.Join(words, " "), "Debian 12 Debian:12 ", " standard", " Debian_12 ", "Debian 12 (RPM) Debian:12 ", " rpm", " Debian_12_rpm")
	})
}
