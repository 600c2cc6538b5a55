package account_test

import (
	"encoding/json"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

func newToken(s *site.Site, login, order string) string {
	var token struct{ Secret string }
	s.Check(json.Unmarshal([]byte(s.Must(login, "POST /packhouse/v1/users/"+login+"/tokens", order)), &token))
	return token.Secret
}

// with sends a request that has one header, and no password.
func with(s *site.Site, header, value, line, body string) site.Answer {
	r := s.Request("", line, body)
	r.Header.Set(header, value)
	return s.Send(r)
}

func TestTokenRoutes(t *testing.T) {
	const tokens = "/packhouse/v1/users/alice/tokens"
	s := site.New(t)
	for order, want := range map[string]string{
		`{}`:                                 "read or write",
		`{"scope":"write","projcet":"a"}`:    "unknown field",
		`{"scope":"write","project":"a:"}`:   "invalid project name",
		`{"scope":"read","expires":"today"}`: "invalid_json",
		`{"scope":"read","expires":"1970-01-01T00:00:00Z"}`: "366 days",
		`{"scope":"read","expires":"2999-01-01T00:00:00Z"}`: "366 days",
	} {
		s.Refused("alice", "POST "+tokens, order, 400, want)
	}
	secret := newToken(s, "alice", `{"scope":"read","description":"dashboard"}`)
	list := s.Get("alice", tokens)
	site.WantAll(t, list, `"id":1,"description":"dashboard","scope":"read","expires":"`)
	site.WantNone(t, list, secret)
	if a := with(s, "Authorization", "Bearer "+secret, "GET /person/alice", ""); a.Status != 200 || a.Header.Get("Set-Cookie") != "" {
		t.Errorf("got %+v", a)
	}
	s.Refused("bob", "GET "+tokens, "", 403)
	s.Refused("bob", "POST "+tokens, `{"scope":"write"}`, 403)
	s.Refused("bob", "DELETE "+tokens+"/1", "", 403)
	s.Refused("bob", "DELETE /packhouse/v1/users/bob/tokens/1", "", 404)
	s.Must("alice", "DELETE "+tokens+"/1", "")
	if a := with(s, "Authorization", "Bearer "+secret, "GET /person/alice", ""); a.Status != 401 {
		t.Errorf("a revoked token got %+v", a)
	}
}

func TestScopes(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		for _, name := range []string{"orchard", "orchard:hidden", "orchards", "vault"} {
			meta := `<person userid="alice" role="maintainer"/>`
			if name == "vault" || name == "orchard:hidden" {
				meta += "<access><disable/></access>"
			}
			s.Project("Admin", name, meta)
			s.Commit("alice", name+"/plum", "a", "a")
		}
		s.Must("Admin", "PUT /group/team", team)
		for _, login := range []string{"alice", "Admin"} {
			tokens := [3]string{
				newToken(s, login, `{"scope":"read"}`), newToken(s, login, `{"scope":"write","project":"orchard"}`), newToken(s, login, `{"scope":"write"}`),
			}
			own := "/packhouse/v1/users/" + login
			for _, c := range []struct {
				line, body string
				// want has the status for each of tokens.
				want [3]int
			}{
				{"GET /source/orchards/plum/a", "", [3]int{200, 200, 200}},
				{"POST /source/orchards/plum?cmd=diff", "", [3]int{200, 200, 200}},
				{"GET /source/orchard:hidden/plum/a", "", [3]int{200, 200, 200}},
				{"GET /source/vault/plum/a", "", [3]int{200, 404, 200}},
				{"PUT /source/orchard/plum/b", "b", [3]int{403, 200, 200}},
				{"PUT /source/orchard:hidden/plum/b", "b", [3]int{403, 200, 200}},
				{"PUT /source/orchard:new/_meta", `<project name="orchard:new"/>`, [3]int{403, 200, 200}},
				{"PUT /source/orchards/plum/b", "b", [3]int{403, 403, 200}},
				{"PUT /source/home:alice:new/_meta", `<project name="home:alice:new"/>`, [3]int{403, 403, 200}},
				{"POST /build/orchards?cmd=rebuild", "", [3]int{403, 403, 200}},
				{"POST /source/orchards/plum?cmd=branch", "", [3]int{403, 403, 200}},
				{"POST /source/orchard/plum?cmd=branch&force=1&target_project=orchards&target_package=b", "", [3]int{403, 403, 200}},
				{"POST /source/orchards/plum?cmd=branch&force=1&target_project=orchard&target_package=b", "", [3]int{403, 200, 200}},
				{"POST /group/team?cmd=set_email&email=a", "", [3]int{403, 403, 200}},
				{"PUT /person/" + login, "<person><realname>A</realname></person>", [3]int{403, 403, 200}},
				{"PUT /person/" + login, "<person><password>a</password></person>", [3]int{403, 403, 403}},
				{"PUT /person/bob", "<person><globalrole>Admin</globalrole></person>", [3]int{403, 403, 403}},
				{"POST /person/" + login + "?cmd=change_password", "a", [3]int{403, 403, 403}},
				{"POST /person?cmd=register", registration("carol", ""), [3]int{403, 403, 403}},
				{"GET /person/" + login + "/token", "", [3]int{403, 403, 403}},
				{"POST /person/" + login + "/token?cmd=create&operation=wipe", "", [3]int{403, 403, 403}},
				{"POST " + own + "/tokens", `{"scope":"read"}`, [3]int{403, 403, 403}},
				{"POST " + own + "/ssh-keys", "", [3]int{403, 403, 403}},
			} {
				for i, token := range tokens {
					r := s.Request("", c.line, c.body)
					r.SetBasicAuth(login, token)
					if a := s.Send(r); a.Status != c.want[i] || a.Header.Get("Set-Cookie") != "" {
						t.Errorf("%s with token %d of %s: want %d, got %+v", c.line, i, login, c.want[i], a)
					}
				}
			}
			list := with(s, "Authorization", "Bearer "+tokens[1], "GET /source", "").Body
			site.WantAll(t, list, "orchard:hidden", "orchards")
			site.WantNone(t, list, "vault")
		}
	})
}

