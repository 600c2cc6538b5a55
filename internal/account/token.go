package account

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on API tokens.
const (
	// MaxTokens is how many a user may have.
	MaxTokens = 100
	// TokenTime is how long one lasts unless its maker says, and MaxTokenTime how long at most.
	TokenTime    = 90 * 24 * time.Hour
	MaxTokenTime = 366 * 24 * time.Hour
)

// tokenPrefix tells a token from a password, and lets scanners find one that has leaked.
const tokenPrefix = "packhouse_api_"

// Token stands in for its user's password, with no more rights than the user has when it is used.
type Token struct {
	ID          int64
	Description string
	ReadOnly    bool
	// Project, if set, limits it to that project and those below, which need not exist.
	Project string
	// Created and Expires are Unix seconds.
	Created, Expires int64
	// Secret is known only to CreateToken.
	Secret string
}

// tokenHash needs no salt and no cost, as a secret has 130 random bits.
func tokenHash(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

func badToken() error {
	return fault.Unauthenticated("authentication_required", "The token is unknown, revoked, expired or another user's")
}

// ByToken returns the user of an API token, within its scope.
func (s *Service) ByToken(ctx context.Context, secret string) (User, error) {
	p := Profile{User: User{Scope: Scope{Token: true}}}
	err := s.db.Row(ctx, `SELECT `+profileColumns+`, t.read_only, t.project FROM `+profileTables+` JOIN api_tokens t ON t.user_id = u.id
		WHERE t.hash = $1 AND t.expires > $2`, tokenHash(secret), s.now().Unix()).Scan(p.columns(&p.Scope.ReadOnly, &p.Scope.Project)...)
	if errors.Is(err, db.ErrNoRows) {
		err = badToken()
	}
	if err != nil {
		return User{}, err
	}
	if p.Scope.Project != "" {
		p.Admin, p.Scope.admin = false, p.Admin
	}
	return p.admit(s.now())
}

// Tokens lists a user's API tokens, without their secrets.
func (s *Service) Tokens(ctx context.Context, actor User, login string) ([]Token, error) {
	user, err := s.Holder(ctx, s.db, actor, login)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s.db, func(t *Token) []any {
		return []any{&t.ID, &t.Description, &t.ReadOnly, &t.Project, &t.Created, &t.Expires}
	}, `SELECT id, description, read_only, project, created, expires FROM api_tokens WHERE user_id = $1 AND expires > $2 ORDER BY id`,
		user.ID, s.now().Unix())
}

// CreateToken gives a user a token with the description, scope and expiry of t.
func (s *Service) CreateToken(ctx context.Context, actor User, login string, t Token) (Token, error) {
	now := s.now()
	t.Created, t.Expires, t.Secret = now.Unix(), cmp.Or(t.Expires, now.Add(TokenTime).Unix()), tokenPrefix+rand.Text()
	err := s.db.Update(ctx, func(tx *db.Tx) error {
		user, err := s.Holder(ctx, tx, actor, login)
		if err = cmp.Or(err, t.check()); err != nil {
			return err
		}
		if err := tx.Exec(ctx, `DELETE FROM api_tokens WHERE user_id = $1 AND expires <= $2`, user.ID, t.Created); err != nil {
			return err
		}
		if err := checkRoom(ctx, tx, "api_tokens", user, MaxTokens, "API tokens"); err != nil {
			return err
		}
		err = tx.Row(ctx, `INSERT INTO api_tokens (user_id, hash, description, read_only, project, created, expires)
			VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING id`,
			user.ID, tokenHash(t.Secret), t.Description, t.ReadOnly, t.Project, t.Created, t.Expires).Scan(&t.ID)
		if err != nil {
			return err
		}
		return s.credentialChanged(ctx, tx, CredentialChanged{Login: login, Type: "api_token", ID: t.ID, By: actor.Login}, t.facts())
	})
	if err != nil {
		return Token{}, err
	}
	return t, nil
}

func (t *Token) check() error {
	if t.Expires <= t.Created || t.Expires > t.Created+int64(MaxTokenTime/time.Second) {
		return fault.Invalid("invalid_token", "a token must expire within the next %d days", MaxTokenTime/(24*time.Hour))
	}
	if t.Project != "" {
		if err := obsxml.CheckProject(t.Project); err != nil {
			return err
		}
	}
	return obsxml.CheckText("description", t.Description, obsxml.MaxTitle)
}

// RevokeToken makes a token worthless at once.
func (s *Service) RevokeToken(ctx context.Context, actor User, login string, id int64) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		user, err := s.Holder(ctx, tx, actor, login)
		if err != nil {
			return err
		}
		t := Token{ID: id}
		err = tx.Row(ctx, `DELETE FROM api_tokens WHERE id = $1 AND user_id = $2 RETURNING read_only, project, expires`,
			id, user.ID).Scan(&t.ReadOnly, &t.Project, &t.Expires)
		if errors.Is(err, db.ErrNoRows) {
			return fault.NotFound("unknown_token", "%s has no API token %d", login, id)
		} else if err != nil {
			return err
		}
		return s.credentialChanged(ctx, tx, CredentialChanged{Login: login, Type: "api_token", ID: id, Removed: true, By: actor.Login}, t.facts())
	})
}
