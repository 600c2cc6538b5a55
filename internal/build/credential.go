package build

import (
	"context"
	"crypto/subtle"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

const (
	// credentialTime is how long a token is not looked up again. That gives a revoked one nothing:
	// its leases are void, and the transaction of a claim checks for itself.
	credentialTime = 5 * time.Second
	// claimTurns is how many claims of one token are recorded at a time. Its others wait, and not everybody's.
	claimTurns = 32
)

// Credential is a worker token that was found valid.
type Credential struct {
	// name and hash are empty for the workers inside this process.
	name, hash string
	turns      turns
	checked    time.Time
	revoked    <-chan struct{}
}

// EmbeddedToken returns the token for the workers inside this process. It is stored nowhere.
func (s *Service) EmbeddedToken() string { return s.embeddedToken }

// CheckWorkerToken refuses a token that is not a worker's.
func (s *Service) CheckWorkerToken(ctx context.Context, token string) (*Credential, error) {
	if subtle.ConstantTimeCompare([]byte(token), []byte(s.embeddedToken)) == 1 {
		return s.embedded, nil
	}
	c := &Credential{hash: hashSecret(token), checked: time.Now(), revoked: s.db.Watch(revokeTopic)}
	switch old, known := s.caches.credentials.Get(c.hash); {
	case !known:
		c.turns = make(turns, claimTurns)
	case old.revoked == c.revoked && time.Since(old.checked) < credentialTime:
		return old, nil
	default:
		c.turns = old.turns
	}
	err := s.db.Row(ctx, `SELECT name FROM build_worker_tokens WHERE hash = $1`, c.hash).Scan(&c.name)
	if errors.Is(err, db.ErrNoRows) {
		return nil, errBadToken()
	} else if err != nil {
		return nil, err
	}
	s.caches.credentials.Add(c.hash, c)
	return c, nil
}

func errBadToken() error {
	return fault.Unauthenticated("bad_worker_token", "the worker token is unknown or revoked; 'packhouse admin token' makes one")
}

// turns lets as many go ahead at a time as it has room for.
type turns chan struct{}

func (t turns) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t turns) done() { <-t }
