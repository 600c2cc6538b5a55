package account

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// Limits on sessions.
const (
	// SessionTime is how long one lasts.
	SessionTime = 24 * time.Hour
	// MaxLogouts is how many ended ones are remembered for a user. One more ends them all.
	MaxLogouts = 100
)

// session is what a cookie says. It is signed and not stored, so logging in writes nothing.
type session struct {
	userID, expires int64
	nonce           string
}

// grant starts a session for a user who has proved who they are.
func (s *Service) grant(p *Profile) (Grant, error) {
	user, err := p.admit(s.now())
	if err != nil {
		return Grant{}, err
	}
	return Grant{user, s.signSession(p, session{p.ID, s.now().Add(SessionTime).Unix(), rand.Text()})}, nil
}

// signSession ties a session to its account's password and epoch.
func (s *Service) signSession(p *Profile, n session) string {
	claim := strconv.FormatInt(n.userID, 10) + "." + strconv.FormatInt(n.expires, 10) + "." + n.nonce
	return claim + "." + sign(s.sessionKey, p.hash, strconv.FormatInt(p.epoch, 10), claim)
}

// Resume returns the user of a session.
func (s *Service) Resume(ctx context.Context, text string) (User, error) {
	p, _, err := s.resume(ctx, s.db, text)
	if err != nil {
		return User{}, err
	}
	return p.admit(s.now())
}

func (s *Service) resume(ctx context.Context, q db.Querier, text string) (p Profile, n session, err error) {
	err = db.ErrNoRows
	if parts := strings.SplitN(text, ".", 4); len(parts) == 4 {
		// What is no number will not match its signature.
		n.userID, _ = strconv.ParseInt(parts[0], 10, 64)
		n.expires, _ = strconv.ParseInt(parts[1], 10, 64)
		n.nonce = db.Text(parts[2])
		err = q.Row(ctx, `SELECT `+profileColumns+` FROM `+profileTables+` WHERE u.id = $1
			AND NOT EXISTS (SELECT 1 FROM ended_sessions WHERE user_id = $1 AND nonce = $2)`, n.userID, n.nonce).Scan(p.columns()...)
	}
	if errors.Is(err, db.ErrNoRows) || err == nil && (n.expires <= s.now().Unix() || !hmac.Equal([]byte(text), []byte(s.signSession(&p, n)))) {
		err = fault.Unauthenticated("authentication_required", "The session has ended")
	}
	return p, n, err
}

// Logout ends a session, for whoever holds it.
func (s *Service) Logout(ctx context.Context, text string) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		_, n, err := s.resume(ctx, tx, text)
		if err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM ended_sessions WHERE user_id = $1 AND expires <= $2`, n.userID, s.now().Unix()); err != nil {
			return err
		}
		var ended int
		if err := tx.Row(ctx, `SELECT COUNT(*) FROM ended_sessions WHERE user_id = $1`, n.userID).Scan(&ended); err != nil {
			return err
		}
		if ended >= MaxLogouts {
			return endSessions(ctx, tx, n.userID)
		}
		return tx.Exec(ctx, `INSERT INTO ended_sessions (user_id, nonce, expires) VALUES ($1, $2, $3)`, n.userID, n.nonce, n.expires)
	})
}

// EndSessions ends all sessions of a user: one's own, or anybody's for an administrator.
func (s *Service) EndSessions(ctx context.Context, actor User, login string) error {
	if err := cmp.Or(actor.refuseToken("end sessions"), actor.requireSelf(login, "end another's sessions")); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := find(ctx, tx, login)
		if err != nil {
			return err
		}
		return endSessions(ctx, tx, p.ID)
	})
}

func endSessions(ctx context.Context, tx *db.Tx, userID int64) error {
	if err := tx.Exec(ctx, `DELETE FROM ended_sessions WHERE user_id = $1`, userID); err != nil {
		return err
	}
	return tx.Exec(ctx, `UPDATE users SET epoch = epoch + 1 WHERE id = $1`, userID)
}
