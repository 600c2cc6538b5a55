package account

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
)

func each(t *testing.T, policy Registration, test func(t *testing.T, s *Service)) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		test(t, New(Options{DB: d, Events: new(event.Bus), Registration: policy, HashKiB: 8}))
	})
}

// expect returns a check of a call's error, which is nil for kind 0.
func expect(t *testing.T, kind fault.Kind) func(User, error) User {
	return func(u User, err error) User {
		t.Helper()
		if fault.KindOf(err) != kind || kind == 0 && err != nil {
			t.Fatalf("got %v, want kind %d", err, kind)
		}
		return u
	}
}

var home = netip.MustParseAddr("192.0.2.1")

func (s *Service) login(ctx context.Context, login, password string) (User, error) {
	grant, err := s.Authenticate(ctx, home, login, password)
	return grant.User, err
}

func TestAdminIsCreatedOnce(t *testing.T) {
	each(t, Deny, func(t *testing.T, s *Service) {
		ctx := t.Context()
		password, err := s.EnsureAdmin(ctx, "")
		if err != nil || len(password) < 20 {
			t.Fatalf("got %q, %v", password, err)
		}
		if again, err := s.EnsureAdmin(ctx, ""); again != "" || err != nil {
			t.Fatalf("the second start got %q, %v", again, err)
		}
		admin := expect(t, 0)(s.login(ctx, AdminLogin, password))
		if p, _ := find(ctx, s.db, AdminLogin); !admin.Admin || !strings.HasPrefix(p.hash, "$argon2id$") {
			t.Errorf("got %+v", p)
		}
		expect(t, fault.KindConflict)(s.Put(ctx, admin, AdminLogin, Change{Admin: new(false)}))
		expect(t, fault.KindConflict)(s.Put(ctx, admin, AdminLogin, Change{State: new(Locked)}))
		expect(t, fault.KindConflict)(s.Put(ctx, admin, AdminLogin, Change{State: new(Deleted)}))
		expect(t, fault.KindUnauthenticated)(s.Register(ctx, User{}, "alice", Change{Password: new("a")}))

		// An account without a password cannot be entered with an empty one.
		expect(t, 0)(s.Put(ctx, admin, "alice", Change{}))
		expect(t, fault.KindUnauthenticated)(s.login(ctx, "alice", ""))
		expect(t, fault.KindUnauthenticated)(s.login(ctx, "no\x00body", ""))
		if logins, err := s.Logins(ctx, admin, "a", false); err != nil || !slices.Equal(logins, []string{"alice"}) {
			t.Errorf("got %v, %v", logins, err)
		}
	})
}

func TestRegistrationGrantsNoMore(t *testing.T) {
	each(t, Allow, func(t *testing.T, s *Service) {
		ctx, plain := t.Context(), Change{Password: new("a")}
		alice := expect(t, 0)(s.Register(ctx, User{}, "alice", plain))
		expect(t, fault.KindConflict)(s.Register(ctx, User{}, "alice", Change{Password: new("taken over")}))
		expect(t, fault.KindConflict)(s.Register(ctx, User{}, "ALICE", plain))
		expect(t, fault.KindInvalid)(s.Register(ctx, User{}, System.Login, plain))
		expect(t, fault.KindInvalid)(s.Register(ctx, User{}, "bob", Change{Password: new("")}))
		expect(t, fault.KindInvalid)(s.Register(ctx, User{}, "bob", Change{Password: new(tokenPrefix + "b")}))
		expect(t, fault.KindUnauthenticated)(s.Register(ctx, User{}, "bob", Change{Password: new("b"), Owner: new("alice")}))
		expect(t, fault.KindUnauthenticated)(s.Register(ctx, User{}, "bob", Change{Password: new("b"), Admin: new(true)}))
		expect(t, fault.KindForbidden)(s.Put(ctx, alice, "alice", Change{Admin: new(true)}))
		expect(t, fault.KindForbidden)(s.Put(ctx, alice, "bob", plain))
		expect(t, 0)(s.login(ctx, "alice", "a"))
	})
}

func TestHashesAreCostlyByDefault(t *testing.T) {
	if hashed, err := New(Options{}).newHash(t.Context(), "plum"); !strings.HasPrefix(hashed, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Errorf("got %q, %v", hashed, err)
	}
}
