package identity_test

import (
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fixture/authority"
	"github.com/packhouse-build/packhouse/internal/fixture/daemon"
	"github.com/packhouse-build/packhouse/internal/fixture/slapd"
	"github.com/packhouse-build/packhouse/internal/identity"
	"github.com/packhouse-build/packhouse/internal/outage"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// want checks that err holds part, or is nil if that is empty.
func want(t *testing.T, err error, part string) {
	t.Helper()
	if (err == nil) != (part == "") || err != nil && !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want %q", err, part)
	}
}

func second[T any](_ T, err error) error { return err }

var quiet = slog.New(slog.DiscardHandler)

func TestDirectory(t *testing.T) {
	t.Parallel()
	server := slapd.New(t)
	const name = `Carol (*) \ Smith, Jr`
	server.AddPerson("Carol", name)
	server.AddPerson("twin", "One")
	server.AddPerson("twin", "Two")
	server.SetGroup("builders", name)
	server.SetGroup("others", "One")
	server.AddPosixGroup("staff", "Carol")
	// It accepts connections, and says nothing.
	silent := must(net.Listen("tcp", "127.0.0.1:0"))
	defer silent.Close()
	dead, short := "ldap://"+daemon.Addresses(t, 1)[0], 50*time.Millisecond

	for summary, c := range map[string]struct {
		change func(*identity.LDAP)
		// down is the cause of an outage.
		down string
	}{
		"StartTLS":           {func(*identity.LDAP) {}, ""},
		"ldaps":              {func(o *identity.LDAP) { o.URLs = []string{server.SecureURL} }, ""},
		"the second server":  {func(o *identity.LDAP) { o.URLs = []string{dead, server.URL} }, ""},
		"no server":          {func(o *identity.LDAP) { o.URLs = []string{dead} }, "connection refused"},
		"silent":             {func(o *identity.LDAP) { o.URLs, o.Timeout = []string{"ldap://" + silent.Addr().String()}, short }, "unavailable"},
		"silent ldaps":       {func(o *identity.LDAP) { o.URLs, o.Timeout = []string{"ldaps://" + silent.Addr().String()}, short }, "timeout"},
		"another CA":         {func(o *identity.LDAP) { o.CAFile = authority.New(t).File }, "unknown authority"},
		"another CA, ldaps":  {func(o *identity.LDAP) { o.URLs, o.CAFile = []string{server.SecureURL}, authority.New(t).File }, "unknown authority"},
		"plain text":         {func(o *identity.LDAP) { o.Plaintext = true }, "Confidentiality Required"},
		"our wrong password": {func(o *identity.LDAP) { o.Password = "wrong" }, "bind as cn=Search"},
		"a wrong base":       {func(o *identity.LDAP) { o.GroupBase = "ou=gone,dc=example,dc=org" }, "No Such Object"},
	} {
		t.Run(summary, func(t *testing.T) {
			o := server.Options()
			c.change(&o)
			id, err := must(identity.NewDirectory(o, quiet)).Verify(t.Context(), "carol", slapd.Password("Carol"))
			if want(t, err, c.down); err != nil {
				if outage.Of(err).Code != "directory_unavailable" {
					t.Errorf("%v is no outage", err)
				}
			} else if slices.Sort(id.Groups); id.Login != "Carol" || id.RealName != name || !slices.Equal(id.Groups, []string{"builders", "staff"}) {
				t.Errorf("got %+v", id)
			}
		})
	}

	d := must(identity.NewDirectory(server.Options(), quiet))
	for _, c := range [][2]string{
		{"carol", "wrong"}, {"carol", ""}, {"nobody", "a"}, {"twin", slapd.Password("twin")},
		{"c*", slapd.Password("Carol")}, {"carol)(uid=*", slapd.Password("Carol")},
	} {
		if id, err := d.Verify(t.Context(), c[0], c[1]); id != nil || err != nil {
			t.Errorf("%q: got %v, %v", c, id, err)
		}
	}
	o := server.Options()
	o.IDAttribute = "employeeNumber"
	want(t, second(must(identity.NewDirectory(o, quiet)).Verify(t.Context(), "carol", slapd.Password("Carol"))), "no employeeNumber")
	o.UserFilter = "(!(mail=carol@*))"
	if found := must(must(identity.NewDirectory(o, quiet)).Find(t.Context(), []string{"carol"})); found[0] != nil {
		t.Errorf("the filter lets %v through", found[0])
	}

	for message, change := range map[string]func(*identity.LDAP){
		"ldaps://HOST":      func(o *identity.LDAP) { o.URLs = []string{"ldap.example.org"} },
		"go together":       func(o *identity.LDAP) { o.Password = "" },
		"is malformed":      func(o *identity.LDAP) { o.UserFilter = "mail=*" },
		"neither {dn}":      func(o *identity.LDAP) { o.GroupFilter = "(member=%s)" },
		"is no DN":          func(o *identity.LDAP) { o.UserBase = "people" },
		"no certificate":    func(o *identity.LDAP) { o.CAFile = "ldap_test.go" },
		"base of the group": func(o *identity.LDAP) { o.GroupBase, o.AdminGroup = "", "admins" },
		"at least twice":    func(o *identity.LDAP) { o.Lease = o.Sync },
	} {
		o := server.Options()
		change(&o)
		want(t, second(identity.NewDirectory(o, quiet)), message)
	}
}

