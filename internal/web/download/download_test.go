package download_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// publishPlum gives a new project the package plum, as debs and as an RPM in one repository.
func publishPlum(t *testing.T, s *site.Site, project, flags string) {
	s.Project("Admin", project, `<person userid="alice" role="maintainer"/>`+flags+site.Repository)
	s.Must("alice", "PUT /source/"+project+"/_config", "Repotype: debian rpm-md\n")
	s.Commit("alice", project+"/plum", "plum.spec", site.Spec("plum", "# "+project))
	j := s.Take("slot")
	for _, name := range []string{"plum", "p-doc"} {
		for file, content := range pt.Deb(t, name, "1-1", "ripe") {
			s.Check(s.Builds.PutResult(t.Context(), build.Lease{Build: j.ID, Secret: j.Lease}, file, bytes.NewReader(content)))
		}
	}
	j.Succeed("ripe")
	s.Await(project, "plum=succeeded", "published")
}

// paste runs a page's lines for each package manager, with its files and its root moved to a new directory.
func paste(t *testing.T, page *webtest.Page, token string) {
	installed := map[string]string{"apt": "usr/share/plum/content", "dnf": "usr/share/plum", "zypper": "usr/share/plum"}
	for _, part := range webtest.Elements(page.Root, "div") {
		manager, ok := webtest.Attribute(part, "data-manager")
		if !ok {
			continue
		}
		root := t.TempDir()
		pt.Write(root, pt.Files{"var/lib/dpkg/status": nil, "apt.conf": fmt.Appendf(nil, `Dir "%s"; Dir::State::status "%[1]s/var/lib/dpkg/status";
			APT::Sandbox::User "root"; Acquire::http::Proxy "DIRECT"; DPkg::Options { "--root=%[1]s"; "--log=/dev/null"; "--force-unsafe-io"; };`, root)})
		for _, dir := range []string{"etc/apt/sources.list.d", "etc/apt/auth.conf.d", "var/lib/apt", "var/cache/apt", "var/log/apt"} {
			pt.Must(0, os.MkdirAll(filepath.Join(root, dir), 0o755))
		}
		script := fmt.Sprintf(`export APT_CONFIG=%s/apt.conf no_proxy=127.0.0.1 ZYPP_LOGFILE=/dev/null; token=%s
			dnf() { command dnf --noplugins --installroot %[1]s --releasever=1 --setopt=reposdir=%[1]s/etc/yum.repos.d "$@"; }
			zypper() { command zypper --root %[1]s "$@"; }
			`, root, token) + strings.ReplaceAll(webtest.RawText(webtest.Elements(part, "pre")[0]), "/etc/", root+"/etc/")
		command := []string{"sh", "-ec", script}
		if os.Geteuid() != 0 {
			command = append([]string{"unshare", "--map-root-user"}, command...)
		}
		out := pt.Run(t, root, command...)
		if content, err := os.ReadFile(filepath.Join(root, installed[manager])); string(content) != "ripe" {
			t.Errorf("%s has not installed plum: %v\n%s", manager, err, out)
		}
		if keys, _ := filepath.Glob(root + "/etc/apt/keyrings/*"); len(keys) > 0 && pt.Must(os.Stat(keys[0])).Mode()&0o004 == 0 {
			t.Error("the user that apt checks signatures as cannot read the key")
		}
		delete(installed, manager)
	}
	if len(installed) > 0 {
		t.Errorf("the page has no lines for %v", installed)
	}
}

