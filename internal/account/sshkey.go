package account

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/sshsig"
)

// Limits on logging in with SSH keys.
const (
	// MaxKeys is how many a user may have.
	MaxKeys = 50
	// MaxSkew is how far the time that is signed may be from the server's.
	MaxSkew = 2 * time.Minute
)

// Key is a public SSH key that logs a user in.
type Key struct {
	ID int64
	sshsig.Key
	Created int64
}

// Realm is what signatures are made for. No two installations share it, so that a signature
// for one is worthless at another.
func (s *Service) Realm() string { return s.realm }

// BySignature logs in a caller who has signed the time. text is what sshsig.Parse reads.
func (s *Service) BySignature(ctx context.Context, text string) (Grant, error) {
	claim, err := sshsig.Parse(text)
	if err != nil {
		return Grant{}, fault.Unauthenticated("authentication_required", "The signature is malformed: %w", err)
	}
	var p Profile
	err = s.db.Row(ctx, `SELECT `+profileColumns+` FROM `+profileTables+` JOIN ssh_keys k ON k.user_id = u.id
		WHERE u.login = $1 AND k.fingerprint = $2`, db.Text(claim.Login), claim.Fingerprint()).Scan(p.columns()...)
	if errors.Is(err, db.ErrNoRows) || err == nil && !claim.Verify(s.realm) {
		err = fault.Unauthenticated("authentication_required", "Unknown user %.100q, unknown key or wrong signature", claim.Login)
	}
	if err != nil {
		return Grant{}, err
	}
	if now := s.now(); claim.Created < now.Add(-MaxSkew).Unix() || claim.Created > now.Add(MaxSkew).Unix() {
		// osc shows the reason of a 403, and signing again would not help.
		return Grant{}, fault.Forbidden("signature_expired", "the signature's time is more than %s from the server's, which is %s",
			MaxSkew, now.UTC().Format(time.RFC3339))
	}
	return s.grant(&p)
}

// Keys lists a user's keys.
func (s *Service) Keys(ctx context.Context, actor User, login string) ([]Key, error) {
	user, err := s.Holder(ctx, s.db, actor, login)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s.db, func(k *Key) []any { return []any{&k.ID, &k.Text, &k.Comment, &k.Fingerprint, &k.Created} },
		`SELECT id, public_key, comment, fingerprint, created FROM ssh_keys WHERE user_id = $1 ORDER BY id`, user.ID)
}

// AddKey gives a user the key in a .pub file.
func (s *Service) AddKey(ctx context.Context, actor User, login string, line []byte) (k Key, err error) {
	err = s.db.Update(ctx, func(tx *db.Tx) error {
		user, err := s.Holder(ctx, tx, actor, login)
		if err != nil {
			return err
		}
		k.Created = s.now().Unix()
		if k.Key, err = sshsig.ParseKey(line); err != nil {
			return fault.Invalid("invalid_key", "the key is refused: %w", err)
		}
		if err := obsxml.CheckText("key's comment", k.Comment, obsxml.MaxTitle); err != nil {
			return err
		}
		if err := checkRoom(ctx, tx, "ssh_keys", user, MaxKeys, "keys"); err != nil {
			return err
		}
		err = tx.Row(ctx, `INSERT INTO ssh_keys (user_id, fingerprint, public_key, comment, created) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT DO NOTHING RETURNING id`, user.ID, k.Fingerprint, k.Text, k.Comment, k.Created).Scan(&k.ID)
		if errors.Is(err, db.ErrNoRows) {
			return fault.Conflict("key_exists", "%s has the key %s already", login, k.Fingerprint)
		}
		if err != nil {
			return err
		}
		return s.credentialChanged(ctx, tx, CredentialChanged{Login: login, Type: "ssh_key", ID: k.ID, By: actor.Login}, k.facts())
	})
	return k, err
}

// RemoveKey removes a key, and ends the user's sessions, of which it may have started some.
func (s *Service) RemoveKey(ctx context.Context, actor User, login string, id int64) error {
	return s.db.Update(ctx, func(tx *db.Tx) error {
		user, err := s.Holder(ctx, tx, actor, login)
		if err != nil {
			return err
		}
		k := Key{ID: id}
		err = tx.Row(ctx, `DELETE FROM ssh_keys WHERE id = $1 AND user_id = $2 RETURNING fingerprint`, id, user.ID).Scan(&k.Fingerprint)
		if errors.Is(err, db.ErrNoRows) {
			return fault.NotFound("unknown_key", "%s has no key %d", login, id)
		} else if err != nil {
			return err
		}
		if err := endSessions(ctx, tx, user.ID); err != nil {
			return err
		}
		return s.credentialChanged(ctx, tx, CredentialChanged{Login: login, Type: "ssh_key", ID: id, Removed: true, By: actor.Login}, k.facts())
	})
}

// checkRoom refuses one more of a user's rows in a table that holds limit of them.
func checkRoom(ctx context.Context, q db.Querier, table string, user User, limit int, what string) error {
	var count int
	if err := q.Row(ctx, `SELECT COUNT(*) FROM `+table+` WHERE user_id = $1`, user.ID).Scan(&count); err != nil || count < limit {
		return err
	}
	return fault.TooLarge("too_many", "%s has %d %s, which is the limit", user.Login, count, what)
}
