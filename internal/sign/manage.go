package sign

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/project"
)

// PublicKey is a key that a project's packages can be checked against.
type PublicKey struct {
	pgp.Info
	Armored []byte
}

// Keys are a project's public keys.
type Keys struct {
	// Owner is the project, or the one above it whose key it uses.
	Owner string
	// List is not empty. For a project that downloads on demand it starts with the mirrors' keys.
	List []PublicKey
}

// Keys returns the keys of a project that actor may read.
func (s *Service) Keys(ctx context.Context, actor account.User, name string) (Keys, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, name)
	if err != nil {
		return Keys{}, err
	}
	keys := Keys{Owner: p.Name}
	var k *stored
	if mirrors := downloads(p); len(mirrors) > 0 {
		if keys.List, err = mirrorKeys(mirrors); err == nil {
			_, k, err = s.owner(ctx, s.db, p)
		}
	} else if p, k, err = s.ensure(ctx, p); err == nil && len(downloads(p)) == 0 {
		// A client that is sent to an owner with mirrors would find their keys first, and at a hidden one none.
		var known bool
		if known, err = s.projects.May(ctx, s.db, actor, obsxml.Access, project.Place{Project: p}); known {
			keys.Owner = p.Name
		}
	}
	if err != nil {
		return Keys{}, err
	}
	if k != nil {
		ring, err := pgp.ReadRing([]byte(k.public))
		if err != nil {
			return Keys{}, fmt.Errorf("key of %s: %w", name, err)
		}
		keys.List = append(keys.List, PublicKey{ring.Keys()[0], []byte(k.public)})
	}
	if len(keys.List) == 0 {
		return Keys{}, noKey(name)
	}
	return keys, nil
}

func downloads(p *project.Project) (all []obsxml.Download) {
	for _, r := range p.Meta.Repositories {
		all = append(all, r.Downloads...)
	}
	return all
}

func mirrorKeys(mirrors []obsxml.Download) (keys []PublicKey, err error) {
	for _, d := range mirrors {
		if d.PubKey == "" {
			continue
		}
		ring, err := pgp.ReadRing([]byte(d.PubKey))
		if err != nil {
			return nil, fault.Invalid("invalid_pubkey", "the pubkey of the download for %s: %w", d.Arch, err)
		}
		for _, info := range ring.Keys() {
			if slices.ContainsFunc(keys, func(k PublicKey) bool { return k.Fingerprint == info.Fingerprint }) {
				continue
			}
			armored, err := ring.Only(info.Fingerprint).Armored()
			if err != nil {
				return nil, err
			}
			keys = append(keys, PublicKey{info, armored})
		}
	}
	return keys, nil
}

func noKey(name string) error {
	return fault.NotFound("not_found", "project %s has no key of its own", name)
}

// Create gives a project a new key of its own. The private half of an earlier one is destroyed.
func (s *Service) Create(ctx context.Context, actor account.User, name, comment string) error {
	// Strangers are refused before the work of making a key.
	p, err := s.projects.CheckWrite(ctx, s.db, actor, name)
	if err != nil {
		return err
	}
	key, err := s.generate(p)
	if err != nil {
		return err
	}
	return s.change(ctx, actor, name, comment, func(tx *db.Tx, p *project.Project) error {
		if _, err := retire(ctx, tx, p.ID); err != nil {
			return err
		}
		return s.insert(ctx, tx, p.ID, key)
	})
}

// Extend makes a project's own key last for Lifetime from now.
func (s *Service) Extend(ctx context.Context, actor account.User, name, comment string) error {
	return s.changeOwn(ctx, actor, name, comment, func(tx *db.Tx, p *project.Project) error { return s.extend(ctx, tx, p) })
}

func (s *Service) extend(ctx context.Context, tx *db.Tx, p *project.Project) error {
	k, err := own(ctx, tx, p.ID)
	if err != nil {
		return err
	}
	if k == nil {
		return noKey(p.Name)
	}
	key, err := s.unseal(k)
	if err != nil {
		return err
	}
	if key, err = key.Extend(time.Now(), time.Now().Add(Lifetime)); err != nil {
		return err
	}
	return tx.Exec(ctx, `UPDATE sign_keys SET public = $1, expires = $2 WHERE project = $3 AND secret IS NOT NULL`,
		string(key.Public()), key.Info().Expires.Unix(), p.ID)
}

// Delete destroys the private half of a project's own key. The project then inherits one or,
// if there is none above it, gets a new one.
func (s *Service) Delete(ctx context.Context, actor account.User, name, comment string) error {
	return s.changeOwn(ctx, actor, name, comment, func(tx *db.Tx, p *project.Project) error {
		had, err := retire(ctx, tx, p.ID)
		if err != nil {
			return err
		}
		if !had {
			return noKey(name)
		}
		return tx.Enqueue(ctx, prepareTask, strconv.FormatInt(p.ID, 10))
	})
}

// changeOwn is change, once a key that is still being made in the background is there.
func (s *Service) changeOwn(ctx context.Context, actor account.User, name, comment string, fn func(*db.Tx, *project.Project) error) error {
	p, err := s.projects.CheckWrite(ctx, s.db, actor, name)
	if err == nil && len(downloads(p)) == 0 {
		_, _, err = s.ensure(ctx, p)
	}
	if err != nil {
		return err
	}
	return s.change(ctx, actor, name, comment, fn)
}

// change runs fn in a transaction in which actor may write to the project, and tells of it.
func (s *Service) change(ctx context.Context, actor account.User, name, comment string, fn func(*db.Tx, *project.Project) error) error {
	if err := project.CheckComment(comment); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		p, err := s.projects.CheckWrite(ctx, tx, actor, name)
		if err != nil {
			return err
		}
		if err := audited(ctx, tx, actor.Login, p.ID, p.Name, func() error { return fn(tx, p) }); err != nil {
			return err
		}
		return s.events.Emit(ctx, tx, Changed{p.ID, p.Name, actor.Login, comment})
	})
}
