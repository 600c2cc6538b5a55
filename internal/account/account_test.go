package account

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
)

func each(t *testing.T, policy Registration, test func(t *testing.T, s *Service)) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		test(t, New(Options{DB: d, Events: new(event.Bus), Registration: policy}))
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
		admin := expect(t, 0)(s.Authenticate(ctx, AdminLogin, password))
		if p, _ := find(ctx, s.db, AdminLogin); !admin.Admin || !strings.HasPrefix(p.hash, "$argon2id$") {
			t.Errorf("got %+v", p)
		}
		expect(t, fault.KindConflict)(s.Put(ctx, admin, AdminLogin, Change{Admin: new(false)}))
		expect(t, fault.KindConflict)(s.Put(ctx, admin, AdminLogin, Change{State: new(Locked)}))
		expect(t, fault.KindUnauthenticated)(s.Register(ctx, User{}, "alice", Change{Password: new("a")}))

		// An account without a password cannot be entered with an empty one.
		expect(t, 0)(s.Put(ctx, admin, "alice", Change{}))
		expect(t, fault.KindUnauthenticated)(s.Authenticate(ctx, "alice", ""))
		expect(t, fault.KindUnauthenticated)(s.Authenticate(ctx, "no\x00body", ""))
		if logins, err := s.Logins(ctx, admin, "a"); err != nil || !slices.Equal(logins, []string{"alice"}) {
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
		expect(t, fault.KindUnauthenticated)(s.Register(ctx, User{}, "bob", Change{Password: new("b"), Admin: new(true)}))
		expect(t, fault.KindForbidden)(s.Put(ctx, alice, "alice", Change{Admin: new(true)}))
		expect(t, fault.KindForbidden)(s.Put(ctx, alice, "bob", plain))
		expect(t, 0)(s.Authenticate(ctx, "alice", "a"))
	})
}

func TestPasswordsAndSessionsEnd(t *testing.T) {
	each(t, Allow, func(t *testing.T, s *Service) {
		ctx := t.Context()
		alice := expect(t, 0)(s.Register(ctx, User{}, "alice", Change{Password: new("old")}))
		expect(t, 0)(s.Authenticate(ctx, "alice", "old"))
		expect(t, fault.KindUnauthenticated)(s.Authenticate(ctx, "alice", "wrong"))

		// With every hasher busy, only a remembered password gets through.
		for range cap(s.hashing) {
			s.hashing <- struct{}{}
		}
		bounded, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		expect(t, 0)(s.Authenticate(bounded, "alice", "old"))
		for range cap(s.hashing) {
			<-s.hashing
		}

		token, err := s.Session(ctx, alice)
		if expect(t, 0)(alice, err) != expect(t, 0)(s.Resume(ctx, token)) {
			t.Error("the session is another's")
		}
		p, _ := find(ctx, s.db, "alice")
		for _, bad := range []string{"", token + "x", strings.Replace(token, ":", ":9", 1), s.sessionToken(p, 1)} {
			expect(t, fault.KindUnauthenticated)(s.Resume(ctx, bad))
		}

		expect(t, 0)(s.Put(ctx, System, "alice", Change{State: new(Locked)}))
		expect(t, fault.KindForbidden)(s.Authenticate(ctx, "alice", "old"))
		expect(t, fault.KindForbidden)(s.Resume(ctx, token))

		expect(t, 0)(s.Put(ctx, System, "alice", Change{State: new(Confirmed), Password: new("new")}))
		expect(t, fault.KindUnauthenticated)(s.Authenticate(ctx, "alice", "old"))
		expect(t, fault.KindUnauthenticated)(s.Resume(ctx, token))
		expect(t, 0)(s.Authenticate(ctx, "alice", "new"))
	})
}
