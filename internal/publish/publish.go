// Package publish turns build results into signed repositories, and serves their files.
//
// The build service offers files and requests a publication. A task then settles which offer
// gets each file name, rewrites the index chunks that the changed names are in, signs, and
// makes the new manifest current in one transaction. Its work follows the change, apart from
// copying and hashing the compressed indexes. Earlier manifests stay for a while, to be served
// and rolled back to.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"sync"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/sign"
)

// DefaultRetention is how long a superseded publication and its files stay fetchable.
const DefaultRetention = 7 * 24 * time.Hour

const (
	publishTask = "publish"
	expireTask  = "publish_expire"
	reissueTask = "publish_reissue"
)

// Ref names a repository.
type Ref struct {
	ProjectID  int64  `json:"project_id"`
	Repository string `json:"repo"`
}

// File is one result of a build.
type File struct {
	Name string  `json:"name"`
	Blob blob.ID `json:"blob"`
	Size int64   `json:"size"`
}

// Config is what the service works with.
type Config struct {
	DB       *db.DB
	Events   *event.Bus
	Blobs    blob.Store
	Projects *project.Service
	Signer   *sign.Service
	// Instance names this installation in the Origin of apt repositories.
	Instance string
	// Retention is DefaultRetention if zero.
	Retention time.Duration
}

// Service publishes repositories. Offer, Configure, Request, Recall and Withdraw are for other
// services, which decide who may cause them. Anyone may read what is published, unless its
// project is hidden or has binarydownload disabled.
type Service struct {
	db        *db.DB
	events    *event.Bus
	blobs     blob.Store
	projects  *project.Service
	signer    *sign.Service
	instance  string
	retention time.Duration
	pairs     pairs
	// differ is held while a delta is made, which takes much memory.
	differ sync.Mutex
}

// New returns the service, and registers its tasks and subscriptions.
func New(c Config) *Service {
	s := &Service{
		db: c.DB, events: c.Events, blobs: c.Blobs, projects: c.Projects, signer: c.Signer,
		instance: cmp.Or(c.Instance, "packhouse"), retention: cmp.Or(c.Retention, DefaultRetention), pairs: newPairs(c.DB),
	}
	s.db.Handle(db.Task{Kind: publishTask, Workers: runtime.GOMAXPROCS(0) + 1, Run: s.run})
	s.db.Handle(db.Task{Kind: expireTask, Every: time.Hour, Run: func(ctx context.Context, _ string) error {
		return errors.Join(s.expire(ctx), s.pairs.sweep(ctx), s.retryLost(ctx))
	}})
	s.db.Handle(db.Task{Kind: reissueTask, Run: s.reissue})
	s.subscribe()
	return s
}

// Request asks for a publication of what has been offered. If that is what is published
// already, nothing is written or signed.
func (s *Service) Request(ctx context.Context, tx *db.Tx, ref Ref, options Options) error {
	r, err := s.ensure(ctx, tx, ref)
	if err != nil {
		return err
	}
	if err := r.configure(ctx, tx, options); err != nil {
		return err
	}
	if err := tx.Exec(ctx, `UPDATE publish_repositories SET wanted = TRUE, released = asked + 1 WHERE id = $1`, r.id); err != nil {
		return err
	}
	return s.republish(ctx, tx, `id = $1`, r.id)
}

// republish enqueues the wanted repositories among those that meet a condition.
func (s *Service) republish(ctx context.Context, tx *db.Tx, condition string, args ...any) error {
	due, err := db.All(ctx, tx, func(r *repository) []any {
		return []any{&r.id, &r.ProjectID, &r.Repository, &r.project, &r.asked, &r.done}
	},
		`UPDATE publish_repositories SET asked = asked + 1 WHERE wanted AND NOT deleted AND (`+condition+`)
		RETURNING id, project_id, name, project, asked, done`, args...)
	for _, r := range due {
		if err == nil {
			err = tx.Enqueue(ctx, publishTask, strconv.FormatInt(r.id, 10))
		}
		if err == nil && r.asked == r.done+1 {
			err = s.announce(ctx, tx, &r, Publishing)
		}
	}
	return err
}

