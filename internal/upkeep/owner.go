package upkeep

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
)

// A collection for the wrong database would empty a store. So a store has two tags: one says that
// it has an owner, and one, which only the owner can name, says who that is.
type tag string

const owned tag = "This store belongs to a Packhouse.\n"

func instanceTag(name string) tag  { return tag("It has the blobs of " + name + ".\n") }
func archiveTag(name string) tag   { return tag("It has the backups of " + name + ".\n") }
func restoringTag(name string) tag { return tag("It is being filled from a backup of " + name + ".\n") }

var errForeign = errors.New("the blob store belongs to another Packhouse than the database; " +
	"check --data, --database and --blobs, and give a new instance an empty store")

func (t tag) id() blob.ID { return blob.Sum([]byte(t)) }

func (t tag) put(ctx context.Context, store blob.Store) error {
	_, err := blob.PutBytes(ctx, store, []byte(t))
	return err
}

// owns returns errForeign for another's store, and false for one without an owner.
func (t tag) owns(ctx context.Context, store blob.Store) (bool, error) {
	if taken, err := has(ctx, store, owned.id()); err != nil || !taken {
		return false, err
	}
	own, err := has(ctx, store, t.id())
	if err == nil && !own {
		err = errForeign
	}
	return own, err
}

func (t tag) claim(ctx context.Context, store blob.Store) error {
	if own, err := t.owns(ctx, store); own || err != nil {
		return err
	}
	return t.take(ctx, store)
}

func (t tag) take(ctx context.Context, store blob.Store) error {
	if err := t.put(ctx, store); err != nil {
		return err
	}
	return owned.put(ctx, store)
}

// Enroll is for the start of a server. It makes the store the database's, or fails if it is
// another's, and records the retention for 'admin gc'.
func (in *Instance) Enroll(ctx context.Context, keep Retention) error {
	var name string
	err := in.DB.Update(ctx, func(tx *db.Tx) error {
		return tx.Row(ctx, `INSERT INTO upkeep_instance (id, name, retention, collected) VALUES (1, $1, $2, $3)
			ON CONFLICT (id) DO UPDATE SET retention = excluded.retention RETURNING name`, rand.Text(), db.JSON(&keep), time.Now().Unix()).Scan(&name)
	})
	if err != nil {
		return err
	}
	return instanceTag(name).claim(ctx, in.Blobs)
}

// identify returns the instance's name, and whether the store says that it is its own.
func (in *Instance) identify(ctx context.Context) (name string, own bool, err error) {
	err = in.DB.Row(ctx, `SELECT name FROM upkeep_instance`).Scan(&name)
	if errors.Is(err, db.ErrNoRows) {
		return "", false, fmt.Errorf("%w: no server has started on it", db.ErrNoTables)
	} else if err != nil {
		return "", false, err
	}
	own, err = instanceTag(name).owns(ctx, in.Blobs)
	return name, own, err
}