func TestAccountsFollowTheDirectory(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		ctx, server := t.Context(), slapd.New(t)
		for _, login := range []string{"carol", "dave", "erin", "admin"} {
			server.AddPerson(login, login)
		}
		server.SetGroup("packagers", "carol", "dave", "admin")
		for _, group := range []string{"admins", "release", "Domain Users"} {
			server.SetGroup(group, "carol")
		}
		o := server.Options()
		o.RequiredGroup, o.AdminGroup = "packagers", "admins"
		s := account.New(account.Options{DB: d, Events: new(event.Bus), HashKiB: 8, Authority: must(identity.NewDirectory(o, quiet))})
		must(s.EnsureAdmin(ctx, "local"))
		want(t, s.CreateGroup(ctx, account.System, "release"), "")
		try := func(login, password string) (account.Grant, error) {
			return s.Authenticate(ctx, netip.IPv6Loopback(), login, password)
		}
		logIn := func(login string) (account.Grant, error) { return try(login, slapd.Password(strings.ToLower(login))) }
		wantGroups := func(user account.User, names ...string) {
			t.Helper()
			if got := must(s.GroupsOf(ctx, d, user)); !slices.Equal(got, names) {
				t.Errorf("%s is in %v, want %v", user.Login, got, names)
			}
		}

		carol := must(logIn("CAROL"))
		for range 20 {
			must(logIn("carol"))
		}
		want(t, second(try("carol", "")), "wrong password")
		if carol.Login != "carol" || !carol.Admin || server.Binds("carol") != 1 {
			t.Errorf("got %+v after %d binds", carol.User, server.Binds("carol"))
		}
		want(t, second(try("carol", "wrong")), "wrong password")
		want(t, second(logIn("erin")), "not in the group packagers")
		want(t, second(s.ByLogin(ctx, d, "erin")), "does not exist")
		want(t, second(logIn("admin")), "wrong password")
		want(t, s.Update(ctx, carol.User, "carol", account.Change{Password: new("mine")}), "has no password here")
		want(t, s.Update(ctx, carol.User, "Admin", account.Change{Source: new(account.LDAP)}), "stays a local account")

		// A local group is not the directory's until it is handed over.
		wantGroups(carol.User, "admins", "packagers")
		want(t, s.AddMember(ctx, carol.User, "release", "Admin"), "")
		want(t, s.SetGroupSource(ctx, carol.User, "release", account.LDAP), "")
		want(t, s.AddMember(ctx, carol.User, "release", "Admin"), "are changed there")
		server.SetGroup("admins")
		want(t, s.Sync(ctx), "")
		wantGroups(carol.User, "packagers", "release")
		wantGroups(must(s.ByLogin(ctx, d, "Admin")))
		if must(s.Resume(ctx, carol.Session)).Admin {
			t.Error("carol is still an administrator")
		}

		dave := must(logIn("dave"))
		token := must(s.CreateToken(ctx, dave.User, "dave", account.Token{})).Secret
		must(s.Put(ctx, account.System, "bot", account.Change{Password: new("bot"), Owner: new("dave")}))
		shutOut := func() {
			t.Helper()
			want(t, s.Sync(ctx), "")
			want(t, second(s.Resume(ctx, dave.Session)), "has ended")
			want(t, second(s.ByToken(ctx, token)), "no longer admits dave")
			want(t, second(s.Active(ctx, d, "dave")), "no longer admits dave")
			want(t, second(try("bot", "bot")), "no longer admits dave")
			wantGroups(dave.User)
		}
		server.SetGroup("packagers", "carol")
		shutOut()
		server.SetGroup("packagers", "carol", "dave")
		want(t, s.Sync(ctx), "")
		must(s.ByToken(ctx, token))
		dave = must(logIn("dave"))
		server.RemovePerson("dave")
		shutOut()
		want(t, second(logIn("dave")), "wrong password")

		// Another person of that name gets the account only from an administrator.
		server.AddPerson("dave", "dave")
		shutOut()
		want(t, second(logIn("dave")), "belongs to another account")
		want(t, s.Update(ctx, account.System, "dave", account.Change{Source: new(account.LDAP)}), "")
		if must(logIn("dave")).ID != dave.ID {
			t.Error("dave has a new account")
		}
		want(t, s.Update(ctx, account.System, "dave", account.Change{State: new(account.Locked)}), "")
		want(t, s.Sync(ctx), "")
		want(t, second(logIn("dave")), "is locked")

		server.Kill()
		want(t, s.Sync(ctx), "unavailable")
		for range account.PairFailures + 1 {
			want(t, second(logIn("erin")), "unavailable")
		}
		must(s.Resume(ctx, carol.Session))
		must(try("Admin", "local"))
	})
}
