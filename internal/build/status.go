package build

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// resultsTopic is notified when a project's results may have changed.
func resultsTopic(project int64) string { return "results/" + strconv.FormatInt(project, 10) }

// Status is the state of one unit.
type Status struct {
	Unit    string    `json:"package"`
	Code    plan.Code `json:"code"`
	Details string    `json:"details,omitempty"`
	// Stuck says that it waits for a mirror that has a problem, or for a worker that no known one is like.
	Stuck bool `json:"-"`
	// Files are its results, if they were asked for.
	Files []File `json:"-"`
}

func (s Status) summary() string {
	if s.Details == "" {
		return string(s.Code)
	}
	return string(s.Code) + ": " + s.Details
}

func (u *unit) status() Status {
	switch {
	case isDownload(u.held):
		return Status{Unit: u.name, Code: plan.Blocked, Details: u.held, Stuck: strings.HasPrefix(u.held, cannotDownload)}
	case u.held != "":
		return Status{Unit: u.name, Code: u.code, Details: u.held}
	}
	return Status{Unit: u.name, Code: u.code, Details: u.details}
}

// Result is the state of one target.
type Result struct {
	Repository, Arch string
	// Code is broken, building, publishing, published or unpublished.
	Code    string
	Details string
	// Dirty says that something has changed which the states do not show yet.
	Dirty    bool
	Statuses []Status
}

// Filter selects units. An empty list selects all.
type Filter struct {
	Repositories, Archs []string
	// Packages selects by a unit's name, and with Flavors also by its package's.
	Packages []string
	Flavors  bool
	Codes    []string
}

func selects(list []string, name string) bool { return len(list) == 0 || slices.Contains(list, name) }

func (f *Filter) units(ctx context.Context, q db.Querier, t *target) ([]unit, error) {
	if len(f.Packages) == 0 {
		return findUnits(ctx, q, `target = $1 ORDER BY name`, t.ID)
	}
	var units []unit
	for _, name := range slices.Compact(slices.Sorted(slices.Values(f.Packages))) {
		found, err := findUnits(ctx, q, `target = $1 AND name >= $2 AND name < $3 ORDER BY name`, t.ID, db.Text(name), db.Text(name)+";")
		if err != nil {
			return nil, err
		}
		units = append(units, slices.DeleteFunc(found, func(u unit) bool {
			pkg, _ := splitUnit(u.name)
			return u.name != name && (!f.Flavors || pkg != name)
		})...)
	}
	slices.SortFunc(units, func(a, b unit) int { return strings.Compare(a.name, b.name) })
	return slices.CompactFunc(units, func(a, b unit) bool { return a.name == b.name }), nil
}

// Query asks for results.
type Query struct {
	Filter
	// LastBuild shows how the last build ended in place of a pending state.
	LastBuild bool
	WithFiles bool
	// LocalLinks adds to Packages those of the same project that link to them.
	LocalLinks bool
}

