// Package sign keeps the projects' signing keys, encrypted under the master key.
//
// A project uses the key of the nearest project at or above it that has one. Where none has,
// the highest gets one. The project "home" lends its key to nobody.
package sign

import (
	"cmp"
	"context"
	"crypto/rsa"
	"errors"
	"fmt"
	"strconv"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/seal"
)

// A new or extended key lasts for Lifetime, and is extended by itself when less than Margin
// is left. Both are long, since apt never fetches a key again by itself.
const (
	Lifetime = 10 * year
	Margin   = 3 * year

	year = 365 * 24 * time.Hour
)

const (
	prepareTask = "sign_prepare"
	renewTask   = "sign_renew"
)

// Changed is emitted when a project, and those below it, may sign with another key than
// before, or with an extended one.
type Changed struct {
	ProjectID int64  `json:"project_id"`
	Project   string `json:"project"`
	// User and Comment are empty unless somebody asked for it.
	User    string `json:"user,omitempty"`
	Comment string `json:"comment,omitempty"`
}

// Kind implements event.Event.
func (Changed) Kind() string { return "project.key_change" }

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Blobs    blob.Store
	Projects *project.Service
	Master   *seal.Master
	// Instance names this installation in the user IDs of keys.
	Instance string
	// NewSecret, if set, stands in for pgp.NewSecret.
	NewSecret func() (*rsa.PrivateKey, error)
}

// Service is the signing service. Its methods that take no actor are for other services.
type Service struct {
	db       *db.DB
	events   *event.Bus
	blobs    blob.Store
	projects *project.Service
	master   *seal.Master
	instance string
	making   singleflight.Group
	open     *lru.Cache[string, *pgp.Key]

	newSecret func() (*rsa.PrivateKey, error)
}

// New returns the service, and registers its tasks and subscriptions.
func New(o Options) *Service {
	s := &Service{db: o.DB, events: o.Events, blobs: o.Blobs, projects: o.Projects, master: o.Master, instance: cmp.Or(o.Instance, "packhouse")}
	s.open, _ = lru.New[string, *pgp.Key](openKeys) // fails only for a size below 1
	if s.newSecret = o.NewSecret; s.newSecret == nil {
		s.newSecret = pgp.NewSecret
	}
	s.db.Handle(db.Task{Kind: prepareTask, Run: s.prepare})
	s.db.Handle(db.Task{Kind: renewTask, Every: 12 * time.Hour, Run: s.renew})
	s.subscribe()
	return s
}

func (s *Service) subscribe() {
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		// Whoever takes the name of a deleted project does not get its key.
		err := audited(ctx, tx, e.User, e.ProjectID, e.Project, func() error {
			_, err := retire(ctx, tx, e.ProjectID)
			return err
		})
		if err != nil {
			return err
		}
		return tx.Enqueue(ctx, prepareTask, strconv.FormatInt(e.ProjectID, 10))
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Deleted) error {
		return s.events.Emit(ctx, tx, Changed{ProjectID: e.ProjectID, Project: e.Project})
	})
	event.Subscribe(s.events, func(ctx context.Context, tx *db.Tx, e project.Undeleted) error {
		return s.events.Emit(ctx, tx, Changed{ProjectID: e.ProjectID, Project: e.Project})
	})
}

// prepare makes a project's key ahead of its first build. A base distribution seldom needs one.
func (s *Service) prepare(ctx context.Context, subject string) error {
	id, err := strconv.ParseInt(subject, 10, 64)
	if err != nil {
		return err
	}
	p, err := s.projects.ByID(ctx, s.db, id)
	if err == nil && len(downloads(p)) == 0 {
		_, _, err = s.ensure(ctx, p)
	}
	if fault.KindOf(err) == fault.KindNotFound {
		return nil
	}
	return err
}

// renew extends the keys that are near their end.
func (s *Service) renew(ctx context.Context, _ string) error {
	ids, err := db.Column[int64](ctx, s.db, `SELECT project FROM sign_keys WHERE secret IS NOT NULL AND expires < $1`, time.Now().Add(Margin).Unix())
	for _, id := range ids {
		err = errors.Join(err, s.db.Update(ctx, func(tx *db.Tx) error {
			p, err := s.projects.ByID(ctx, tx, id)
			if err == nil {
				err = audited(ctx, tx, account.System.Login, p.ID, p.Name, func() error { return s.extend(ctx, tx, p) })
			}
			if err == nil {
				err = s.events.Emit(ctx, tx, Changed{ProjectID: p.ID, Project: p.Name})
			}
			if err != nil && fault.KindOf(err) != fault.KindNotFound {
				return fmt.Errorf("extend the key of project %d: %w", id, err)
			}
			return nil
		}))
	}
	return err
}
