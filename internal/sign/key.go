package sign

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/project"
)

// homes is the parent of all home projects, whose owners have nothing to do with each other.
const homes = "home"

// stored is the key that a project has in use.
type stored struct {
	project int64
	public  string
	sealed  []byte
}

// own returns nil if the project has no key.
func own(ctx context.Context, q db.Querier, projectID int64) (*stored, error) {
	k := stored{project: projectID}
	err := q.Row(ctx, `SELECT public, secret FROM sign_keys WHERE project = $1 AND secret IS NOT NULL`, projectID).Scan(&k.public, &k.sealed)
	if errors.Is(err, db.ErrNoRows) {
		return nil, nil
	}
	return &k, err
}

func keyPurpose(projectID int64) string { return fmt.Sprint("signing key of project ", projectID) }

// openKeys is how many keys are kept ready. Checking one takes about as long as signing with it.
const openKeys = 64

// unseal goes by all that is stored of a key, so a change on another server is never missed.
func (s *Service) unseal(k *stored) (*pgp.Key, error) {
	id := fmt.Sprint(k.project, " ", k.public, string(k.sealed))
	if key, ok := s.open.Get(id); ok {
		return key, nil
	}
	secret, err := s.master.Open(k.sealed, keyPurpose(k.project))
	if err != nil {
		return nil, err
	}
	key, err := pgp.ParseKey(secret, []byte(k.public))
	if err == nil {
		s.open.Add(id, key)
	}
	return key, err
}

func (s *Service) generate(p *project.Project) (*pgp.Key, error) {
	secret, err := s.newSecret()
	if err != nil {
		return nil, fmt.Errorf("generate a key: %w", err)
	}
	now := time.Now()
	return pgp.NewKey(secret, fmt.Sprintf("%s Packhouse project <%[1]s@%s>", p.Name, s.instance), now, now.Add(Lifetime))
}

func (s *Service) insert(ctx context.Context, tx *db.Tx, projectID int64, key *pgp.Key) error {
	return tx.Exec(ctx, `INSERT INTO sign_keys (project, key_id, public, secret, expires) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`,
		projectID, key.Info().KeyID, string(key.Public()), s.master.Seal(key.Secret(), keyPurpose(projectID)), key.Info().Expires.Unix())
}

// retire destroys the private half of a project's key, and reports whether it had one.
func retire(ctx context.Context, tx *db.Tx, projectID int64) (bool, error) {
	n, err := tx.Change(ctx, `UPDATE sign_keys SET secret = NULL WHERE project = $1 AND secret IS NOT NULL`, projectID)
	return n > 0, err
}

// owner returns the project whose key p uses, and that key unless it is still to be made.
func (s *Service) owner(ctx context.Context, q db.Querier, p *project.Project) (*project.Project, *stored, error) {
	if k, err := own(ctx, q, p.ID); k != nil || err != nil {
		return p, k, err
	}
	parents, err := s.projects.Parents(ctx, q, p.Name)
	if err != nil {
		return nil, nil, err
	}
	for _, p = range slices.DeleteFunc(parents, func(p *project.Project) bool { return p.Name == homes }) {
		if k, err := own(ctx, q, p.ID); k != nil || err != nil {
			return p, k, err
		}
	}
	return p, nil, nil
}

// ensure is owner, but makes the key if need be.
func (s *Service) ensure(ctx context.Context, p *project.Project) (*project.Project, *stored, error) {
	for {
		owner, k, err := s.owner(ctx, s.db, p)
		if k != nil || err != nil {
			return owner, k, err
		}
		// Others may be waiting for the same key, so it is finished even if this caller leaves.
		made := s.making.DoChan(owner.Name, func() (any, error) { return nil, s.makeFirst(context.WithoutCancel(ctx), owner) })
		select {
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		case result := <-made:
			if result.Err != nil {
				return nil, nil, fmt.Errorf("make a key for %s: %w", owner.Name, result.Err)
			}
		}
	}
}

// makeFirst gives p a key, unless another caller or server is quicker.
func (s *Service) makeFirst(ctx context.Context, p *project.Project) error {
	if k, err := own(ctx, s.db, p.ID); k != nil || err != nil {
		return err
	}
	key, err := s.generate(p)
	if err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		return audited(ctx, tx, account.System.Login, p.ID, p.Name, func() error { return s.insert(ctx, tx, p.ID, key) })
	})
}

// Key returns the key that a project signs with. Do not call it inside a transaction.
func (s *Service) Key(ctx context.Context, projectID int64) (*pgp.Key, error) {
	p, err := s.projects.ByID(ctx, s.db, projectID)
	if err != nil {
		return nil, err
	}
	_, k, err := s.ensure(ctx, p)
	if err != nil {
		return nil, err
	}
	return s.unseal(k)
}

// PublicKey returns the armored public half of Key.
func (s *Service) PublicKey(ctx context.Context, projectID int64) ([]byte, error) {
	key, err := s.Key(ctx, projectID)
	if err != nil {
		return nil, err
	}
	return key.Public(), nil
}

// EarlierKeys returns, armored, the public keys with these IDs that a project can have signed
// with: its own, and those of the projects above it, deleted or not.
func (s *Service) EarlierKeys(ctx context.Context, projectID int64, keyIDs []string) ([]byte, error) {
	var keys []byte
	for _, id := range keyIDs {
		found, err := db.Column[string](ctx, s.db, `SELECT k.public FROM sign_keys k, projects owner, projects p
			WHERE k.key_id = $1 AND owner.id = k.project AND p.id = $2
			AND (owner.id = p.id OR owner.name <> $3 AND substr(p.name, 1, length(owner.name) + 1) = owner.name || ':')`, id, projectID, homes)
		if err != nil {
			return nil, err
		}
		for _, key := range found {
			keys = append(keys, key...)
		}
	}
	return keys, nil
}
