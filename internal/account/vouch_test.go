package account

import (
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
)

func TestVouching(t *testing.T) {
	each(t, Allow, func(t *testing.T, s *Service) {
		ctx, now, policy := t.Context(), time.Now(), Policy{Lease: 48 * time.Hour}
		s.now = func() time.Time { return now }
		vouch := func(source Source, subject, login string) (User, error) {
			grant, err := s.Vouch(ctx, source, policy, Identity{Subject: subject, Login: login, RealName: "bell\a", Groups: []string{"team"}})
			return grant.User, err
		}
		alice := expect(t, 0)(s.Register(ctx, User{}, "alice", Change{Password: new("a")}))
		carol := expect(t, 0)(vouch(OIDC, "1", "carol"))
		if renamed := expect(t, 0)(vouch(OIDC, "1", "alice")); renamed != carol {
			t.Errorf("a new name leads to %v", renamed)
		}
		for _, login := range []string{"alice", "ALICE", "carol", "_system", "a@example.org", ""} {
			expect(t, fault.KindForbidden)(vouch(OIDC, "2", login))
		}
		expect(t, fault.KindForbidden)(vouch(Proxy, "1", "carol"))
		expect(t, fault.KindForbidden)(vouch(OIDC, strings.Repeat("x", MaxSubject+1), "erin"))
		expect(t, fault.KindForbidden)(s.Put(ctx, carol, "carol", Change{Source: new(Local), Password: new("mine")}))
		if groups, err := s.GroupsOf(ctx, s.db, expect(t, 0)(vouch(Proxy, "dave", "dave"))); len(groups) != 0 || err != nil {
			t.Errorf("another source's group has let dave in: %v, %v", groups, err)
		}

		token, err := s.CreateToken(ctx, carol, "carol", Token{})
		expect(t, 0)(User{}, err)
		now = now.Add(policy.Lease)
		expect(t, fault.KindForbidden)(s.ByToken(ctx, token.Secret))
		expect(t, 0)(vouch(OIDC, "1", "carol"))
		expect(t, 0)(s.ByToken(ctx, token.Secret))

		expect(t, 0)(s.Put(ctx, System, "alice", Change{Source: new(OIDC)}))
		expect(t, fault.KindUnauthenticated)(s.login(ctx, "alice", "a"))
		if claimed := expect(t, 0)(vouch(OIDC, "2", "alice")); claimed != alice {
			t.Errorf("got %v", claimed)
		}
		expect(t, fault.KindForbidden)(vouch(OIDC, "3", "alice"))
		expect(t, 0)(s.Put(ctx, System, "alice", Change{Source: new(Local), Password: new("b")}))
		expect(t, 0)(s.login(ctx, "alice", "b"))
		expect(t, fault.KindForbidden)(vouch(OIDC, "2", "alice"))

		expect(t, 0)(s.Put(ctx, System, "carol", Change{State: new(Deleted)}))
		expect(t, fault.KindForbidden)(vouch(OIDC, "1", "newcarol"))
		if team, err := s.Group(ctx, System, "team"); len(team.Members) != 0 || err != nil {
			t.Errorf("got %v, %v", team, err)
		}
		s.registration = Confirmation
		expect(t, fault.KindForbidden)(vouch(OIDC, "4", "frank"))
		expect(t, 0)(s.Put(ctx, System, "frank", Change{State: new(Confirmed)}))
		expect(t, 0)(vouch(OIDC, "4", "frank"))
	})
}