// startOver asks for a publication, and counts one that is under way as overtaken.
func (s *Service) startOver(ctx context.Context, tx *db.Tx, repository int64) error {
	if err := tx.Exec(ctx, `UPDATE publish_repositories SET withdrawals = withdrawals + 1, released = asked + 1 WHERE id = $1`, repository); err != nil {
		return err
	}
	return s.republish(ctx, tx, `id = $1`, repository)
}

// Withdraw stops serving a repository, and forgets its offers and its history.
func (s *Service) Withdraw(ctx context.Context, tx *db.Tx, ref Ref) error {
	r, err := byRef(ctx, tx, ref)
	if errors.Is(err, db.ErrNoRows) {
		return nil
	}
	if err == nil {
		err = dropOffers(ctx, tx, `repository = $1`, r.id)
	}
	if err == nil && r.served {
		err = s.trackWithdrawal(ctx, tx, r)
	}
	if err != nil {
		return err
	}
	for _, statement := range []string{
		`DELETE FROM publish_omissions WHERE repository = $1`,
		`DELETE FROM publish_history WHERE repository = $1`,
		`UPDATE publish_repositories SET wanted = FALSE, served = FALSE, withdrawals = withdrawals + 1, done = asked, problem = '',
			held = 0, held_by = '', held_comment = '' WHERE id = $1`,
	} {
		if err := tx.Exec(ctx, statement, r.id); err != nil {
			return err
		}
	}
	return s.announce(ctx, tx, r, Unpublished)
}

// repository is a row of publish_repositories.
type repository struct {
	Ref
	id                                 int64
	project                            string
	options                            Options
	deleted, protected, wanted, served bool
	withdrawals, asked, done           int64
	// released is what asked was at the last request that was about the packages.
	released       int64
	problem        string
	serial, oldest int64
	published      int64
	// held is the publication that it is rolled back to, or 0.
	held                int64
	heldBy, heldComment string
}

func loadRepository(ctx context.Context, q db.Querier, condition string, args ...any) (*repository, error) {
	var r repository
	err := q.Row(ctx, `SELECT id, project_id, name, project, options, deleted, protected, wanted, served, withdrawals, asked, done,
		released, problem, serial, oldest, published, held, held_by, held_comment FROM publish_repositories WHERE `+condition, args...).
		Scan(&r.id, &r.ProjectID, &r.Repository, &r.project, db.JSON(&r.options), &r.deleted, &r.protected, &r.wanted, &r.served,
			&r.withdrawals, &r.asked, &r.done, &r.released, &r.problem, &r.serial, &r.oldest, &r.published, &r.held, &r.heldBy, &r.heldComment)
	return &r, err
}

func byRef(ctx context.Context, q db.Querier, ref Ref) (*repository, error) {
	return loadRepository(ctx, q, `project_id = $1 AND name = $2`, ref.ProjectID, ref.Repository)
}

// ensure returns a repository's row, which it makes if need be.
func (s *Service) ensure(ctx context.Context, tx *db.Tx, ref Ref) (*repository, error) {
	if r, err := byRef(ctx, tx, ref); !errors.Is(err, db.ErrNoRows) {
		return r, err
	}
	p, err := s.projects.ByID(ctx, tx, ref.ProjectID)
	if err != nil {
		return nil, fmt.Errorf("publish %s: %w", ref.Repository, err)
	}
	err = tx.Exec(ctx, `INSERT INTO publish_repositories (project_id, name, project, protected) VALUES ($1, $2, $3, $4)
		ON CONFLICT DO NOTHING`, ref.ProjectID, ref.Repository, p.Name, takesLogin(p))
	if err != nil {
		return nil, err
	}
	return byRef(ctx, tx, ref)
}
