package account

import (
	"context"
	"crypto/hmac"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// SessionTime is how long a session lasts.
const SessionTime = 12 * time.Hour

// Session returns a token that stands for user's password until SessionTime has passed, the
// password changes or this server stops. Nothing is stored.
func (s *Service) Session(ctx context.Context, user User) (string, error) {
	p, err := find(ctx, s.db, user.Login)
	if err != nil {
		return "", err
	}
	return s.sessionToken(p, time.Now().Add(SessionTime).Unix()), nil
}

func (s *Service) sessionToken(p Profile, expiry int64) string {
	claim := p.Login + ":" + strconv.FormatInt(expiry, 10)
	return claim + ":" + s.sign("session", p.hash, claim)
}

// Resume returns the user of a session.
func (s *Service) Resume(ctx context.Context, token string) (User, error) {
	login, rest, _ := strings.Cut(token, ":")
	number, _, _ := strings.Cut(rest, ":")
	expiry, _ := strconv.ParseInt(number, 10, 64)
	p, err := find(ctx, s.db, login)
	if err != nil && fault.KindOf(err) != fault.KindNotFound {
		return User{}, err
	}
	if err != nil || expiry < time.Now().Unix() || !hmac.Equal([]byte(token), []byte(s.sessionToken(p, expiry))) {
		return User{}, fault.Unauthenticated("authentication_required", "The session has ended")
	}
	return p.admit()
}