func TestLogout(t *testing.T) {
	s := site.New(t)
	start := func() string {
		cookie, _, _ := strings.Cut(s.Try("alice", "GET /person/alice", "").Header.Get("Set-Cookie"), ";")
		return cookie
	}
	first, second := start(), start()
	status := func() [2]int {
		return [2]int{with(s, "Cookie", first, "GET /person/alice", "").Status, with(s, "Cookie", second, "GET /person/alice", "").Status}
	}
	site.WantAll(t, with(s, "Cookie", first, "DELETE /packhouse/v1/session", "").Header.Get("Set-Cookie"), "Max-Age=0")
	s.Refused("bob", "DELETE /packhouse/v1/users/alice/sessions", "", 403)
	if got := status(); got != [2]int{401, 200} {
		t.Errorf("after one logout: %v", got)
	}
	s.Must("Admin", "DELETE /packhouse/v1/users/alice/sessions", "")
	if got := status(); got != [2]int{401, 401} {
		t.Errorf("after all have ended: %v", got)
	}
}

func TestWrongPasswordsAreCountedByAddress(t *testing.T) {
	for proxies, elsewhere := range map[string]int{"127.0.0.0/8": http.StatusOK, "192.0.2.0/24": http.StatusForbidden} {
		s := site.Open(t, server.Options{Proxies: []netip.Prefix{netip.MustParsePrefix(proxies)}})
		cookie, _, _ := strings.Cut(s.Try("alice", "GET /person/alice", "").Header.Get("Set-Cookie"), ";")
		try := func(forwarded, password string) site.Answer {
			r := s.Request("", "GET /person/alice", "")
			r.SetBasicAuth("alice", password)
			r.Header.Set("X-Forwarded-For", forwarded)
			return s.Send(r)
		}
		for range account.PairFailures {
			try("198.51.100.1", "wrong")
		}
		site.WantAll(t, try("198.51.100.2, 198.51.100.1", site.Password("alice")).Body, "too_many_failures", "try again in")
		if a := try("198.51.100.2", site.Password("alice")); a.Status != elsewhere {
			t.Errorf("with proxies in %s: got %+v", proxies, a)
		}
		if a := with(s, "Cookie", cookie, "GET /person/alice", ""); a.Status != http.StatusOK {
			t.Errorf("the session got %+v", a)
		}
	}
}

func TestOscWithToken(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s := site.New(t)
		client := v.Login(t, s.URL, "alice", newToken(s, "alice", `{"scope":"read"}`))
		site.WantAll(t, client.Run("meta", "user", "alice"), "<watchlist/>")
		site.WantAll(t, client.Fail("rebuild", "home:alice", "--all"), "this token can only read")
	})
}

// osc 0.169 cannot sign.
func TestOscWithSSHKey(t *testing.T) {
	const keys = "/packhouse/v1/users/alice/ssh-keys"
	s := site.New(t)
	client := s.Osc(osc.V1, "alice")
	key := filepath.Join(client.Home, "key")
	s.Check(exec.CommandContext(t.Context(), "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "laptop", "-f", key).Run())
	site.WantAll(t, client.Run("api", "-X", "POST", keys, "-f", key+".pub"), `"id":1,"fingerprint":"SHA256:`)
	public, err := os.ReadFile(key + ".pub")
	s.Check(err)
	s.Refused("alice", "POST "+keys, string(public), 409, "key_exists")
	s.Refused("bob", "POST "+keys, string(public), 403)
	s.Refused("bob", "DELETE /packhouse/v1/users/bob/ssh-keys/1", "", 404)
	site.WantAll(t, s.Get("alice", keys), `"comment":"laptop"`)

	client = s.Osc(osc.V1, "alice")
	config := "[general]\napiurl = " + s.URL + "\n[" + s.URL + "]\nuser = alice\nallow_http = 1\nsshkey = " + key +
		"\ncredentials_mgr_class = osc.credentials.TransientCredentialsManager\n"
	s.Check(os.WriteFile(filepath.Join(client.Home, ".config/osc/oscrc"), []byte(config), 0o600))
	site.WantAll(t, client.Run("meta", "user", "alice"), "<watchlist/>")
	s.Must("alice", "DELETE "+keys+"/1", "")
	site.WantAll(t, client.Fail("api", "/person/alice"), "401")
}
