package staging

import (
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// Project is a staging project at one moment, as one user sees it.
type Project struct {
	Name  string
	State State
	// Causes say what keeps it from being acceptable, those of its State first.
	Causes []Cause
	// Requests are the staged ones that the user may see, the oldest first.
	Requests []Request
	// Untracked are the requests that wait for its review without being staged in it.
	Untracked []*request.Request
	Builds    []build.Progress
	// Reports are those on its repositories.
	Reports []check.Report

	project *project.Project
	// hidden are the staged requests that the user may not see. They count for the state.
	hidden []Request
}

// Request is a staged request.
type Request struct {
	*request.Request
	// Awaited are its reviews that have not been accepted, other than the staging project's own.
	Awaited []request.Review
	Checks  check.Report
	// Altered names its packages that have been changed in the staging project.
	Altered []string
}

// Obsolete reports whether it can no longer be accepted.
func (r Request) Obsolete() bool { return !r.State.Pending() }

// known returns the staging projects that actor may know of.
func (s *Service) known(ctx context.Context, q db.Querier, actor account.User, w *Workflow) (known []*project.Project, err error) {
	all, err := s.stagingsOf(ctx, q, w)
	for _, p := range all {
		if p.Hidden() {
			if _, err := s.projects.CheckRead(ctx, q, actor, p.Name); fault.UnlessRefused(err) != nil {
				return nil, err
			} else if err != nil {
				continue
			}
		}
		known = append(known, p)
	}
	return known, err
}

// Names returns those of a workflow's staging projects, in order.
func (s *Service) Names(ctx context.Context, actor account.User, target string) (names []string, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		w, err := s.read(ctx, q, actor, target)
		if err != nil {
			return err
		}
		known, err := s.known(ctx, q, actor, w)
		for _, p := range known {
			names = append(names, p.Name)
		}
		return err
	})
	return names, err
}

// Watch returns the channels of which one is closed when a staging project may have changed. Call
// it before reading that.
func (s *Service) Watch(ctx context.Context, names ...string) ([]<-chan struct{}, error) {
	channels := []<-chan struct{}{s.Changed(), s.checks.Changed()}
	for _, name := range names {
		if p, err := s.projects.ByName(ctx, s.db, name); err == nil {
			channels = append(channels, s.builds.Changed(p))
		} else if fault.UnlessRefused(err) != nil {
			return nil, err
		}
	}
	return channels, nil
}

// Project returns one staging project of a workflow.
func (s *Service) Project(ctx context.Context, actor account.User, target, name string) (found *Project, err error) {
	var accepting bool
	err = s.db.View(ctx, func(q db.Querier) error {
		w, err := s.read(ctx, q, actor, target)
		if err != nil {
			return err
		}
		p, err := s.staging(ctx, q, actor, w, name)
		if err != nil {
			return err
		}
		if accepting, err = s.db.Locked(ctx, q, acceptLock(p)); err != nil {
			return err
		}
		found, err = s.examine(ctx, q, actor, w, p)
		return err
	})
	if err == nil && accepting {
		found.State, found.Causes = Accepting, nil
	}
	return found, err
}

// examine gathers all that a state follows from. It does not heed an acceptance that is under way.
func (s *Service) examine(ctx context.Context, q db.Querier, actor account.User, w *Workflow, p *project.Project) (*Project, error) {
	found := &Project{Name: p.Name, project: p}
	ids, err := stagedIn(ctx, q, w, p)
	if err != nil {
		return nil, err
	}
	if err := s.examineRequests(ctx, q, actor, found, ids); err != nil {
		return nil, err
	}
	// A review that the user cannot see, and so cannot close, must not stand in their way.
	awaiting, err := s.requests.AwaitingProject(ctx, q, actor, p.Name)
	if err != nil {
		return nil, err
	}
	awaiting = slices.DeleteFunc(awaiting, func(id int64) bool { return slices.Contains(ids, id) })
	if found.Untracked, err = s.requests.ReadMany(ctx, q, awaiting[:min(len(awaiting), MaxRequests)], 1); err != nil {
		return nil, err
	}
	if found.Builds, err = s.builds.Progress(ctx, q, actor, p, w.Target); err != nil {
		return nil, err
	}
	dangling, err := s.danglingLinks(ctx, q, w, p)
	if err != nil {
		return nil, err
	}
	for i := range found.Builds {
		found.Builds[i].Setbacks = append(found.Builds[i].Setbacks, dangling...)
	}
	if found.Reports, err = s.checks.OfRepositories(ctx, q, p); err != nil {
		return nil, err
	}
	found.judge()
	return found, nil
}

func (s *Service) examineRequests(ctx context.Context, q db.Querier, actor account.User, found *Project, ids []int64) error {
	all, err1 := s.requests.ReadMany(ctx, q, ids, request.MaxActions)
	visible, err2 := s.requests.Visible(ctx, q, actor, ids)
	altered, err3 := findStaged(ctx, q, found.project, `altered`)
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	for _, r := range all {
		checks, err := s.checks.OfRequest(ctx, q, r, found.Name)
		if err != nil {
			return err
		}
		one := Request{Request: r, Checks: checks}
		for _, v := range r.Reviews {
			if v.By != reviewerFor(found.project) && v.State != request.StateAccepted && v.State != request.StateObsoleted {
				one.Awaited = append(one.Awaited, v)
			}
		}
		for _, row := range altered {
			if row.request == r.ID {
				one.Altered = append(one.Altered, row.name)
			}
		}
		if visible[r.ID] {
			found.Requests = append(found.Requests, one)
		} else {
			found.hidden = append(found.hidden, one)
		}
	}
	return nil
}
