package publish

import (
	"context"
	"errors"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/packhouse-build/packhouse/internal/db"
)

// ledger keeps the open pairs.
type ledger interface {
	// change calls fn, perhaps more than once, with a key's pairs to itself. The channel is closed
	// when those that fn has left open may have been completed.
	change(ctx context.Context, key string, fn func(*openPairs)) (closed <-chan struct{}, err error)
	// sweep forgets pairs that were never completed.
	sweep(ctx context.Context) error
}

const maxLocalPairs = 50_000

// localLedger is that of the only server.
type localLedger struct {
	mu   sync.Mutex
	open *lru.Cache[string, *localPairs]
}

type localPairs struct {
	openPairs
	closed chan struct{}
}

func newLocalLedger() *localLedger {
	open, _ := lru.New[string, *localPairs](maxLocalPairs) // fails only for a size below 1
	return &localLedger{open: open}
}

func (l *localLedger) change(_ context.Context, key string, fn func(*openPairs)) (<-chan struct{}, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	o, ok := l.open.Get(key)
	if !ok {
		o = &localPairs{closed: make(chan struct{})}
	}
	if fn(&o.openPairs); o.count > 0 {
		l.open.Add(key, o)
	} else {
		l.open.Remove(key)
		close(o.closed)
	}
	return o.closed, nil
}

func (*localLedger) sweep(context.Context) error { return nil }

// sharedLedger is in the database, as a client's two requests may reach two servers.
type sharedLedger struct{ db *db.DB }

func (l sharedLedger) change(ctx context.Context, key string, fn func(*openPairs)) (closed <-chan struct{}, err error) {
	topic := "publish/pairs/" + key
	closed = l.db.Watch(topic)
	return closed, l.db.Update(ctx, func(tx *db.Tx) error {
		var o openPairs
		err := tx.Row(ctx, `SELECT serial, waiting, latest FROM publish_pairs WHERE client = $1`, key).Scan(&o.serial, &o.count, &o.latest)
		if err != nil && !errors.Is(err, db.ErrNoRows) {
			return err
		}
		before := o
		switch fn(&o); {
		case o == before:
			return nil
		case o.count == 0:
			tx.Notify(topic)
			return tx.Exec(ctx, `DELETE FROM publish_pairs WHERE client = $1`, key)
		}
		return tx.Exec(ctx, `INSERT INTO publish_pairs (client, serial, waiting, latest) VALUES ($1, $2, $3, $4)
			ON CONFLICT (client) DO UPDATE SET serial = $2, waiting = $3, latest = $4`, key, o.serial, o.count, o.latest)
	})
}

func (l sharedLedger) sweep(ctx context.Context) error {
	return l.db.Update(ctx, func(tx *db.Tx) error {
		return tx.Exec(ctx, `DELETE FROM publish_pairs WHERE latest < $1`, time.Now().Add(-pairLife).UnixMilli())
	})
}
