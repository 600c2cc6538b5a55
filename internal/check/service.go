package check

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/request"
)

// Options are what the service works with.
type Options struct {
	DB        *db.DB
	Events    *event.Bus
	Projects  *project.Service
	Builds    *build.Service
	Publisher *publish.Service
	Requests  *request.Service
}

// Service is the check service.
type Service struct {
	db        *db.DB
	events    *event.Bus
	projects  *project.Service
	builds    *build.Service
	publisher *publish.Service
	requests  *request.Service
}

// New returns the service. From then on a request is accepted only with its required checks, or by force.
func New(o Options) *Service {
	s := &Service{o.DB, o.Events, o.Projects, o.Builds, o.Publisher, o.Requests}
	o.Requests.AddGate(s.gate)
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		// It may have the id of a deleted project.
		return errors.Join(tx.Exec(ctx, `DELETE FROM check_requirements WHERE project = $1`, e.ProjectID),
			tx.Exec(ctx, `DELETE FROM check_results WHERE project = $1`, e.ProjectID))
	})
	return s
}

const topic = "checks"

// Changed returns a channel that is closed when any check is reported, required or no longer required.
func (s *Service) Changed() <-chan struct{} { return s.db.Watch(topic) }

// key is a Subject as the tables have it.
type key struct {
	project, request int64
	repository, arch string
}

// locate returns the project of a subject that is no request, if actor may know of it.
func (s *Service) locate(ctx context.Context, q db.Querier, actor account.User, of Subject) (*project.Project, key, error) {
	p, err := s.projects.CheckRead(ctx, q, actor, of.Project)
	if err != nil {
		return nil, key{}, err
	}
	k := key{project: p.ID, repository: of.Repository, arch: of.Arch}
	if of.Repository == "" && of.Arch == "" {
		return p, k, nil
	}
	r, err := p.Repository(of.Repository)
	if err == nil && of.Arch != "" && !slices.Contains(r.Archs, of.Arch) {
		err = fault.NotFound("unknown_architecture", "%s has no architecture %.60q", r, of.Arch)
	}
	return p, k, err
}

// subjects returns all of a project's, in the order of its meta.
func subjects(p *project.Project) []Subject {
	all := []Subject{{Project: p.Name}}
	for _, r := range p.Meta.Repositories {
		for _, arch := range append([]string{""}, r.Archs...) {
			all = append(all, Subject{Project: p.Name, Repository: r.Name, Arch: arch})
		}
	}
	return all
}

// checkWrite is locate for one who may change the project.
func (s *Service) checkWrite(ctx context.Context, q db.Querier, actor account.User, of Subject) (key, error) {
	_, denied := s.projects.CheckWrite(ctx, q, actor, of.Project)
	_, k, err := s.locate(ctx, q, actor, of)
	return k, cmp.Or(denied, err)
}
