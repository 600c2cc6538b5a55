package account

import (
	"context"
	"crypto/hmac"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/outage"
)

// Limits on asking the directory.
const (
	// BindTime is how long a password that the directory took is not put to it again.
	BindTime = 5 * time.Minute
	// MaxBinds is how many passwords a server puts to it at once, and bindWait how long others wait.
	MaxBinds = 8
	bindWait = 10 * time.Second
	// syncBatch is how many accounts are looked up on one connection.
	syncBatch = 100
)

// Authority is the directory behind the accounts of the source LDAP.
type Authority interface {
	Policy() Policy
	// Verify returns nil for an unknown login or a wrong password.
	Verify(ctx context.Context, login, password string) (*Identity, error)
	// Find returns one item for each login, which is nil if the directory does not have it.
	Find(ctx context.Context, logins []string) ([]*Identity, error)
}

// boundPassword spares a bind for each of a client's requests.
type boundPassword struct {
	mask  string
	until time.Time
}

// bind logs in by the directory. p is the login's account, if it has one yet. Binds have a queue of
// their own, so a directory that hangs does not hold up local accounts.
func (s *Service) bind(ctx context.Context, a attempt, p *Profile, password string) (Grant, error) {
	// Logging out everywhere raises the epoch, and so ends an old password at once.
	epoch := strconv.FormatInt(p.epoch, 10)
	if v, ok := s.bound.Load(p.ID); ok && p.vouched > s.now().Unix() {
		if last := v.(boundPassword); s.now().Before(last.until) && hmac.Equal([]byte(last.mask), []byte(sign(s.maskKey, p.subject, epoch, password))) {
			if err := s.failures.judge(s.now(), a, true); err != nil {
				return Grant{}, err
			}
			return s.grant(p)
		}
	}
	id, err := s.ask(ctx, a, password)
	if err != nil {
		return Grant{}, err
	}
	grant, err := s.Vouch(ctx, LDAP, s.authority.Policy(), *id)
	if err == nil {
		s.bound.Store(grant.ID, boundPassword{sign(s.maskKey, id.Subject, epoch, password), s.now().Add(BindTime)})
	}
	return grant, err
}

// ask counts a wrong password before it gives up its turn, as verify does.
func (s *Service) ask(ctx context.Context, a attempt, password string) (id *Identity, err error) {
	select {
	case s.binding <- struct{}{}:
		defer func() { <-s.binding }()
	case <-time.After(bindWait):
		return nil, outage.New("directory_unavailable", "the LDAP directory is too slow to check the password", context.DeadlineExceeded)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if err := s.failures.check(s.now(), a); err != nil {
		return nil, err
	}
	if len(password) <= MaxPassword {
		if id, err = s.authority.Verify(ctx, a.login, password); err != nil {
			return nil, err
		}
	}
	return id, s.failures.judge(s.now(), a, id != nil)
}

// Sync makes each account of the directory agree with it. One that fails does not stop the others.
func (s *Service) Sync(ctx context.Context) (failures error) {
	for after := ""; ; {
		logins, err := db.Column[string](ctx, s.db, `SELECT login FROM users WHERE source = $1 AND state <> 'deleted' AND login > $2
			ORDER BY login LIMIT $3`, string(LDAP), after, syncBatch)
		if err != nil || len(logins) == 0 {
			return errors.Join(failures, err)
		}
		found, err := s.authority.Find(ctx, logins)
		if err != nil {
			return errors.Join(failures, err)
		}
		for i, login := range logins {
			if err := s.syncAccount(ctx, login, found[i]); err != nil && failures == nil {
				failures = fmt.Errorf("bring the account %s up to date: %w", login, err)
			}
		}
		after = logins[len(logins)-1]
	}
}

func (s *Service) syncAccount(ctx context.Context, login string, id *Identity) error {
	policy := s.authority.Policy()
	if id != nil {
		// Whoever would be refused at a login, such as a new person with an old name, is as good as gone.
		if p, err := s.follow(ctx, LDAP, policy, *id); fault.KindOf(err) != fault.KindForbidden && (err != nil || p.Login == login) {
			return err
		}
	}
	_, err := s.amend(ctx, func(q db.Querier) (amendment, error) {
		p, err := find(ctx, q, login)
		if err != nil || p.Source != LDAP {
			return amendment{}, err
		}
		return withdrawal(ctx, q, policy, p)
	})
	return err
}
