package production_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/edge"
	"github.com/packhouse-build/packhouse/internal/fixture/glewlwyd"
	"github.com/packhouse-build/packhouse/internal/fixture/keys"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/fixture/slapd"
	"github.com/packhouse-build/packhouse/internal/identity"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

// loginPair returns two servers behind a balancer that sends no two requests in a row to the same.
func loginPair(t *testing.T, login server.LoginOptions) *site.Site {
	t.Setenv(seal.MasterKeyVariable, strings.Repeat("5a", 32))
	o := server.Options{Storage: server.Storage{Database: dbtest.Postgres(t), Blobs: "file://" + t.TempDir()}, LoginOptions: login}
	s := site.Open(t, o).For(t)
	o.Data, o.Log, o.NewSecret = t.TempDir(), slog.New(slog.DiscardHandler), keys.Source()
	second, err := server.Open(t.Context(), o)
	s.Check(err)
	var turn atomic.Int64
	balancer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		[]http.Handler{s.Handler, second.Handler}[turn.Add(1)%2].ServeHTTP(w, r)
	}))
	t.Cleanup(func() {
		balancer.Close()
		s.Check(second.Close())
	})
	s.URL = balancer.URL
	return s
}

func loginAsk(s *site.Site, login, password, line, body string) site.Answer {
	r := s.Request("", line, body)
	r.SetBasicAuth(login, password)
	return s.Send(r)
}

var loginToken = regexp.MustCompile(`packhouse_api_\w+`)

func TestLoginOnTwoServers(t *testing.T) {
	directory, provider := slapd.New(t), glewlwyd.New(t)
	o := server.LoginOptions{LDAP: directory.Options(), OIDC: provider.Options()}
	o.LDAP.Sync, o.OIDC.AdminGroup = time.Second, "operators"
	s := loginPair(t, o)

	t.Run("OpenID Connect", func(t *testing.T) {
		s := s.For(t)
		webtest.Visit(t, s, "").Try("/session/oidc").WantStatus(http.StatusServiceUnavailable).Want("Glewlwyd is unavailable")
		provider.Start(s.URL + "/session/oidc/callback")
		logIn := func(id string) (*webtest.Visitor, *webtest.Page) {
			v := webtest.Visit(t, s, "")
			v.Open("/session/new").Want("Log in with Glewlwyd", "osc cannot log in this way")
			back := provider.Authorize(id, v.Try("/session/oidc?next=/my/account").Header.Get("Location"))
			return v, v.Try(back)
		}
		provider.SetPerson("p1", "olga", "operators", "testers")
		olga, page := logIn("p1")
		page.WantStatus(http.StatusOK).Want("You log in through the OpenID Connect provider", "API token").WantNone("Change password")
		olga.Open("/admin/users/olga").Want("It comes from the OpenID Connect provider").WantNone("New password")
		olga.Open("/groups/testers").Want("olga", "are changed there").WantNone("Add member")
		token := loginToken.FindString(olga.Send(olga.Request(http.MethodPost, "/packhouse/v1/users/olga/tokens", strings.NewReader(`{"scope": "write"}`))).HTML)
		site.WantAll(t, osc.V1.Login(t, s.URL, "olga", token).Run("whois"), `olga: "Person p1" <p1@example.org>`)

		provider.SetPerson("p1", "Admin", "testers")
		olga, _ = logIn("p1")
		olga.Try("/admin").WantStatus(http.StatusForbidden)

		provider.SetPerson("p2", "bob")
		_, page = logIn("p2")
		page.WantStatus(http.StatusForbidden).Want("bob belongs to another account")
		webtest.Visit(t, s, "Admin").Open("/admin/users/bob").Form("To the OpenID Connect provider").Send().Want("whomever the OpenID Connect provider first calls bob")
		_, page = logIn("p2")
		page.WantStatus(http.StatusOK)
		s.Refused("bob", "GET /person/bob", "", http.StatusUnauthorized)
		s.Must("Admin", "PUT /person/bob", `<person><password>`+site.Password("bob")+`</password><ignore_auth_services>true</ignore_auth_services></person>`)
		site.WantExactly(t, s.Get("bob", "/packhouse/v1/users/bob/source"), `{"source":"local"}`+"\n")
		webtest.Visit(t, s, "").Try("/session/oidc/callback?code=a&state=b").WantStatus(http.StatusBadRequest).Want("log in again")
	})

	t.Run("LDAP", func(t *testing.T) {
		s, password := s.For(t), slapd.Password("carol")
		directory.AddPerson("carol", "Carol")
		directory.SetGroup("builders", "Carol")
		s.Must("Admin", "PUT /group/builders", `<group><title>builders</title></group>`)
		webtest.Visit(t, s, "Admin").Open("/groups/builders").Form("From the LDAP directory").Send()
		s.Project("Admin", "orchard", `<group groupid="builders" role="maintainer"/>`)
		s.Refused("", "POST /person?cmd=register", `<unregisteredperson><login>carol</login><password>a</password></unregisteredperson>`, http.StatusUnauthorized)
		osc.Each(t, func(t *testing.T, v osc.Version) {
			c := v.Login(t, s.URL, "carol", password)
			c.Run("api", "-X", "PUT", "/source/orchard/_config", "-d", "Prefer: osc-"+string(v))
			site.WantAll(t, c.Fail("api", "-X", "POST", "/person/carol?cmd=change_password", "-d", "mine"), "logs in through the LDAP directory")
		})
		carol := webtest.Visit(t, s, "")
		carol.Open("/session/new").Form("Log in").Set("login", "carol").Set("password", password).Send()
		carol.Open("/users/carol").Want("the LDAP directory", "carol@example.org", "builders")
		token := loginToken.FindString(loginAsk(s, "carol", password, "POST /packhouse/v1/users/carol/tokens", `{"scope": "read"}`).Body)
		if binds := directory.Binds("Carol"); binds > 2 || token == "" {
			t.Errorf("two servers made %d binds, and the token is %q", binds, token)
		}

		directory.RemovePerson("Carol")
		for deadline := time.Now().Add(2 * time.Minute); loginAsk(s, "carol", token, "GET /person/carol", "").Code != "inactive_user"; time.Sleep(100 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("the token still works")
			}
		}
		carol.Open("/my/account").Want("organization's directory")
		site.WantAll(t, s.Get("Admin", "/packhouse/v1/audit?user=_ldap&limit=2"),
			`"subject":"builders","before":["member: carol"],"after":[]`, `"subject":"carol","before":["withdrawn: no"],"after":["withdrawn: yes"]`)

		directory.Kill()
		s.Refused("dave", "GET /person/dave", "", http.StatusServiceUnavailable, "the LDAP directory is unavailable")
		carol.Open("/session/new").Form("Log in").Set("login", "carol").Set("password", password).Try().WantStatus(http.StatusServiceUnavailable).Want("LDAP directory is unavailable")
		s.Get("Admin", "/person/carol")
	})
}

