package account_test

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/osc"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/server"
)

func registration(login, more string) string {
	return fmt.Sprintf("<unregisteredperson><login>%s</login><password>%s</password>%s</unregisteredperson>", login, site.Password(login), more)
}

func TestRegistrationPolicies(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		const register = "POST /person?cmd=register"
		set := func(login string, policy account.Registration) error {
			return s.DB.Update(t.Context(), func(tx *db.Tx) error { return s.Accounts.SetRegistration(t.Context(), tx, s.User(login), policy) })
		}
		if set("alice", account.Deny) == nil || set("Admin", "maybe") == nil {
			t.Error("a policy was set that should have been refused")
		}
		s.Must("", register, registration("carol", "<state>confirmed_user</state>"))
		s.Get("carol", "/person/carol")
		s.Refused("", register, registration("dave", "<state>happy</state>"), 400, "invalid_state")

		s.Check(set("Admin", account.Confirmation))
		site.WantAll(t, s.Must("", register, registration("dave", "<state>confirmed</state><note>I know alice</note>")), "has to confirm")
		s.Refused("dave", "GET /person/dave", "", 403, "unconfirmed_user")
		site.WantNone(t, s.Get("alice", "/person?confirmed=1"), "dave")
		s.Refused("alice", "GET /packhouse/v1/registrations", "", 403)
		site.WantExactly(t, s.Get("Admin", "/packhouse/v1/registrations"), `[{"login":"dave","realname":"","email":"","note":"I know alice"}]`+"\n")
		s.Must("Admin", "PUT /person/dave", "<person><state>confirmed</state></person>")
		s.Get("dave", "/source/home:dave/_meta")

		s.Check(set("Admin", account.Deny))
		s.Refused("", register, registration("erin", ""), 401)
		s.Refused("alice", register, registration("erin", ""), 403)
		site.WantNone(t, s.Must("Admin", register, registration("erin", "")), "has to confirm")
	})
}

func TestStoredPolicyOutlastsARestart(t *testing.T) {
	options := server.Options{Storage: server.Storage{Data: t.TempDir()}, Log: slog.New(slog.DiscardHandler)}
	for _, c := range []struct{ given, want account.Registration }{
		{"", account.Allow}, {account.Deny, account.Deny}, {"", account.Deny},
	} {
		options.Registration = c.given
		s, err := server.Open(t.Context(), options)
		if err != nil {
			t.Fatal(err)
		}
		got, err := s.Accounts.Registration(t.Context(), s.DB)
		if err = errors.Join(err, s.Close()); got != c.want || err != nil {
			t.Errorf("given %q: got %q, %v", c.given, got, err)
		}
	}
}

func TestWatchlistLockAndDelete(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		const person = `<person>
  <login>alice</login>
  <email>alice@example.org</email>
  <realname>Alice</realname>
  <state>confirmed</state>
  <watchlist>
    <project name="secret"/>
    <package name="plum" project="orchard"/>
    <request number="7"/>
  </watchlist>
</person>
`
		s.Must("alice", "PUT /person/alice", person)
		s.Must("alice", "PUT /person/alice", "<person><realname>Alice</realname></person>")
		site.WantExactly(t, s.Get("alice", "/person/alice"), person)
		site.WantExactly(t, s.Get("Admin", "/person/alice"), person)
		site.WantNone(t, s.Get("bob", "/person/alice"), "watchlist", "secret")
		for entry, want := range map[string]string{
			`<project name="a/b"/>`: "invalid_project_name", `<package project="a"/>`: "needs a name", `<request number="0"/>`: "positive",
			strings.Repeat(`<project name="a"/>`, account.MaxWatches+1): "at most",
		} {
			s.Refused("alice", "PUT /person/alice", "<person><watchlist>"+entry+"</watchlist></person>", 400, want)
		}
		s.Must("Admin", "PUT /person/bob", "<person><globalrole>Admin</globalrole></person>")
		s.Must("bob", "PUT /person/bob", "<person><realname>Bob</realname></person>")
		site.WantAll(t, s.Get("alice", "/person/bob"), "<globalrole>")
		s.Must("Admin", "PUT /person/bob", "<person><state>confirmed</state></person>")

		s.Must("Admin", "PUT /group/team", `<group><person><person userid="alice"/></person></group>`)
		s.Refused("bob", "POST /person/alice?cmd=lock", "", 403)
		s.Refused("alice", "POST /person/alice?cmd=delete", "", 403)
		s.Refused("Admin", "POST /person/nobody?cmd=lock", "", 404)
		s.Must("Admin", "POST /person/alice?cmd=lock", "")
		s.Refused("alice", "GET /person/alice", "", 403, "alice is locked")
		s.Must("Admin", "POST /person/alice?cmd=delete", "")
		s.Refused("alice", "GET /person/alice", "", 401)
		left := s.Get("Admin", "/person/alice")
		site.WantAll(t, left, "<state>deleted</state>")
		site.WantNone(t, left, "example.org", "Alice", "secret")
		site.WantNone(t, s.Get("bob", "/person")+s.Get("bob", "/group/team"), "alice")
		s.Refused("", "POST /person?cmd=register", registration("alice", ""), 400, "login_taken")
		s.Refused("Admin", "POST /group/team?cmd=add_user&userid=alice", "", 404, "deleted")
	})
}

