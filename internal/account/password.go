package account

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"

	"github.com/packhouse-build/packhouse/internal/fault"
)

// MaxPassword bounds a password, in bytes.
const MaxPassword = 1024

const (
	maxHashers = 4
	hashSize   = 32
	costFormat = "$argon2id$v=19$m=%d,t=%d,p=%d$"
)

// cost is OWASP's recommendation for argon2id.
var cost = fmt.Sprintf(costFormat, 19*1024, 2, 1)

// Authenticate returns the user whom a login and password prove the caller to be.
func (s *Service) Authenticate(ctx context.Context, login, password string) (User, error) {
	p, err := find(ctx, s.db, login)
	if err != nil && fault.KindOf(err) != fault.KindNotFound {
		return User{}, err
	}
	mask := s.sign("password", p.hash, password)
	if known, ok := s.verified.Load(p.ID); !ok || !hmac.Equal([]byte(known.(string)), []byte(mask)) {
		// An account with no password takes as long to refuse as any other.
		settings := cost + "c2FsdHNhbHQ"
		if i := strings.LastIndexByte(p.hash, '$'); i >= 0 {
			settings = p.hash[:i]
		}
		hash, err := s.hash(ctx, settings, password)
		if err != nil {
			return User{}, err
		}
		if !hmac.Equal([]byte(hash), []byte(p.hash)) {
			return User{}, fault.Unauthenticated("authentication_required", "Unknown user %.100q or wrong password", login)
		}
		s.verified.Store(p.ID, mask)
	}
	return p.admit()
}

func (p Profile) admit() (User, error) {
	if p.State != Confirmed {
		return User{}, fault.Forbidden("inactive_user", "the account %s is %s", p.Login, p.State)
	}
	return p.User, nil
}

func (s *Service) newHash(ctx context.Context, password string) (string, error) {
	if password == "" || len(password) > MaxPassword {
		return "", fault.Invalid("invalid_password", "a password has 1 to %d bytes", MaxPassword)
	}
	return s.hash(ctx, cost+base64.RawStdEncoding.EncodeToString([]byte(rand.Text())), password)
}

// hash completes settings, a PHC string that ends with the salt.
func (s *Service) hash(ctx context.Context, settings, password string) (string, error) {
	var (
		memory, passes uint32
		threads        uint8
		encodedSalt    string
	)
	if _, err := fmt.Sscanf(settings, costFormat+"%s", &memory, &passes, &threads, &encodedSalt); err != nil {
		return "", fmt.Errorf("read a password hash: %w", err)
	}
	salt, err := base64.RawStdEncoding.DecodeString(encodedSalt)
	if err != nil {
		return "", fmt.Errorf("read a password's salt: %w", err)
	}
	select {
	case s.hashing <- struct{}{}:
		defer func() { <-s.hashing }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	key := argon2.IDKey([]byte(password), salt, passes, memory, threads, hashSize)
	return settings + "$" + base64.RawStdEncoding.EncodeToString(key), nil
}

// sign returns a MAC of text for one purpose, which holds only while the password's hash does.
func (s *Service) sign(purpose, hash, text string) string {
	mac := hmac.New(sha256.New, s.key)
	mac.Write([]byte(purpose + "\x00" + hash + "\x00" + text))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
