package build

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// edge says that a unit aggregates another, or all of a target if origin has no Unit.
type edge struct {
	unit   string
	origin Ref
	// by is nil in an edge that was read from the database.
	by *obsxml.Aggregate
}

// edgesOf returns what an aggregate follows in a target, the one whose files count first.
// It stops at one more than maxEdges.
func (st *setting) edgesOf(r *parsed) (edges []edge) {
	for i := range r.tree.aggregate.Aggregates {
		a := &r.tree.aggregate.Aggregates[i]
		if a.Arch != "" && a.Arch != st.Arch {
			continue
		}
		units := a.Packages
		if len(units) == 0 {
			units = []string{""}
		}
		for _, repository := range a.From(st.Repository) {
			for _, unit := range units[:min(len(units), maxEdges+1-len(edges))] {
				edges = append(edges, edge{r.unit, Ref{a.Project, repository, cmp.Or(a.SourceArch, st.Arch), unit}, a})
			}
		}
	}
	return edges
}

// maxEdges bounds the origins of one aggregate in one target, and the aggregates behind it.
const maxEdges = obsxml.MaxAggregateNames

func findEdges(ctx context.Context, q db.Querier, condition string, args ...any) ([]edge, error) {
	return db.All(ctx, q, func(e *edge) []any {
		return []any{&e.unit, &e.origin.Project, &e.origin.Repository, &e.origin.Arch, &e.origin.Unit}
	}, `SELECT unit, project, repository, arch, package FROM build_aggregates WHERE `+condition, args...)
}

// checkLoop refuses an aggregate that would take its own results by way of others, which
// would never end. It names none of them, as they may be hidden.
func (s *Service) checkLoop(ctx context.Context, self Ref, edges []edge) error {
	var due []Ref
	seen := map[Ref]bool{}
	follow := func(e edge) {
		if !seen[e.origin] {
			seen[e.origin], due = true, append(due, e.origin)
		}
	}
	for _, e := range edges {
		follow(e)
	}
	for i := 0; i < len(due); i++ {
		if len(due) > 2*maxEdges {
			return fault.TooLarge("too_many_aggregates", "more than %d aggregates lead here", maxEdges)
		}
		at := due[i]
		next, err := findEdges(ctx, s.db, `target = (SELECT t.id FROM build_targets t JOIN projects p ON p.id = t.project
			WHERE p.name = $1 AND t.repository = $2 AND t.arch = $3) AND (unit = $4 OR $5)`, at.Project, at.Repository, at.Arch, at.Unit, at.Unit == "")
		if err != nil {
			return err
		}
		for _, e := range next {
			if at.Unit = e.unit; at == self {
				continue
			}
			if e.origin == self || e.origin == self.whole() {
				return fault.Invalid("aggregate_loop", "it aggregates itself by way of other aggregates")
			}
			follow(e)
		}
	}
	return nil
}

// saveEdges notes what a target's aggregates follow. If that is new, it is planned once more,
// since an origin that has just changed could not tell it.
func saveEdges(ctx context.Context, tx *db.Tx, t *target, edges []edge) error {
	stored, err := findEdges(ctx, tx, `target = $1`, t.ID)
	if err != nil {
		return err
	}
	wanted := map[edge]bool{}
	for _, e := range edges {
		wanted[edge{unit: e.unit, origin: e.origin}] = true
	}
	if len(stored) == len(wanted) && !slices.ContainsFunc(stored, func(e edge) bool { return !wanted[e] }) {
		return nil
	}
	if err := tx.Exec(ctx, `DELETE FROM build_aggregates WHERE target = $1`, t.ID); err != nil {
		return err
	}
	for e := range wanted {
		err := tx.Exec(ctx, `INSERT INTO build_aggregates (target, unit, project, repository, arch, package) VALUES ($1, $2, $3, $4, $5, $6)`,
			t.ID, e.unit, e.origin.Project, e.origin.Repository, e.origin.Arch, e.origin.Unit)
		if err != nil {
			return err
		}
	}
	// A loop may have closed or opened, which the others in it have to hear.
	_, err = tick(ctx, tx, t.ID)
	return errors.Join(err, t.ask(ctx, tx))
}

// tellAggregates has those who aggregate from a target planned, if any of its units has changed.
func tellAggregates(ctx context.Context, tx *db.Tx, t *target) error {
	changed, err := tx.Change(ctx, `UPDATE build_targets SET told = clock + reset WHERE id = $1 AND told <> clock + reset`, t.ID)
	if err != nil || changed == 0 {
		return err
	}
	return askWhere(ctx, tx, `id IN (SELECT a.target FROM build_aggregates a WHERE a.project = $1 AND a.repository = $2 AND a.arch = $3)`,
		t.Project, t.Repository, t.Arch)
}
