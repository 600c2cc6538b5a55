package web_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/web/webtest"
)

func TestOwnSettings(t *testing.T) {
	t.Parallel()
	s := site.New(t)
	site.WantExactly(t, webtest.Visit(t, s, "").Open("/my/tokens").URL.RequestURI(), "/session/new?next=%2Fmy%2Ftokens")
	v, other := webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "alice")

	v.Open("/my/account").Form("Save profile").Set("realname", "A. <Plum>").Send().Want("Your profile is saved")
	webtest.Visit(t, s, "bob").Open("/users/alice").Want("A. <Plum>", "home:alice", "maintainer")

	secretOf := func(p *webtest.Page) string {
		site.WantExactly(t, p.Header.Get("Cache-Control"), "no-store")
		return webtest.Text(webtest.Elements(p.Root, "pre")[0])
	}
	with := func(authorization, line string) int {
		r := s.Request("", line, "")
		r.Header.Set("Authorization", authorization)
		return s.Send(r).Status
	}
	tokens := v.Open("/my/tokens").Form("Create API token").Set("description", "nightly").Set("days", "999").Refused("from 1 to 366 days")
	secret := secretOf(tokens.Form("Create API token").Set("days", "7").Send())
	if read, write := with("Bearer "+secret, "GET /source"), with("Bearer "+secret, "PUT /source/home:alice/_config"); read != 200 || write != 403 {
		t.Errorf("a token that only reads gets %d and %d", read, write)
	}
	v.Open("/my/tokens").Want("nightly", "in 6 days").WantNone(secret).Form("Revoke").Send().WantNone("nightly")
	if status := with("Bearer "+secret, "GET /source"); status != http.StatusUnauthorized {
		t.Errorf("a revoked token gets %d", status)
	}
	secret = secretOf(v.Open("/my/tokens").Form("Create trigger token").Set("project", "home:alice").Send())
	v.Open("/my/tokens").Want("rebuild of home:alice").Form("Disable").Send()
	if status := with("Token "+secret, "POST /trigger"); status != http.StatusForbidden {
		t.Errorf("a disabled token gets %d", status)
	}
	v.Open("/my/tokens").Form("Delete").Send().WantNone("rebuild of")

	v.Post("/my/watch?project=home:bob&_page=/my/watchlist").Want("home:bob").Form("Unwatch").Send().Want("You watch nothing")

	password := func(present string) *webtest.Form {
		return v.Open("/my/account").Form("Change password").Set("password", present).Set("new_password", "a-new-word").Set("new_password_again", "a-new-word")
	}
	password("not-the-one").Refused().WantNone("a-new-word")
	password(site.Password("alice")).Send().Want("Your password is changed")
	site.WantExactly(t, other.Open("/my/account").URL.Path, "/session/new")

	keys := v.Open("/my/ssh_keys").Form("Add key").Set("key", "no key").Refused()
	site.WantExactly(t, keys.Form("Add key").Value("key"), "no key")
	keys.Form("Add key").Set("key", "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI"+strings.Repeat("A", 43)+" laptop").Send().Want("laptop", "SHA256:").
		Form("Remove key").Send().Want("The key is removed")
}

func TestAdministration(t *testing.T) {
	t.Parallel()
	site.Each(t, func(t *testing.T, s *site.Site) {
		admin, alice, nobody := webtest.Visit(t, s, "Admin"), webtest.Visit(t, s, "alice"), webtest.Visit(t, s, "")
		for _, tab := range []string{"", "/users", "/users/bob", "/groups", "/distributions", "/announcements", "/code_of_conduct"} {
			admin.Open("/admin" + tab)
			alice.Try("/admin" + tab).WantStatus(http.StatusForbidden)
			if !strings.Contains(tab, "/users/") {
				alice.Post("/admin"+tab, "name", "x", "text", "x").WantStatus(http.StatusForbidden)
			}
		}
		alice.Post("/admin/users/alice", "admin", "1").WantStatus(http.StatusForbidden)

		nobody.Open("/").Want("First steps", "Offer a distribution")
		refused := admin.Open("/admin").Form("Save configuration").Set("title", "Plum Builds").Set("tos_url", "javascript:x").Refused("tos_url must be")
		refused.Form("Save configuration").Set("tos_url", "").Set("registration", "confirmation").Send()
		admin.Open("/admin/announcements").Form("Publish").Set("text", "Down *tonight*").Set("severity", "announcement").Send()
		admin.Open("/admin/announcements").Form("Publish").Set("text", "For members").Set("scope", "logged_in_users").Send()
		nobody.Open("/").Want("Plum Builds", "Down tonight").WantNone("For members")
		alice.Open("/").Want("For members")
		admin.Open("/admin/announcements").Form("Delete message").Send().WantNone("For members")
		admin.Open("/admin/code_of_conduct").Form("Save").Set("text", "Be **kind**").Send()
		nobody.Open("/").Click("Code of conduct").Want("Be kind")

		nobody.Open("/signup").Form("Sign up").Set("login", "carol").Set("password", site.Password("carol")).Set("password_again", site.Password("carol")).Set("note", "for figs").Send()
		admin.Open("/admin/users").Want("for figs").Form("Confirm carol").Send().WantNone("for figs")
		s.Get("carol", "/person/carol")
		admin.Open("/admin/users").Form("Create account").Set("login", "dave").Set("realname", "100% D_").Set("password", site.Password("dave")).Send()
		admin.Open("/admin/users?text=0%25+d_").Want("dave").WantNone("carol")
		stale := admin.Open("/admin/users/dave").Form("Save account")
		admin.Open("/admin/users/dave").Form("Save account").Set("moderator", "1").Send().Form("Lock").Send()
		stale.Refused("is a moderator")
		admin.Open("/admin/users/carol").Form("Delete account").Send().Form("Restore").Send().Want("carol is confirmed")
		s.Refused("dave", "GET /source", "", http.StatusForbidden, "locked")
		alice.Open("/users/dave").Want("moderator", "locked")
		admin.Open("/admin/users/Admin").Form("Save account").Set("admin").Refused("last administrator")

		group := admin.Open("/admin/groups").Form("Create group").Set("name", "growers").Send()
		admin.Open("/admin/groups").Form("Create group").Set("name", "growers").Refused("exists already")
		group.Form("Add member").Set("login", "nosuch").Refused("nosuch").Form("Add member").Set("login", "alice").Send()
		alice.Open("/groups/growers").WantNone("Add member")
		admin.Open("/groups/growers").Form("Make alice a maintainer").Send()
		alice.Open("/groups/growers").Form("Add member").Set("login", "bob").Send().Want("2 members").Form("Remove bob").Send().Want("1 member")
		admin.Open("/groups/growers").Form("Delete group").Send().Want("There are none yet")

		s.Distro()
		add := admin.Open("/admin/distributions").Form("Add distribution").Set("name", "Base 1").Set("vendor", "B").Set("version", "1").
			Set("project", "Base").Set("repository", "standard").Set("reponame", "Base_1").Set("archs", "pdp11").Refused("pdp11")
		add.Form("Add distribution").Set("archs", "x86_64").Send().Form("Save distribution").Set("name", "Base One").Send()
		site.WantAll(t, s.Get("alice", "/distributions"), "<name>Base One</name>")
		admin.Open("/admin/distributions").Form("Stop offering it").Send().WantNone("Base One")
	})
}
