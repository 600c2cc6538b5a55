package seal

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

const (
	rootPurpose = "root of derived keys"
	askTimeout  = 10 * time.Second
)

// InUse returns the fingerprints of the keys that a database needs. The last one seals.
func InUse(ctx context.Context, q db.Querier) ([]string, error) {
	return db.Column[string](ctx, q, `SELECT fingerprint FROM master_keys ORDER BY id`)
}

// Start returns the master key for a server. A new database takes the one that it is given, or a new one.
func Start(ctx context.Context, d *db.DB, dataDir string) (*Master, error) {
	needed, err := InUse(ctx, d)
	if err != nil {
		return nil, err
	}
	if len(needed) > 0 {
		m, err := Load(dataDir)
		if errors.Is(err, ErrNoKey) {
			err = fmt.Errorf("%w, and the database needs the one with the fingerprint %s", err, strings.Join(needed, " and "))
		}
		if err != nil {
			return nil, err
		}
		return m, m.Attach(ctx, d)
	}
	m, err := MasterKey(dataDir)
	if err != nil {
		return nil, err
	}
	err = d.Update(ctx, func(tx *db.Tx) error {
		if needed, err := InUse(ctx, tx); err != nil || len(needed) > 0 {
			return err
		}
		return m.Switch(ctx, tx, true)
	})
	if err != nil {
		return nil, err
	}
	return m, m.Attach(ctx, d)
}

// Attach makes m follow a database. It fails if that needs a key which m has not.
func (m *Master) Attach(ctx context.Context, d *db.DB) error {
	type row struct {
		fingerprint string
		root        []byte
	}
	rows, err := db.All(ctx, d, func(r *row) []any { return []any{&r.fingerprint, &r.root} }, `SELECT fingerprint, root FROM master_keys ORDER BY id`)
	if err != nil {
		return err
	}
	for _, r := range rows {
		k, ok := m.named(r.fingerprint)
		if !ok {
			hint := ""
			if len(rows) > 1 {
				hint = "; it needs the old and the new key until 'packhouse admin rotate-key' has finished"
			}
			return fmt.Errorf("the master key in %s is not the one that the stored secrets are encrypted under: its fingerprint is %s, and the database needs %s%s",
				m.origin, strings.Join(m.Fingerprints(), " and "), r.fingerprint, hint)
		}
		if m.root, err = k.open(r.root, rootPurpose); err != nil {
			return fmt.Errorf("the database's record of the master key %s is damaged", r.fingerprint)
		}
		m.sealing = k
	}
	m.db = d
	return nil
}

// current returns the key that seals. If the database cannot be asked, or names one that m has
// not, it stays with the last: that loses nothing, and 'admin check' tells of it.
func (m *Master) current() key {
	var k key
	var known bool
	if m.db != nil {
		ctx, cancel := context.WithTimeout(context.Background(), askTimeout)
		defer cancel()
		if names, _ := InUse(ctx, m.db); len(names) > 0 {
			k, known = m.named(names[len(names)-1])
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if known {
		m.sealing = k
	}
	return m.sealing
}

// Switch makes the last of m's keys the one that seals. With afresh, the derived keys change too,
// for each server at its next start.
func (m *Master) Switch(ctx context.Context, tx *db.Tx, afresh bool) error {
	m.mu.Lock()
	k := m.keys[len(m.keys)-1]
	m.mu.Unlock()
	if afresh {
		m.root = random()
	}
	if err := tx.Exec(ctx, `DELETE FROM master_keys WHERE fingerprint = $1`, k.fingerprint); err != nil {
		return err
	}
	return tx.Exec(ctx, `INSERT INTO master_keys (fingerprint, root) VALUES ($1, $2)`, k.fingerprint, k.seal(m.root, rootPurpose))
}

// Retire records that only the key that seals is needed.
func Retire(ctx context.Context, tx *db.Tx) error {
	return tx.Exec(ctx, `DELETE FROM master_keys WHERE id < (SELECT MAX(id) FROM master_keys)`)
}