func TestPages(t *testing.T) {
	s := site.New(t)
	s.Distro()
	publishPlum(t, s, "fruit:c++", "")
	publishPlum(t, s, "fruit:secret", "<access><disable/></access>")
	const page, repository = "/package/download/fruit:c++/plum", "/repositories/fruit:/c++/standard/"

	t.Run("install", func(t *testing.T) {
		s := s.For(t)
		shown := webtest.Visit(t, s, "").Open(page).Want("apt-get install -y plum", "badge.svg)]("+s.URL+"/package/show/fruit:c++/plum)").WantNone("token")
		paste(t, shown, "")
		keys := pt.Must(s.Signer.Keys(t.Context(), account.System, "fruit:c++"))
		site.WantAll(t, strings.ReplaceAll(shown.Text(), " ", ""), strings.ToUpper(keys.List[0].Fingerprint))
		site.WantAll(t, shown.Click("p-doc_1-1_all.deb").HTML, "debian-binary")
		s.Package("alice", "home:alice/fig", "")
		webtest.Visit(t, s, "").Open("/package/download/home:alice/fig").Want("Nothing of fig is published yet")
	})

	t.Run("private", func(t *testing.T) {
		s := s.For(t)
		token := pt.Must(s.Accounts.CreateToken(t.Context(), s.User("alice"), "alice", account.Token{ReadOnly: true}))
		paste(t, webtest.Visit(t, s, "alice").Open("/package/download/fruit:secret/plum").Want("takes a login"), token.Secret)
		for _, login := range []string{"", "bob"} {
			v := webtest.Visit(t, s, login)
			for _, address := range []string{
				"/package/download/fruit:secret/plum", "/download.html?project=fruit:secret&package=plum",
				"/repositories/fruit:/secret/standard/", "/projects/fruit:secret/packages/plum/badge.svg",
			} {
				v.Try(address).WantStatus(http.StatusNotFound)
			}
			v.Open("/repositories/fruit:/").Want("c++/").WantNone("secret")
		}
	})

	t.Run("embedded", func(t *testing.T) {
		v := webtest.Visit(t, s.For(t), "alice")
		const address = "/download.html?project=fruit:c%2B%2B&package=plum"
		embedded := v.Open(address+"&bcolor=004&acolor=ff0&fcolor=FFFFFF&hcolor=0ff").Want("Install plum", "dnf install").WantNone("<form", "style=", "<style")
		site.WantAll(t, embedded.Header.Get("Content-Security-Policy"), "frame-ancestors *", "style-src 'self';")
		site.WantAll(t, v.Open(page).Header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
		links := webtest.Elements(embedded.Root, "link")
		colors, _ := webtest.Attribute(links[len(links)-1], "href")
		site.WantAll(t, v.Open(colors).HTML, "color-scheme: dark", "--page: #000044", "--accent: #ffff00", "--text: #FFFFFF", "--heading: #00ffff")
		for _, bad := range []string{address + "&bcolor=red", address + "&hcolor=fff%0A", "/download/colors.css?acolor=000%7D", "/download.html?project=fruit"} {
			v.Try(bad).WantStatus(http.StatusBadRequest)
		}
	})

	t.Run("listing", func(t *testing.T) {
		s := s.For(t)
		v := webtest.Visit(t, s, "")
		all := v.Open("/repositories/").Click("fruit:/").Click("c++/").Click("standard/").Want("InRelease", "Go to the project").Click("all/").Want("p-doc_1-1_all.deb")
		site.WantAll(t, all.Click("plum_1-1_all.deb").HTML, "debian-binary")
		v.Open(repository + "all/?q=DOC").Want("p-doc").WantNone("plum_1")
		v.Open(strings.TrimSuffix(repository, "/")).Want("Go to the project")
		site.WantNone(t, s.Get("", repository), "Go to the project")
		response, err := http.DefaultTransport.RoundTrip(s.Request("", "GET "+repository+"./InRelease", ""))
		s.Check(err)
		defer response.Body.Close()
		site.WantExactly(t, response.Status, "200 OK")
	})

	t.Run("badge", func(t *testing.T) {
		s := s.For(t)
		const badge = "/projects/fruit:c++/packages/plum/badge.svg"
		says := func(query, want string) {
			t.Helper()
			var svg struct {
				Title string `xml:"title"`
			}
			s.Check(xml.Unmarshal([]byte(s.Get("", badge+query)), &svg))
			site.WantExactly(t, svg.Title, "build: "+want)
		}
		says("", "succeeded")
		says("?type=percent&repository=standard&architecture=x86_64", "100%")
		s.Commit("alice", "fruit:c++/plum", "plum.spec", site.Spec("plum", "# again"))
		j := s.Take("slot")
		says("", "succeeded")
		j.Fail("it is rotten")
		s.Await("fruit:c++", "plum=failed")
		says("", "failed")
		s.Refused("", "GET "+badge+"?type=round", "", http.StatusBadRequest, "default or percent")
		s.Refused("", "GET "+badge+"?repository=other", "", http.StatusNotFound)
	})
}