const team = `<group>
  <title>team</title>
  <email>team@example.org</email>
  <maintainer userid="alice"/>
  <person>
    <person userid="Admin"/>
  </person>
</group>
`

func TestGroups(t *testing.T) {
	site.Each(t, func(t *testing.T, s *site.Site) {
		s.Refused("alice", "PUT /group/team", team, 403, "only an administrator")
		s.Must("Admin", "PUT /group/team", team)
		s.Must("Admin", "PUT /group/other", `<group><title>other</title><person><person userid=""/></person></group>`)
		for _, line := range []string{
			"PUT /group/team", "DELETE /group/team", "POST /group/team?cmd=add_user&userid=bob",
			"POST /group/team?cmd=remove_user&userid=Admin", "POST /group/team?cmd=set_email&email=b",
		} {
			s.Refused("bob", line, team, 403, "not a maintainer")
			s.Refused("", line, team, 401)
		}
		s.Refused("Admin", "PUT /group/other", team, 400)
		s.Refused("Admin", "PUT /group/a:b", "<group/>", 400, "invalid_group_name")
		s.Refused("alice", "PUT /group/team", strings.Replace(team, "Admin", "nobody", 1), 404, "nobody")
		s.Refused("alice", "POST /group/team?cmd=add_user", "", 400, "userid is required")
		s.Refused("alice", "POST /group/team?cmd=remove_user&userid=nobody", "", 404)
		s.Refused("bob", "GET /group?login=nobody", "", 404)
		site.WantExactly(t, s.Get("bob", "/group/team"), team)

		s.Project("Admin", "orchard", `<group groupid="team" role="maintainer"/>`)
		s.Must("alice", "POST /group/team?cmd=add_user&userid=bob", "")
		s.Must("alice", "POST /group/team?cmd=add_user&userid=bob", "")
		s.Package("bob", "orchard/plum", "")
		s.Refused("alice", "DELETE /source/orchard/plum", "", 403)
		for _, path := range []string{"/group?login=bob", "/person/bob/group", "/group?prefix=te"} {
			site.WantExactly(t, s.Get("alice", path), "<directory count=\"1\">\n  <entry name=\"team\"/>\n</directory>\n")
		}
		s.Must("alice", "POST /group/team?cmd=remove_user&userid=bob", "")
		s.Refused("bob", "DELETE /source/orchard/plum", "", 403)
		s.Must("alice", "POST /group/team?cmd=set_email&email=", "")
		site.WantNone(t, s.Get("bob", "/group/team"), "email", "bob")

		s.Must("alice", "DELETE /group/team", "")
		s.Refused("bob", "GET /group/team", "", 404, "unknown_group")
		site.WantNone(t, s.Get("bob", "/source/orchard/_meta"), "team")
	})
}

func TestOscEditsGroups(t *testing.T) {
	osc.Each(t, func(t *testing.T, v osc.Version) {
		admin := site.New(t).Osc(v, "Admin")
		admin.Input(team).Run("meta", "group", "team", "-F", "-")
		site.WantAll(t, admin.Run("meta", "group", "team"), team)
	})
}

func TestOscChangesAnAccount(t *testing.T) {
	s := site.New(t)
	osc.Each(t, func(t *testing.T, v osc.Version) {
		s, login := s.For(t), "user"+string(v)
		s.AddUsers(login)
		client := s.Osc(v, login)
		watch := `<watchlist><project name="home:alice"/></watchlist>`
		client.Input(strings.Replace(client.Run("meta", "user", login), "<watchlist/>", watch, 1)).Run("meta", "user", login, "-F", "-")
		client.Run("api", "-X", "POST", "/person/"+login+"?cmd=change_password", "-d", "new")
		s.Refused(login, "GET /person/"+login, "", 401)
		site.WantAll(t, v.Login(t, s.URL, login, "new").Run("meta", "user", login), `<project name="home:alice"/>`)
	})
}