func TestLoginProxy(t *testing.T) {
	t.Parallel()
	proxy := identity.DefaultProxy()
	proxy.From, proxy.GroupsHeader, proxy.LogoutURL = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/28"), netip.MustParsePrefix("127.0.0.1/32")}, "X-Groups", "/bye"
	s := site.Open(t, server.Options{LoginOptions: server.LoginOptions{AuthProxy: proxy}, Proxies: []netip.Prefix{netip.MustParsePrefix("198.51.100.1/32")}})
	const inside = "192.0.2.1:1234"
	request := func(peer, line string, headers ...string) *http.Request {
		r := s.Request("", line, "")
		for r.RemoteAddr = peer; len(headers) > 0; headers = headers[2:] {
			r.Header.Add(headers[0], headers[1])
		}
		return r
	}
	want := func(r *http.Request, status int, parts ...string) {
		t.Helper()
		w := httptest.NewRecorder()
		if s.Handler.ServeHTTP(w, r); w.Code != status {
			t.Errorf("%s with %v: got %d, want %d: %.300s", r.URL.Path, r.Header, w.Code, status, w.Body)
		}
		site.WantAll(t, w.Body.String(), parts...)
	}
	const profile = "GET /person/pia"
	want(request(inside, profile, "X-Username", "pia", "X-Firstname", "Pia", "X-Lastname", "Müller", "X-Email", "pia@example.org", "X-Groups", "a, b"),
		http.StatusOK, "Pia Müller", "pia@example.org")
	site.WantAll(t, s.Get("Admin", "/group?login=pia"), `"a"`, `"b"`)
	want(request(inside, profile, "X-Username", "pia", "Authorization", "Basic cGlhOng="), http.StatusOK, "Pia Müller")
	site.WantNone(t, s.Get("Admin", "/group?login=pia"), `"a"`)
	want(request(inside, "GET /session/new", "X-Username", "pia"), http.StatusOK, "has logged you in as <strong>pia", `href="/bye"`)

	want(request(inside, profile), http.StatusUnauthorized)
	want(request("192.0.2.16:1234", profile, "X-Username", "pia"), http.StatusUnauthorized)
	want(request("198.51.100.1:1234", profile, "X-Username", "pia", "X-Forwarded-For", "192.0.2.1"), http.StatusUnauthorized)
	want(edge.Unproxied(request(inside, profile, "X-Username", "pia")), http.StatusUnauthorized)
	want(request(inside, profile, "X-Username", "mallory", "X-Username", "pia"), http.StatusForbidden, "twice")
	want(request(inside, profile, "X-Username", "Admin"), http.StatusForbidden, "belongs to another account")
	want(request(inside, "DELETE /source/home:pia", "X-Username", "pia", "Sec-Fetch-Site", "cross-site"), http.StatusForbidden, "another site")

	target, err := url.Parse(s.URL)
	s.Check(err)
	forward := httputil.NewSingleHostReverseProxy(target)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		login, password, _ := r.BasicAuth()
		if password != "the proxy's" {
			w.Header().Set("WWW-Authenticate", `Basic realm="proxy"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		r.Header.Set("X-Username", login)
		forward.ServeHTTP(w, r)
	}))
	defer front.Close()
	osc.V1.Login(t, front.URL, "quinn", "the proxy's").Run("api", "-X", "PUT", "/source/home:quinn/_config", "-d", "Prefer: a")

	asAdmin := request(inside, "GET /packhouse/v1/audit", "X-Username", "pia")
	want(asAdmin, http.StatusForbidden)
	asAdmin.SetBasicAuth("Admin", site.Password("Admin"))
	want(asAdmin, http.StatusOK)
	s.Must("Admin", "POST /person/pia?cmd=lock", "")
	want(request(inside, profile, "X-Username", "pia"), http.StatusForbidden, "is locked")
}
