package account

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hiddeco/sshsig"
	"golang.org/x/crypto/ssh"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/seal"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// stopClock lets a test move the time of s.
func stopClock(s *Service) *time.Time {
	now := time.Now()
	s.now = func() time.Time { return now }
	return &now
}

func TestRightPasswordIsHashedOnce(t *testing.T) {
	each(t, Allow, func(t *testing.T, s *Service) {
		ctx := t.Context()
		expect(t, 0)(s.Register(ctx, User{}, "alice", Change{Password: new("old")}))
		expect(t, fault.KindUnauthenticated)(s.login(ctx, "alice", "wrong"))
		expect(t, 0)(s.login(ctx, "alice", "old"))

		// With every hasher busy, only a remembered password gets an answer.
		for range cap(s.hashing) {
			s.hashing <- struct{}{}
		}
		bounded, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		expect(t, 0)(s.login(bounded, "alice", "old"))
		expect(t, fault.KindUnauthenticated)(s.login(bounded, "alice", "wrong"))
		for range cap(s.hashing) {
			<-s.hashing
		}

		expect(t, 0)(s.Put(ctx, System, "alice", Change{Password: new("new")}))
		expect(t, fault.KindUnauthenticated)(s.login(ctx, "alice", "old"))
		expect(t, 0)(s.login(ctx, "alice", "new"))
	})
}

func TestSessions(t *testing.T) {
	each(t, Allow, func(t *testing.T, first *Service) {
		ctx, options := t.Context(), Options{DB: first.db, Events: first.events, Master: seal.Ephemeral()}
		s := New(options)
		now := stopClock(s)
		alice := expect(t, 0)(s.Register(ctx, System, "alice", Change{Password: new("a")}))
		start := func() string {
			grant, err := s.Authenticate(ctx, home, "alice", "a")
			check(t, err)
			expect(t, 0)(s.Resume(ctx, grant.Session))
			return grant.Session
		}
		ended := expect(t, fault.KindUnauthenticated)

		session, other := start(), start()
		if expect(t, 0)(New(options).Resume(ctx, session)) != alice {
			t.Error("after a restart the session is another's")
		}
		ended(first.Resume(ctx, session))
		for _, bad := range []string{"", "...", "1.1.\x00\xff.x", session + "x", "0" + session, strings.Replace(session, ".", ".9", 1)} {
			ended(s.Resume(ctx, bad))
		}
		check(t, s.Logout(ctx, session))
		ended(New(options).Resume(ctx, session))
		expect(t, 0)(s.Resume(ctx, other))

		for name, end := range map[string]func(){
			"time":       func() { *now = now.Add(SessionTime) },
			"password":   func() { check(t, s.Update(ctx, alice, "alice", Change{Password: new("a")})) },
			"logout all": func() { check(t, s.EndSessions(ctx, alice, "alice")) },
			"lock and unlock": func() {
				check(t, s.Update(ctx, System, "alice", Change{State: new(Locked)}))
				expect(t, fault.KindForbidden)(s.login(ctx, "alice", "a"))
				check(t, s.Update(ctx, System, "alice", Change{State: new(Confirmed)}))
			},
			"too many logouts": func() {
				for range MaxLogouts + 1 {
					check(t, s.Logout(ctx, start()))
				}
			},
		} {
			session := start()
			end()
			if _, err := s.Resume(ctx, session); fault.KindOf(err) != fault.KindUnauthenticated {
				t.Errorf("%s: got %v", name, err)
			}
		}
	})
}

func TestSubaccountFollowsItsOwner(t *testing.T) {
	each(t, Deny, func(t *testing.T, s *Service) {
		ctx := t.Context()
		alice := expect(t, 0)(s.Put(ctx, System, "alice", Change{}))
		expect(t, 0)(s.Put(ctx, System, "bob", Change{}))
		robot := expect(t, 0)(s.Put(ctx, System, "robot", Change{Password: new("r"), Owner: new("alice")}))
		if p, _ := s.Profile(ctx, alice, "robot"); p.State != Subaccount || p.Owner != "alice" {
			t.Errorf("got %+v", p)
		}
		for login, owner := range map[string]string{"bob": "robot", "alice": "bob"} {
			expect(t, fault.KindInvalid)(s.Put(ctx, System, login, Change{Owner: &owner}))
		}
		expect(t, fault.KindInvalid)(s.Put(ctx, System, "bob", Change{Owner: new("bob")}))
		expect(t, fault.KindInvalid)(s.Put(ctx, System, "bob", Change{State: new(Subaccount)}))
		expect(t, fault.KindForbidden)(s.Put(ctx, robot, "robot", Change{Owner: new("")}))

		grant, err := s.Authenticate(ctx, home, "robot", "r")
		check(t, err)
		check(t, s.Update(ctx, System, "alice", Change{State: new(Locked)}))
		expect(t, fault.KindForbidden)(s.login(ctx, "robot", "r"))
		expect(t, fault.KindForbidden)(s.Active(ctx, s.db, "robot"))
		check(t, s.Update(ctx, System, "robot", Change{Owner: new("")}))
		expect(t, 0)(s.login(ctx, "robot", "r"))
		expect(t, fault.KindUnauthenticated)(s.Resume(ctx, grant.Session))
	})
}

