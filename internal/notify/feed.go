package notify

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// FeedItems is how many notifications a feed has.
const FeedItems = 50

// FeedPath returns the address on this site of the feed with a secret.
func FeedPath(secret string) string { return page("/user/rss_notifications", secret) }

func feedHash(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// NewFeed gives actor's feed a secret, in place of any earlier one. Only its hash is kept.
func (s *Service) NewFeed(ctx context.Context, actor account.User) (secret string, err error) {
	secret = rand.Text()
	return secret, s.changeFeed(ctx, actor, audit.Change{Action: "feed.add", After: []string{"address: new"}}, `INSERT INTO feeds (user_id, hash, created) VALUES ($1, $2, $3)
		ON CONFLICT (user_id) DO UPDATE SET hash = $2, created = $3`, feedHash(secret), time.Now().Unix())
}

// CloseFeed leaves actor without a feed.
func (s *Service) CloseFeed(ctx context.Context, actor account.User) error {
	return s.changeFeed(ctx, actor, audit.Change{Action: "feed.remove", Before: []string{"address: old"}}, `DELETE FROM feeds WHERE user_id = $1`)
}

func (s *Service) changeFeed(ctx context.Context, actor account.User, c audit.Change, statement string, args ...any) error {
	if _, err := s.o.Accounts.Holder(ctx, s.db, actor, actor.Login); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		if n, err := tx.Change(ctx, statement, append([]any{actor.ID}, args...)...); n == 0 || err != nil {
			return err
		}
		c.By, c.Subject = actor.Login, actor.Login
		return audit.Record(ctx, tx, c)
	})
}

// FeedSince returns when actor's feed got its secret, in Unix seconds, or 0 if there is none.
func (s *Service) FeedSince(ctx context.Context, actor account.User) (created int64, err error) {
	if err = actor.RequireLogin(); err == nil {
		err = s.db.Row(ctx, `SELECT COALESCE(MAX(created), 0) FROM feeds WHERE user_id = $1`, actor.ID).Scan(&created)
	}
	return created, err
}

// Feed returns whose feed has a secret, and its latest notifications.
func (s *Service) Feed(ctx context.Context, secret string) (login string, items []Notification, err error) {
	var user account.User
	if err = s.db.Row(ctx, `SELECT u.login FROM feeds f JOIN users u ON u.id = f.user_id WHERE f.hash = $1`, feedHash(secret)).Scan(&login); err == nil {
		user, err = s.o.Accounts.Active(ctx, s.db, login)
	}
	if errors.Is(err, db.ErrNoRows) || fault.KindOf(err) != 0 {
		return "", nil, fault.NotFound("unknown_feed", "there is no feed at this address")
	} else if err != nil {
		return "", nil, err
	}
	condition, args, err := s.shown(ctx, user)
	if err == nil {
		items, err = s.list(ctx, condition+` AND f.rss`, args, 0, FeedItems)
	}
	return login, items, err
}
