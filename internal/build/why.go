package build

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// Explanation says why a unit is in its state.
type Explanation struct {
	Ref
	Code    plan.Code `json:"code"`
	Details string    `json:"details,omitempty"`

	// Problems are why it is unresolvable.
	Problems []Problem `json:"problems,omitempty"`
	// WaitsFor leads from a blocked unit, link by link, to a build that is not blocked.
	WaitsFor []Wait   `json:"waits_for,omitempty"`
	Cycle    []string `json:"cycle,omitempty"`
	Queue    *Place   `json:"queue,omitempty"`
	// Due is why a build is waiting to start, and Last is why the latest one ran.
	Due  *Reason    `json:"due,omitempty"`
	Last *LastBuild `json:"last,omitempty"`
	// Chain says why the binary that was asked about is in the root.
	Chain []Link `json:"chain,omitempty"`
	// Inexact is what only the distribution's own tools can evaluate, and Warnings is what
	// has no effect in the configuration.
	Inexact  []string `json:"inexact,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Problem is one reason why a unit is unresolvable.
type Problem struct {
	Message     string `json:"message"`
	Requirement string `json:"requirement,omitempty"`
	// Hint is a line for the project's configuration that would help.
	Hint string `json:"hint,omitempty"`
}

// Wait is a unit that another waits for.
type Wait struct {
	Ref
	Code plan.Code `json:"code"`
}

// Place is where a unit is in the queue.
type Place struct {
	// Position counts from 1 among the Length builds that wait for the same Workers.
	Position int64 `json:"position"`
	Length   int64 `json:"length"`
	Workers  int   `json:"workers"`
	// Seconds estimates the wait from the length of recent builds. It is -1 without workers.
	Seconds int64 `json:"seconds"`
}

// LastBuild is a unit's latest build.
type LastBuild struct {
	Reason
	ID          int64     `json:"id"`
	Code        plan.Code `json:"code"`
	AdoptedFrom string    `json:"adopted_from,omitempty"`
}

// Link is one step of the way by which a package comes into a root.
type Link struct {
	Text string `json:"text"`
	// KeepOut and ChooseOther are lines for the project's configuration.
	KeepOut     string `json:"keep_out,omitempty"`
	ChooseOther string `json:"choose_other,omitempty"`
}

// Why explains the state of each unit that the filter selects. If binary is not empty, it
// also says why that package is in their roots.
func (s *Service) Why(ctx context.Context, actor account.User, project string, f Filter, binary string) ([]Explanation, error) {
	if len(f.Packages) != 1 {
		return nil, fault.Invalid("missing_parameter", "name the one package to explain")
	}
	f.Flavors = true
	results, _, err := s.Results(ctx, actor, project, Query{Filter: f})
	if err != nil {
		return nil, err
	}
	if err := s.need(ctx, actor, Ref{Project: project, Unit: f.Packages[0]}, needSources); err != nil {
		return nil, err
	}
	var all []Explanation
	for _, result := range results {
		ref := Ref{Project: project, Repository: result.Repository, Arch: result.Arch}
		for _, status := range result.Statuses {
			ref.Unit = status.Unit
			e := Explanation{Ref: ref, Code: status.Code, Details: status.Details}
			if result.Code != "broken" {
				if err := s.explain(ctx, actor, &e, binary); err != nil {
					return nil, err
				}
			}
			all = append(all, e)
		}
	}
	return all, nil
}

func (s *Service) explain(ctx context.Context, actor account.User, e *Explanation, binary string) error {
	v, err := s.readSurvey(ctx, actor, e.Ref)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(v.units, func(u plan.Unit) bool { return u.Name == e.Unit })
	if i < 0 {
		return nil
	}
	e.Warnings = v.config.Warnings
	row := &v.rows[i]
	if e.Last, err = s.lastBuild(ctx, actor, max(row.running, row.last)); err != nil || v.units[i].Fixed != "" {
		return err
	}
	rec, decisions := v.units[i].Recipe, v.decide()
	in := v.stock.Inputs(rec)
	e.Inexact, e.Cycle = rec.Info.Inexact, decisions[i].Cycle
	if in.Problem != nil && e.Code == plan.Unresolvable {
		for _, p := range in.Problem.Problems {
			e.Problems = append(e.Problems, Problem{p.Message, p.Requirement, p.Hint})
		}
	}
	if in.Root != nil && binary != "" {
		for _, step := range in.Root.Why(binary) {
			e.Chain = append(e.Chain, Link{step.String(), step.KeepOut, step.ChooseOther})
		}
	}
	if cause := decisions[i].Cause; cause != "" {
		facts := &Facts{Cause: cause, Ready: row.ready, Previous: row.last}
		if e.Due, err = s.reason(ctx, facts, v.stock.installed(rec, in.Root)); err != nil {
			return err
		}
	}
	switch {
	case decisions[i].Code == plan.Blocked:
		e.WaitsFor, err = s.waitsFor(ctx, v, decisions, i)
	case row.code == plan.Scheduled && row.held == "":
		e.Queue, err = s.place(ctx, v.target, row)
	}
	return err
}

func (s *Service) lastBuild(ctx context.Context, actor account.User, id int64) (*LastBuild, error) {
	if id == 0 {
		return nil, nil
	}
	b, reason, err := s.buildAndReason(ctx, id)
	if err != nil {
		return nil, err
	}
	last := &LastBuild{*reason, b.ID, b.Code, b.AdoptedFrom}
	if donor, _, ok := strings.Cut(b.AdoptedFrom, "/"); ok && !actor.Admin {
		// A deleted branch is no secret, but cannot be told from a hidden project.
		known, err := s.knows(ctx, actor, donor)
		if !known {
			last.AdoptedFrom = "another project"
		}
		return last, err
	}
	return last, nil
}

// waitsFor follows blocked units to one that is under way, here or on the path.
func (s *Service) waitsFor(ctx context.Context, v *survey, decisions []plan.Decision, from int) ([]Wait, error) {
	edges, _ := v.graph()
	var waits []Wait
	seen := map[int32]bool{int32(from): true}
	for decisions[from].Code == plan.Blocked {
		next := slices.DeleteFunc(slices.Clone(edges[from]), func(m int32) bool { return seen[m] || !decisions[m].Code.Pending() })
		if len(next) == 0 {
			wait, err := s.waitOnPath(ctx, v, v.stock.triggers(v.units[from].Recipe))
			return append(waits, wait...), err
		}
		m := next[max(0, slices.IndexFunc(next, func(m int32) bool { return decisions[m].Code != plan.Blocked }))]
		seen[m], from = true, int(m)
		waits = append(waits, Wait{v.ref(v.units[m].Name), decisions[m].Code})
	}
	return waits, nil
}

func (s *Service) waitOnPath(ctx context.Context, v *survey, root []string) ([]Wait, error) {
	for _, t := range v.path[1:] {
		units, err := findUnits(ctx, s.db, `target = $1 AND yields <> '' ORDER BY name`, t.ID)
		if err != nil {
			return nil, err
		}
		for _, u := range units {
			if slices.ContainsFunc(strings.Fields(u.yields), func(name string) bool { return slices.Contains(root, name) }) {
				return []Wait{{t.ref(u.name), u.code}}, nil
			}
		}
	}
	return nil, nil
}

// place estimates a unit's turn: while its lane gives up the units before it, each other
// lane that wants the same workers gives up its share.
func (s *Service) place(ctx context.Context, t *target, u *unit) (*Place, error) {
	lanes, err := s.lanes(ctx)
	if err != nil {
		return nil, err
	}
	workers, err := s.workers(ctx)
	own := slices.IndexFunc(lanes, func(l *lane) bool { return l.target.ID == t.ID && l.head.needs == u.needs })
	if err != nil || own < 0 {
		return nil, err
	}
	workers = slices.DeleteFunc(workers, func(w Worker) bool { return !w.available() || !lanes[own].suits(&w.Machine) })
	var ahead int64
	err = s.db.Row(ctx, `SELECT COUNT(*) FROM build_units WHERE `+queued+` AND target = $1 AND needs = $2
		AND (chain > $3 OR chain = $3 AND (ready < $4 OR ready = $4 AND name < $5))`, t.ID, u.needs, u.chain, u.ready, u.name).Scan(&ahead)
	if err != nil {
		return nil, err
	}
	place := &Place{Position: ahead + 1, Workers: len(workers), Seconds: -1}
	for i, l := range lanes {
		if i != own && !slices.ContainsFunc(workers, func(w Worker) bool { return l.suits(&w.Machine) }) {
			continue
		}
		length, err := l.length(ctx, s.db)
		if err != nil {
			return nil, err
		}
		if place.Length += length; i == own {
			continue
		}
		turns := int64(float64(ahead) * l.weight / lanes[own].weight)
		if i < own {
			turns++
		}
		place.Position += min(turns, length)
	}
	if len(workers) > 0 {
		mean, err := meanSeconds(ctx, s.db)
		if err != nil {
			return nil, err
		}
		// The builds that hold the workers now are half done, on average.
		place.Seconds = int64(mean * (float64(place.Position) - 0.5) / float64(len(workers)))
	}
	return place, nil
}

func meanSeconds(ctx context.Context, q db.Querier) (mean float64, err error) {
	err = q.Row(ctx, `SELECT COALESCE(AVG(ended - started), 60) FROM builds WHERE ended > $1 AND worker <> ''`,
		time.Now().Add(-24*time.Hour).Unix()).Scan(&mean)
	return mean, err
}
