package upkeep

import (
	"context"
	"errors"
	"fmt"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// RotateOptions may be empty.
type RotateOptions struct {
	// EndSessions replaces the secret that sessions are signed with, for each server at its next start.
	EndSessions bool
	// DiscardLost gives up the secrets that none of the keys opens.
	DiscardLost bool
}

// Rotated is the outcome of Rotate.
type Rotated struct {
	// Key is the fingerprint of the key that all is under now, and Origin is where that is.
	Key      string `json:"key"`
	Origin   string `json:"origin"`
	Resealed int    `json:"resealed"`
	// Earlier are the files that the earlier keys have been moved to.
	Earlier   []string `json:"earlier,omitempty"`
	Discarded []Place  `json:"discarded,omitempty"`
}

// Rotate brings all secrets under the last of the master keys. A lone server's file gets a new key
// first, unless it has one from a rotation that did not finish. At every moment each secret is
// under a key that the file or the variable has.
func (in *Instance) Rotate(ctx context.Context, o RotateOptions) (r Rotated, err error) {
	ctx, unlock, err := in.DB.Lock(ctx, "rotate")
	if err != nil {
		return r, err
	}
	defer unlock()
	load := seal.Load
	if o.DiscardLost {
		load = seal.MasterKey
	}
	master, err := load(in.Data)
	if err != nil {
		return r, err
	}
	wrong := master.Attach(ctx, in.DB)
	if wrong != nil && !o.DiscardLost {
		return r, wrong
	}
	ownFile := master.InFile() && !in.DB.Shared()
	if len(master.Fingerprints()) == 1 && !o.DiscardLost {
		if !ownFile {
			return r, fmt.Errorf("%s has only the present key: add a new one after it ('openssl rand -hex 32'), first on every server and then here", master.Origin())
		}
		if err := master.Extend(); err != nil {
			return r, fmt.Errorf("add a key to %s: %w", master.Origin(), err)
		}
	}
	given := master.Fingerprints()
	r.Key, r.Origin = given[len(given)-1], master.Origin()
	// Secrets are sealed inside transactions, so none under the old key can be stored after this one.
	err = in.DB.UpdateAlone(ctx, func(tx *db.Tx) error {
		before, err := seal.InUse(ctx, tx)
		if err != nil {
			return err
		}
		if err := master.Switch(ctx, tx, o.EndSessions || wrong != nil); err != nil {
			return err
		}
		if wrong != nil {
			err = seal.Retire(ctx, tx)
		}
		return errors.Join(err, audit.Record(ctx, tx, audit.Change{
			By: account.System.Login, Action: "master_key.rotate", Before: audit.Facts("key", before...), After: audit.Facts("key", r.Key),
		}))
	})
	if err == nil {
		err = master.Attach(ctx, in.DB)
	}
	step := in.Progress.stage("sealing secrets", 0)
	for _, v := range vaults {
		for after, more := int64(0), true; more && err == nil; {
			after, more, err = in.reseal(ctx, master, v, after, o.DiscardLost, &r, step)
		}
	}
	if err == nil {
		err = in.DB.Update(ctx, func(tx *db.Tx) error { return seal.Retire(ctx, tx) })
	}
	if err == nil && ownFile {
		r.Earlier, err = master.Trim()
	}
	return r, err
}

// reseal does one page of a vault.
func (in *Instance) reseal(ctx context.Context, master *seal.Master, v vault, after int64, discard bool, r *Rotated, step func()) (last int64, more bool, err error) {
	before := *r
	err = in.DB.Update(ctx, func(tx *db.Tx) error {
		*r = before
		page, err := v.page(ctx, tx, after)
		if more = len(page) > 0; err != nil {
			return err
		}
		for _, s := range page {
			last = s.id
			step()
			plain, under, err := master.Examine(s.sealed, s.purpose)
			switch {
			case err != nil && !discard:
				return fmt.Errorf("%s opens with none of the keys in %s: put its key before the others, or give it up with --discard-lost", s.Place, master.Origin())
			case err != nil:
				r.Discarded = append(r.Discarded, s.Place)
				err = errors.Join(tx.Exec(ctx, v.discard, s.id), audit.Record(ctx, tx, audit.Change{
					By: account.System.Login, Action: "secret.discard", Subject: s.Project, Before: audit.Facts("secret", s.String()),
				}))
			case under != r.Key:
				r.Resealed++
				err = tx.Exec(ctx, `UPDATE `+v.table+` SET `+v.column+` = $1 WHERE id = $2`, master.Seal(plain, s.purpose), s.id)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	return last, more, err
}
