package request

import (
	"cmp"
	"context"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Options are what the service works with.
type Options struct {
	DB         *db.DB
	Events     *event.Bus
	Accounts   *account.Service
	Projects   *project.Service
	Sources    *source.Service
	Attributes *attribute.Service
	Releases   *release.Service
	Instance   *instance.Service
}

// Service is the request service.
type Service struct {
	db         *db.DB
	events     *event.Bus
	accounts   *account.Service
	projects   *project.Service
	sources    *source.Service
	attributes *attribute.Service
	releases   *release.Service
	instance   *instance.Service
	// gates may each hold back the acceptance of a request.
	gates []func(context.Context, db.Querier, *Request) error
	// maintenance carries out the actions of that name.
	maintenance Maintenance
}

// New returns the service. It closes the requests and reviews of what is deleted, accepts
// requests when they are due, and asks for the deletion of projects whose time is up.
func New(o Options) *Service {
	s := &Service{
		db: o.DB, events: o.Events, accounts: o.Accounts, projects: o.Projects, sources: o.Sources,
		attributes: o.Attributes, releases: o.Releases, instance: o.Instance,
	}
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Deleted) error {
		return s.removed(ctx, tx, e.User, Place{Project: e.Project})
	})
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.PackageDeleted) error {
		return s.removed(ctx, tx, e.User, Place{Project: e.Project, Package: e.Package})
	})
	event.Subscribe(o.Events, s.groupRemoved)
	o.DB.Handle(db.Task{Kind: acceptTask, Every: time.Minute, Run: s.runAccept})
	o.DB.Handle(db.Task{Kind: cleanupTask, Every: time.Hour, Run: s.runCleanup})
	return s
}

// visible returns a condition that holds for the row r of requests if actor may see it.
func visible(actor account.User, args []any) (string, []any) {
	if actor.Admin {
		return "TRUE", args
	}
	readable, args := project.Readable(actor, "p", args)
	return `NOT EXISTS (SELECT 1 FROM request_projects n JOIN projects p ON p.id = n.project WHERE n.request = r.id AND NOT (` + readable + `))`, args
}

func unknownRequest(id int64) error {
	return fault.NotFound("not_found", "Couldn't find request with id '%d'", id)
}

// CheckRead refuses a request that does not exist, and in the same words one that names a project
// which is hidden from actor. For either, an anonymous caller is asked to log in.
func (s *Service) CheckRead(ctx context.Context, q db.Querier, actor account.User, id int64) error {
	condition, args := visible(actor, []any{id})
	var found bool
	err := q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM requests r WHERE r.id = $1 AND `+condition+`)`, args...).Scan(&found)
	if err != nil || found {
		return err
	}
	return cmp.Or(actor.RequireLogin(), unknownRequest(id))
}

// Get returns a request that actor may see, with all its actions and without its history.
func (s *Service) Get(ctx context.Context, actor account.User, id int64) (*Request, error) {
	return s.GetWith(ctx, actor, id, NoHistory)
}

// GetWith is Get with that much history.
func (s *Service) GetWith(ctx context.Context, actor account.User, id int64, detail Detail) (r *Request, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		if err = s.CheckRead(ctx, q, actor, id); err == nil {
			r, err = loadOne(ctx, q, id, MaxActions, detail)
		}
		return err
	})
	return r, err
}
