package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/request"
)

func targets(r *request.Request) []string {
	var names []string
	for _, a := range r.Actions {
		if !slices.Contains(names, a.Target.Project) {
			names = append(names, a.Target.Project)
		}
	}
	return names
}

// requiredBy returns the checks that any of some projects requires of requests.
func requiredBy(ctx context.Context, q db.Querier, projects []string) (all []string, err error) {
	for _, name := range projects {
		names, err := db.Column[string](ctx, q, `SELECT c.name FROM check_requirements c JOIN projects p ON p.id = c.project
			WHERE p.name = $1 AND NOT p.deleted AND c.repository = ''`, name)
		if err != nil {
			return nil, err
		}
		all = append(all, names...)
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// OfRequest returns the current report on a request that has all its actions. The checks that its
// targets require count, and those of other projects that it is to pass through.
func (s *Service) OfRequest(ctx context.Context, q db.Querier, r *request.Request, through ...string) (Report, error) {
	return s.requestReport(ctx, q, r, "", false, through...)
}

// OnRequest is OfRequest on its own, for a request that a user has been given.
func (s *Service) OnRequest(ctx context.Context, r *request.Request) (Report, error) {
	return s.OfRequest(ctx, s.db, r)
}

// requestReport reads no sources for a request without checks, unless the build id is wanted.
func (s *Service) requestReport(ctx context.Context, q db.Querier, r *request.Request, buildID string, wantID bool, through ...string) (Report, error) {
	names, err := requiredBy(ctx, q, append(targets(r), through...))
	if err != nil {
		return Report{}, err
	}
	kept, err := results(ctx, q, key{request: r.ID})
	switch {
	case err != nil || buildID != "":
	case !r.State.Open():
		// Its sources have moved on since, and it waits for nothing.
		if len(kept) > 0 {
			buildID = kept[len(kept)-1].buildID
		}
		names = slices.DeleteFunc(names, func(name string) bool {
			return !slices.ContainsFunc(kept, func(k result) bool { return k.Name == name && k.buildID == buildID })
		})
	case len(kept) > 0 || wantID:
		buildID, err = s.requests.Fingerprint(ctx, q, r)
	}
	return newReport(Subject{Request: r.ID}, buildID, kept, names), err
}

// admitOnRequest refuses an actor who may not report in every target. It completes the build id.
func (s *Service) admitOnRequest(ctx context.Context, actor account.User, id int64, buildID string) (_ string, required []string, err error) {
	r, err := s.requests.Read(ctx, s.db, actor, id)
	if err != nil {
		return "", nil, err
	}
	for _, name := range targets(r) {
		p, err := s.projects.CheckRead(ctx, s.db, actor, name)
		if err == nil {
			err = s.checkTester(ctx, s.db, actor, p)
		}
		if err != nil {
			return "", nil, err
		}
	}
	if !r.State.Open() {
		return "", nil, fault.Invalid("request_not_modifiable", "request %d is %s, and takes no more checks", id, r.State)
	}
	if required, err = requiredBy(ctx, s.db, targets(r)); err == nil && buildID == "" {
		buildID, err = s.requests.Fingerprint(ctx, s.db, r)
	}
	return buildID, required, err
}

// gate holds back a request until its required checks have succeeded.
func (s *Service) gate(ctx context.Context, q db.Querier, r *request.Request) error {
	if names, err := requiredBy(ctx, q, targets(r)); err != nil || len(names) == 0 {
		return err
	}
	report, err := s.OfRequest(ctx, q, r)
	if err != nil {
		return err
	}
	var unmet []string
	for _, c := range report.Unmet() {
		unmet = append(unmet, c.Standing())
	}
	if len(unmet) == 0 {
		return nil
	}
	return fault.Forbidden(request.HeldBack, "request %d needs its required checks, but %s: force accepts it all the same", r.ID, strings.Join(unmet, ", "))
}

// Standing says in a clause where a check that has not succeeded stands.
func (c Check) Standing() string {
	switch {
	case c.Stale != "":
		return c.Name + " has reported only on an earlier state"
	case c.Missing():
		return c.Name + " has not reported"
	case c.State == Pending:
		return c.Name + " is pending"
	}
	return fmt.Sprintf("%s has ended in %s", c.Name, c.State)
}
