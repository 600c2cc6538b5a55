package account

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/netip"
	"strings"

	"golang.org/x/crypto/argon2"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// MaxPassword bounds a password, in bytes.
const MaxPassword = 1024

const (
	maxHashers = 4
	hashSize   = 32
	costFormat = "$argon2id$v=19$m=%d,t=%d,p=%d$"
)

// cost is by default OWASP's recommendation for argon2id.
func cost(kiB uint32) string { return fmt.Sprintf(costFormat, cmp.Or(kiB, 19*1024), 2, 1) }

// Grant is the outcome of a login.
type Grant struct {
	User
	// Session is for Resume. It is empty if the caller has shown an API token.
	Session string
}

// rightPassword spares hashing a password again while its account has this hash.
type rightPassword struct{ hash, mask string }

// Authenticate logs in a caller at that address, by a password or by an API token in its place.
func (s *Service) Authenticate(ctx context.Context, from netip.Addr, login, password string) (Grant, error) {
	if strings.HasPrefix(password, tokenPrefix) {
		user, err := s.ByToken(ctx, password)
		if err == nil && user.Login != login {
			return Grant{}, badToken()
		}
		return Grant{User: user}, err
	}
	p, err := find(ctx, s.db, login)
	if err != nil && fault.KindOf(err) != fault.KindNotFound {
		return Grant{}, err
	}
	if s.authority != nil && obsxml.CheckLogin(login) == nil {
		// A directory knows no case, so neither may the count of failures.
		if known, err := findFolded(ctx, s.db, login); err != nil {
			return Grant{}, err
		} else if known.ID == 0 || known.Source == LDAP {
			return s.bind(ctx, newAttempt(from, strings.ToLower(login)), &known, password)
		}
	}
	if err := s.verify(ctx, newAttempt(from, login), &p, password); err != nil {
		return Grant{}, err
	}
	return s.grant(&p)
}

// verify counts a wrong password before it gives up its hasher, so that guessing in parallel
// gains nothing.
func (s *Service) verify(ctx context.Context, a attempt, p *Profile, password string) error {
	mask := sign(s.maskKey, p.hash, password)
	recall := func() (known bool, err error) {
		if v, ok := s.verified.Load(p.ID); ok && v.(rightPassword).hash == p.hash {
			return true, s.failures.judge(s.now(), a, hmac.Equal([]byte(v.(rightPassword).mask), []byte(mask)))
		}
		return false, s.failures.check(s.now(), a)
	}
	if known, err := recall(); known || err != nil {
		return err
	}
	return s.withHasher(ctx, func() error {
		if known, err := recall(); known || err != nil {
			return err
		}
		// Without an account or a password, the refusal takes as long as with one.
		settings := s.cost + "c2FsdHNhbHQ"
		if i := strings.LastIndexByte(p.hash, '$'); i >= 0 {
			settings = p.hash[:i]
		}
		got, err := hash(settings, password)
		if err != nil {
			return err
		}
		right := hmac.Equal([]byte(got), []byte(p.hash))
		if right {
			s.verified.Store(p.ID, rightPassword{p.hash, mask})
		}
		return s.failures.judge(s.now(), a, right)
	})
}

func (s *Service) newHash(ctx context.Context, password string) (hashed string, err error) {
	switch {
	case password == "" || len(password) > MaxPassword:
		return "", fault.Invalid("invalid_password", "a password has 1 to %d bytes", MaxPassword)
	case strings.HasPrefix(password, tokenPrefix):
		return "", fault.Invalid("invalid_password", "a password cannot begin with %s, which marks a token", tokenPrefix)
	}
	err = s.withHasher(ctx, func() error {
		hashed, err = hash(s.cost+base64.RawStdEncoding.EncodeToString([]byte(rand.Text())), password)
		return err
	})
	return hashed, err
}

func (s *Service) withHasher(ctx context.Context, fn func() error) error {
	select {
	case s.hashing <- struct{}{}:
		defer func() { <-s.hashing }()
		return fn()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// hash completes settings, a PHC string that ends with the salt.
func hash(settings, password string) (string, error) {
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
	key := argon2.IDKey([]byte(password), salt, passes, memory, threads, hashSize)
	return settings + "$" + base64.RawStdEncoding.EncodeToString(key), nil
}

// sign returns a MAC of parts, of which only the last may hold a NUL.
func sign(key []byte, parts ...string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(strings.Join(parts, "\x00")))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
