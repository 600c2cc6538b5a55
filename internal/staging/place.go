package staging

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/request"
)

// place is a row of staging_requests. The zero value is the backlog.
type place struct {
	request, staging int64
	reason, who      string
	time             int64
}

func (p place) excluded() bool { return p.request != 0 && p.staging == 0 }

const selectPlaces = `SELECT request, staging, reason, who, time FROM staging_requests WHERE workflow = $1`

func (p *place) columns() []any { return []any{&p.request, &p.staging, &p.reason, &p.who, &p.time} }

func placeOf(ctx context.Context, q db.Querier, w *Workflow, id int64) (p place, err error) {
	if err = q.Row(ctx, selectPlaces+` AND request = $2`, w.Target.ID, id).Scan(p.columns()...); errors.Is(err, db.ErrNoRows) {
		err = nil
	}
	return p, err
}

func placesIn(ctx context.Context, q db.Querier, w *Workflow) (map[int64]place, error) {
	all, err := db.All(ctx, q, (*place).columns, selectPlaces, w.Target.ID)
	places := make(map[int64]place, len(all))
	for _, p := range all {
		places[p.request] = p
	}
	return places, err
}

func stagedIn(ctx context.Context, q db.Querier, w *Workflow, p *project.Project) ([]int64, error) {
	return db.Column[int64](ctx, q, `SELECT request FROM staging_requests WHERE workflow = $1 AND staging = $2 ORDER BY request`, w.Target.ID, p.ID)
}

// put gives a request its place, where staging 0 is the exclusions.
func (c *change) put(ctx context.Context, id, staging int64, reason string) error {
	return c.tx.Exec(ctx, `INSERT INTO staging_requests (workflow, request, staging, reason, who, time) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (request, workflow) DO UPDATE SET staging = $3, reason = $4, who = $5, time = $6`,
		c.Target.ID, id, staging, reason, c.actor.Login, time.Now().Unix())
}

func (c *change) displace(ctx context.Context, id int64) error {
	return c.tx.Exec(ctx, `DELETE FROM staging_requests WHERE workflow = $1 AND request = $2`, c.Target.ID, id)
}

// Waiting is a pending request that is not staged. It has only its first action.
type Waiting struct {
	*request.Request
	// Reason is empty unless it is excluded. By and Since then say by whom and when.
	Reason, By string
	Since      time.Time
}

// Ready reports whether it waits for no review, and so could be accepted without staging.
func (r Waiting) Ready() bool { return r.State == request.StateNew }

// Backlog returns a page of the pending requests to a target that are neither staged nor
// excluded, the oldest first, and how many there are.
func (s *Service) Backlog(ctx context.Context, actor account.User, target string, offset, limit int) ([]Waiting, int, error) {
	return s.waiting(ctx, actor, target, offset, limit, func(p place) bool { return p.request == 0 })
}

// Excluded is Backlog for the exclusions.
func (s *Service) Excluded(ctx context.Context, actor account.User, target string, offset, limit int) ([]Waiting, int, error) {
	return s.waiting(ctx, actor, target, offset, limit, place.excluded)
}

func (s *Service) waiting(ctx context.Context, actor account.User, target string, offset, limit int, wanted func(place) bool) (page []Waiting, total int, err error) {
	err = s.db.View(ctx, func(q db.Querier) error {
		w, err := s.read(ctx, q, actor, target)
		if err != nil {
			return err
		}
		ids, err1 := s.requests.PendingTo(ctx, q, actor, target)
		places, err2 := placesIn(ctx, q, w)
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		ids = slices.DeleteFunc(ids, func(id int64) bool { return !wanted(places[id]) })
		total, ids = len(ids), ids[min(offset, len(ids)):]
		found, err := s.requests.ReadMany(ctx, q, ids[:min(limit, len(ids))], 1)
		for _, r := range found {
			p := places[r.ID]
			page = append(page, Waiting{r, p.reason, p.who, time.Unix(p.time, 0)})
		}
		return err
	})
	return page, total, err
}

// Whereabouts says where a request is in one workflow.
type Whereabouts struct {
	Target string
	// Staging is nil unless it is staged, and Reason empty unless it is excluded.
	Staging *Project
	Reason  string
	// Choices are the other staging projects, if the user may manage the workflow.
	Choices []string
	Manages bool
}

// Locate returns where a request that actor has been given is, in the workflow of each of its targets.
func (s *Service) Locate(ctx context.Context, actor account.User, r *request.Request) (all []Whereabouts, err error) {
	workflows, err := s.workflowsOf(ctx, s.db, r)
	if err != nil {
		return nil, err
	}
	for _, w := range workflows {
		at, err := placeOf(ctx, s.db, w, r.ID)
		if err != nil {
			return nil, err
		}
		if at.staging == 0 && !r.State.Pending() {
			continue
		}
		refusal := s.checkManager(ctx, s.db, actor, w)
		stagings, err := s.known(ctx, s.db, actor, w)
		if err = errors.Join(err, fault.UnlessRefused(refusal)); err != nil {
			return nil, err
		}
		found := Whereabouts{Target: w.Target.Name, Reason: at.reason, Manages: refusal == nil}
		for _, p := range stagings {
			if p.ID == at.staging {
				found.Staging, err = s.Project(ctx, actor, w.Target.Name, p.Name)
			} else if found.Manages && r.State.Pending() {
				found.Choices = append(found.Choices, p.Name)
			}
		}
		if err != nil {
			return nil, err
		}
		all = append(all, found)
	}
	return all, nil
}

// workflowsOf returns those of a request's targets.
func (s *Service) workflowsOf(ctx context.Context, q db.Querier, r *request.Request) (all []*Workflow, err error) {
	seen := map[string]bool{}
	for _, a := range r.Actions {
		if seen[a.Target.Project] {
			continue
		}
		seen[a.Target.Project] = true
		if w, err := s.read(ctx, q, account.System, a.Target.Project); err == nil {
			all = append(all, w)
		} else if !fault.Missing(err) {
			return nil, err
		}
	}
	return all, nil
}
