package api

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// newPublishServer serves keys and repositories, and has the user alice.
func newPublishServer(t *testing.T, d *db.DB) (*sourceServer, *pt.World) {
	w := pt.New(t, d)
	pt.Must(w.Accounts.Register(t.Context(), account.System, "alice", account.Change{Password: new("alice" + testSecret)}))
	s := &sourceServer{t: t, Services: edge.Services{
		Log: slog.New(slog.NewTextHandler(t.Output(), nil)), Accounts: w.Accounts, Projects: w.Projects, Signer: w.Signer, Publisher: w.Publisher,
	}}
	s.Server = httptest.NewServer(New(s.Services))
	t.Cleanup(s.Close)
	return s, w
}

func TestRepositoryRoutes(t *testing.T) {
	s, w := newPublishServer(t, dbtest.Open(t, dbtest.SQLite(t)))
	s.Client().CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	r := w.Repository(t, "home:alice:c++", "debian", "rpm-md")
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1+1.1", ""), pt.Files{"<b>.deb": nil})
	r.Publish()

	const top, api = "/repositories/home:/alice:/c++/main", "/published/home:alice:c++"
	hash := strings.Trim(s.try("", "GET "+top+"/Packages.gz", "").header.Get("ETag"), `"`)
	for _, c := range []struct {
		login, path, send string
		status            int
		header, body      string
	}{
		{"", top + "/./InRelease", "If-Modified-Since: Fri, 01 Jan 2100 00:00:00 GMT", 200, "Cache-Control: no-cache", "Codename: main"},
		{"", top + "/Packages.gz", `If-None-Match: "` + hash + `"`, 304, "Cache-Control: no-cache", ""},
		{"", top + "/by-hash/SHA256/" + hash, "", 200, "Cache-Control: immutable", ""},
		{"", top + "/all/plum_1%2b1.1_all.deb", "Range: bytes=2-5", 206, "Content-Type: application/octet-stream", "arch"},
		{"", top + "/home:alice:c++.repo", "", 200, "Content-Disposition: attachment", "baseurl=" + s.URL + top + "/\n"},
		{"", top + "/all/", "", 200, "Content-Type: text/html", ">plum_1&#43;1.1_all.deb</a>"},
		{"", top + "/all", "", 302, "Location: ./all/", ""},
		{"", "/repositories", "", 302, "Location: ./repositories/", ""},
		{"", "/repositories/", "", 200, "", `href="./home:/"`},
		{"", "/repositories/home:/alice:", "", 302, "Location: ./alice:/", ""},
		{"", top + "/InRelease/", "", 404, "", ""},
		{"alice", top + "/../../../../../../etc/passwd", "", 404, "", ""},
		{"", top + "/%3Cscript%3E/", "", 404, "", "&lt;script&gt;"},
		{"", "/published", "", 401, "", ""},
		{"alice", "/published", "", 200, "", `<entry name="home:alice:c++"/>`},
		{"alice", "/published/home:alice", "", 200, "", "<directory"},
		{"alice", "/published/ghost", "", 404, "", "unknown_project"},
		{"alice", api, "", 200, "", `<entry name="main"/>`},
		{"alice", api + "/main", "", 200, "", `<entry name="InRelease"/>`},
		{"alice", api + "/main/all/plum_1+1.1_all.deb", "", 200, "", "!<arch>"},
		{"alice", api + "/main?view=status", "", 200, "", `<leftout name="&lt;b&gt;.deb" arch="x86_64" package="plum">`},
		{"alice", api + "/other?view=status", "", 404, "", "other"},
		{"alice", api + "/main?view=ymp", "", 400, "", "view"},
	} {
		request := s.request(c.login, "GET "+c.path, nil)
		if name, value, ok := strings.Cut(c.send, ": "); ok {
			request.Header.Set(name, value)
		}
		a := s.roundTrip(request)
		name, value, _ := strings.Cut(c.header, ": ")
		if a.status != c.status || !strings.Contains(a.header.Get(name), value) || !strings.Contains(a.body, c.body) {
			t.Errorf("%s: got %d %v %.600q", c.path, a.status, a.header, a.body)
		}
	}
}

func TestSignkeyWithOsc(t *testing.T) {
	s, w := newPublishServer(t, dbtest.Open(t, dbtest.SQLite(t)))
	osc.Each(t, func(t *testing.T, v osc.Version) {
		c, sub := v.Login(t, s.URL, "alice", "alice"+testSecret), w.Project(t, "home:alice:"+string(v))
		shown := func() string {
			key := strings.TrimSpace(string(pt.Must(w.Signer.PublicKey(t.Context(), sub.ID))))
			wantAll(t, c.Run("signkey", sub.Name), key)
			return key
		}
		inherited := shown()
		wantAll(t, c.Fail("signkey", "--extend", sub.Name), "no key of its own")
		c.Run("signkey", "--create", sub.Name)
		created := shown()
		c.Run("signkey", "--extend", sub.Name)
		extended := shown()
		c.Run("signkey", "--delete", sub.Name)
		if created == inherited || extended == created || shown() != inherited {
			t.Error("a command left the key as it was")
		}
	})
}
