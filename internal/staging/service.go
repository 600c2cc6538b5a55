// Package staging tests requests together before they are accepted.
//
// A workflow belongs to a project, its target. Each pending request to the target is in one of
// its staging projects, or excluded, or else in its backlog. Staging a request links its packages
// into the staging project, which the build service treats as a trial of the target. Every change
// is one transaction, and no state of a staging project is stored: each follows from its causes.
package staging

import (
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/source"
)

// Limits on a workflow.
const (
	// MaxProjects bounds its staging projects.
	MaxProjects = 200
	// MaxRequests bounds those of a staging project, and those that one change names.
	MaxRequests = 1000
	// MaxPackages bounds those that the requests of a staging project change.
	MaxPackages = 10_000
	// MaxReason bounds that of an exclusion, in bytes.
	MaxReason = 1000
)

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Accounts *account.Service
	Projects *project.Service
	Sources  *source.Service
	Builds   *build.Service
	Requests *request.Service
	Checks   *check.Service
}

// Service is the staging service.
type Service struct {
	db       *db.DB
	accounts *account.Service
	projects *project.Service
	sources  *source.Service
	builds   *build.Service
	requests *request.Service
	checks   *check.Service
}

// New returns the service. It follows what happens to requests, projects and groups.
func New(o Options) *Service {
	s := &Service{db: o.DB, accounts: o.Accounts, projects: o.Projects, sources: o.Sources, builds: o.Builds, requests: o.Requests, checks: o.Checks}
	s.subscribe(o.Events)
	return s
}

// topic is notified of any change to a workflow or to a request.
const topic = "staging"

// Changed returns a channel that is closed when a workflow or a request may have changed.
func (s *Service) Changed() <-chan struct{} { return s.db.Watch(topic) }

// Workflow is the staging workflow of a project.
type Workflow struct {
	Target *project.Project
	// Managers is a group, or empty if that has been deleted.
	Managers string
}

func (w *Workflow) reviewer() request.Reviewer { return request.Reviewer{Group: w.Managers} }

// workflowOf returns nil for a project that has none.
func workflowOf(ctx context.Context, q db.Querier, target *project.Project) (*Workflow, error) {
	w := &Workflow{Target: target}
	err := q.Row(ctx, `SELECT managers FROM staging_workflows WHERE project = $1`, target.ID).Scan(&w.Managers)
	if errors.Is(err, db.ErrNoRows) {
		return nil, nil
	}
	return w, err
}

// NoWorkflow is the code of the refusal for a project that has none.
const NoWorkflow = "project_has_no_staging_workflow"

// read returns the workflow of a project that actor may know of.
func (s *Service) read(ctx context.Context, q db.Querier, actor account.User, target string) (*Workflow, error) {
	p, err := s.projects.CheckRead(ctx, q, actor, target)
	if err != nil {
		return nil, err
	}
	w, err := workflowOf(ctx, q, p)
	if w == nil && err == nil {
		return nil, fault.NotFound(NoWorkflow, "No staging workflow for project '%s'", target)
	}
	return w, err
}

// checkManager lets the managers and the maintainers of the target through, unless that is locked.
func (s *Service) checkManager(ctx context.Context, q db.Querier, actor account.User, w *Workflow) error {
	if err := actor.RequireLogin(); err != nil {
		return err
	}
	groups, err := s.accounts.GroupsOf(ctx, q, actor)
	if err != nil {
		return err
	}
	if slices.Contains(groups, w.Managers) && actor.Reaches(w.Target.Name) {
		actor = empowered(actor.Login)
	}
	_, err = s.projects.CheckWrite(ctx, q, actor, w.Target.Name)
	if e, ok := errors.AsType[*fault.Error](err); ok && e.Code == "modify_project_no_permission" {
		return fault.Forbidden("staging_no_permission", "%s is neither a staging manager nor a maintainer of %s", actor.Login, w.Target.Name)
	}
	return err
}

// empowered acts under a user's name where this service has decided the permission.
func empowered(login string) account.User { return account.User{Login: login, Admin: true} }

// change is one user's transaction on a workflow.
type change struct {
	*Workflow
	s     *Service
	tx    *db.Tx
	actor account.User
}

// manage calls fn for a manager of the workflow, or a maintainer of its target.
func (s *Service) manage(ctx context.Context, actor account.User, target string, fn func(*change) error) error {
	if err := actor.RequireLogin(); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *db.Tx) error {
		w, err := s.read(ctx, tx, actor, target)
		if err == nil {
			err = s.checkManager(ctx, tx, actor, w)
		}
		if err != nil {
			return err
		}
		tx.Notify(topic)
		return fn(&change{w, s, tx, actor})
	})
}

func invalid(format string, args ...any) error {
	return fault.Invalid("invalid_request", format, args...)
}