// Results returns the state of a project's targets, and a channel that is closed when it may
// have changed.
func (s *Service) Results(ctx context.Context, actor account.User, project string, query Query) ([]Result, <-chan struct{}, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, project)
	if err != nil {
		return nil, nil, err
	}
	changed := s.db.Watch(resultsTopic(p.ID))
	if query.LocalLinks {
		if query.Packages, err = s.withLocalLinks(ctx, p.ID, query.Packages); err != nil {
			return nil, nil, err
		}
	}
	workers, err := s.sharedWorkers(ctx)
	if err != nil {
		return nil, nil, err
	}
	var results []Result
	err = s.db.View(ctx, func(q db.Querier) error {
		targets, err := s.selectTargets(ctx, q, actor, p, &query.Filter)
		if err != nil {
			return err
		}
		g, err := s.grants(ctx, q, s.user(ctx, q, actor), p, query.Packages...)
		if err != nil {
			return err
		}
		results = make([]Result, len(targets))
		for i, t := range targets {
			if results[i], err = s.targetResult(ctx, q, t); err != nil {
				return err
			}
			if results[i].Statuses, err = statuses(ctx, q, t, &query, workers, g); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = s.explainRefusal(ctx, p.Name, results)
	}
	return results, changed, err
}

func (s *Service) withLocalLinks(ctx context.Context, projectID int64, names []string) ([]string, error) {
	all := slices.Clone(names)
	for _, name := range names[:min(len(names), maxFilter)] {
		linkers, err := s.sources.Linkers(ctx, s.db, projectID, name)
		if err != nil {
			return nil, err
		}
		for _, l := range linkers {
			if l.ProjectID == projectID && !slices.Contains(all, l.Package) {
				all = append(all, l.Package)
			}
		}
	}
	return all, nil
}

func (s *Service) targetResult(ctx context.Context, q db.Querier, t *target) (Result, error) {
	result := Result{Repository: t.Repository, Arch: t.Arch, Dirty: t.planned < t.asked}
	var pending bool
	err := q.Row(ctx, `SELECT EXISTS (SELECT 1 FROM build_units WHERE target = $1
		AND code IN ('blocked', 'scheduled', 'building', 'finished'))`, t.ID).Scan(&pending)
	if err != nil {
		return result, err
	}
	download, err := s.mirrors.Status(ctx, q, t.mirror())
	if err != nil {
		return result, err
	}
	published, err := s.publisher.Status(ctx, q, t.publication())
	switch {
	case t.problem != "":
		result.Code, result.Details = "broken", t.problem
	case download.Configured && download.Index == "" && download.Problem != "":
		result.Code, result.Details = "broken", (&notReady{t, download.Problem}).Error()
	case download.Configured && download.Index == "":
		result.Code, result.Details = "building", (&notReady{from: t}).Error()
	case pending:
		result.Code, result.Details = "building", download.Problem
	default:
		result.Code, result.Details = string(published.State), cmp.Or(published.Details(), download.Problem)
	}
	return result, err
}

func statuses(ctx context.Context, q db.Querier, t *target, query *Query, workers []Worker, g *grants) ([]Status, error) {
	units, err := query.units(ctx, q, t)
	if err != nil {
		return nil, err
	}
	var all []Status
	waits := map[string]string{}
	for i := range units {
		u := &units[i]
		status := u.status()
		switch {
		case query.LastBuild && u.code.Pending() && u.last != 0:
			b, err := buildByID(ctx, q, u.last)
			if err != nil {
				return nil, err
			}
			status.Code, status.Details = b.outcome(), b.Failure
		case u.code == plan.Building:
			if err := q.Row(ctx, `SELECT 'building on ' || worker FROM builds WHERE id = $1`, u.running).Scan(&status.Details); err != nil {
				return nil, err
			}
		case u.code == plan.Scheduled && u.held == "":
			if _, ok := waits[u.needs]; !ok {
				waits[u.needs] = lackOfWorkers(t, u.needs, workers)
			}
			status.Details, status.Stuck = waits[u.needs], strings.HasPrefix(waits[u.needs], unmetConstraints)
		}
		if !selects(query.Codes, string(status.Code)) {
			continue
		}
		if query.WithFiles {
			if status.Files, err = filesOf(ctx, q, u.good); err != nil {
				return nil, err
			}
			status.Files = g.of(u.name).filter(status.Files)
		}
		if !g.of(u.name).sources {
			status.Details = "" // they quote the recipe
		}
		all = append(all, status)
	}
	return all, nil
}

// outcome is the state that a build leaves its unit in.
func (b *Build) outcome() plan.Code {
	if b.Code == Unchanged {
		return plan.Succeeded
	}
	return b.Code
}

const unmetConstraints = "waiting for a worker that meets the constraints: "

// lackOfWorkers says why no worker that is up can take a job, if none can.
func lackOfWorkers(t *target, needs string, workers []Worker) string {
	rules, err := constraint.Parse(needs)
	if err != nil {
		return err.Error()
	}
	var (
		closest       constraint.Set
		down, drained int
	)
	for _, w := range workers {
		unmet := rules.Unmet(&w.Machine)
		switch {
		case !runsOn(t.Arch, w.Machine.Arch):
		case len(unmet) > 0:
			if closest == nil || len(unmet) < len(closest) {
				closest = unmet
			}
		case w.available():
			return ""
		case w.Up:
			drained++
		default:
			down++
		}
	}
	switch {
	case drained > 0:
		return fmt.Sprintf("waiting for a worker: all that could build it are drained (%d) or down (%d)", drained, down)
	case down > 0:
		return fmt.Sprintf("waiting for a worker: all that could build it are down (%d)", down)
	case closest != nil:
		return unmetConstraints + strings.ReplaceAll(closest.String(), "\n", ", ")
	}
	return "waiting for a worker: there is none for " + t.Arch
}