func TestTokensEnd(t *testing.T) {
	each(t, Deny, func(t *testing.T, s *Service) {
		ctx, now := t.Context(), stopClock(s)
		alice := expect(t, 0)(s.Put(ctx, System, "alice", Change{}))
		create := func() Token {
			token, err := s.CreateToken(ctx, alice, "alice", Token{})
			check(t, err)
			expect(t, 0)(s.login(ctx, "alice", token.Secret))
			return token
		}
		refused := expect(t, fault.KindUnauthenticated)

		token := create()
		refused(s.login(ctx, "bob", token.Secret))
		check(t, s.RevokeToken(ctx, alice, "alice", token.ID))
		refused(s.ByToken(ctx, token.Secret))

		for range MaxTokens {
			token = create()
		}
		_, err := s.CreateToken(ctx, alice, "alice", Token{})
		expect(t, fault.KindTooLarge)(alice, err)
		*now = now.Add(TokenTime - time.Second)
		expect(t, 0)(s.ByToken(ctx, token.Secret))
		*now = now.Add(time.Second)
		refused(s.ByToken(ctx, token.Secret))

		token = create()
		check(t, s.Update(ctx, System, "alice", Change{State: new(Locked)}))
		expect(t, fault.KindForbidden)(s.ByToken(ctx, token.Secret))
		check(t, s.Update(ctx, System, "alice", Change{State: new(Deleted)}))
		expect(t, 0)(s.Put(ctx, System, "alice", Change{State: new(Confirmed)}))
		refused(s.ByToken(ctx, token.Secret))
	})
}

func TestSignatures(t *testing.T) {
	each(t, Deny, func(t *testing.T, s *Service) {
		ctx, now := t.Context(), stopClock(s)
		alice := expect(t, 0)(s.Put(ctx, System, "alice", Change{}))
		expect(t, 0)(s.Put(ctx, System, "bob", Change{}))
		_, private, _ := ed25519.GenerateKey(nil)
		signer, err := ssh.NewSignerFromKey(private)
		check(t, err)
		key, err := s.AddKey(ctx, alice, "alice", ssh.MarshalAuthorizedKey(signer.PublicKey()))
		check(t, err)
		try := func(login, realm string, signed, claimed time.Duration) (Grant, error) {
			signature, err := sshsig.Sign(strings.NewReader(fmt.Sprint("(created): ", now.Add(signed).Unix())), signer, sshsig.HashSHA512, realm)
			check(t, err)
			return s.BySignature(ctx, fmt.Sprintf(`keyId="%s",algorithm="ssh",headers="(created)",created=%d,signature="%s"`,
				login, now.Add(claimed).Unix(), base64.StdEncoding.EncodeToString(signature.Marshal())))
		}
		const late = MaxSkew + time.Second
		for name, c := range map[string]struct {
			login, realm    string
			signed, claimed time.Duration
			want            fault.Kind
		}{
			"slow clock":     {"alice", s.Realm(), -MaxSkew, -MaxSkew, 0},
			"fast clock":     {"alice", s.Realm(), MaxSkew, MaxSkew, 0},
			"replayed":       {"alice", s.Realm(), -late, -late, fault.KindForbidden},
			"in the future":  {"alice", s.Realm(), late, late, fault.KindForbidden},
			"redated":        {"alice", s.Realm(), -late, 0, fault.KindUnauthenticated},
			"another user":   {"bob", s.Realm(), 0, 0, fault.KindUnauthenticated},
			"another server": {"alice", New(Options{}).Realm(), 0, 0, fault.KindUnauthenticated},
		} {
			if grant, err := try(c.login, c.realm, c.signed, c.claimed); fault.KindOf(err) != c.want || (grant.User == alice) != (c.want == 0) {
				t.Errorf("%s: got %v, %v", name, grant.User, err)
			}
		}

		grant, err := try("alice", s.Realm(), 0, 0)
		expect(t, 0)(alice, err)
		expect(t, 0)(s.Resume(ctx, grant.Session))
		check(t, s.RemoveKey(ctx, alice, "alice", key.ID))
		expect(t, fault.KindUnauthenticated)(s.Resume(ctx, grant.Session))
		_, err = try("alice", s.Realm(), 0, 0)
		expect(t, fault.KindUnauthenticated)(alice, err)
	})
}
