package request_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/request"
)

// explain returns the plan of a query, with a line for each step.
func (s scene) explain(postgres bool, query string, args []any) string {
	ctx := s.t.Context()
	var steps []string
	s.Check(s.DB.Update(ctx, func(tx *db.Tx) (err error) {
		if !postgres {
			steps, err = db.All(ctx, tx, func(step *string) []any { return []any{new(any), new(any), new(any), step} }, `EXPLAIN QUERY PLAN `+query, args...)
			return err
		}
		// The tables are empty, so all that could read one from end to end has to be ruled out.
		if err := tx.Exec(ctx, `SET LOCAL enable_seqscan = off; SET LOCAL enable_mergejoin = off; SET LOCAL enable_hashjoin = off; SET LOCAL jit = off`); err != nil {
			return err
		}
		steps, err = db.Column[string](ctx, tx, `EXPLAIN (COSTS OFF) `+query, args...)
		return err
	}))
	return regexp.MustCompile(`\n\s+Index Cond`).ReplaceAllString(strings.Join(steps, "\n"), " Index Cond")
}

func TestUsualFiltersScanNoTable(t *testing.T) {
	const pending = `(state/@name='new' or state/@name='review') and `
	open := []request.State{request.StateNew, request.StateReview}
	scan := regexp.MustCompile(`(?m)^SCAN \w.*|.*(Seq|Index|Index Only) Scan .*on \w+( \w+)?$`)
	each(t, func(t *testing.T, s scene) {
		s.addGroup("team", "alice")
		planOf := func(f request.Filter) string {
			where, args, err := s.Requests.Condition(t.Context(), s.DB, f)
			s.Check(err)
			return s.explain(strings.HasSuffix(t.Name(), "postgres"), `SELECT COUNT(*) FROM requests r WHERE `+where, args)
		}
		for _, f := range []request.Filter{
			{States: open}, {IDs: []int64{1, 2}}, {Types: []request.Type{request.Delete}},
			{Project: "stable"}, {Project: "stable", Package: "hello", States: open},
			{Project: "stable", Subprojects: true}, {User: "alice"}, {User: "alice", Roles: []request.Role{request.AsSource}, States: open}, {Group: "team"},
			{Match: pending + `(action/target/@project='P' or action/source/@project='P') and action/@type='submit'`},
			{Match: pending + `action[source/@project='P' and source/@package='K' and target/@project='Q' and target/@package='K']`},
			{Match: `state/@who='U' or history/@who='U'`}, {Match: `@creator='U'`}, {Match: `action/target/@package='K'`},
			{Match: `review[@by_user='U' and @state='new']`}, {Match: `review/@by_group='G'`}, {Match: `review[@by_project='P' and @by_package='K']`},
		} {
			if plan := planOf(f); scan.MatchString(plan) {
				t.Errorf("%+v takes %q:\n%s", f, scan.FindString(plan), plan)
			}
		}
		if plan := planOf(request.Filter{Match: `contains(description, 'x')`}); !scan.MatchString(plan) {
			t.Errorf("the scan for a text goes unnoticed:\n%s", plan)
		}
	})
}
