package staging_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/staging"
)

// walk is a seeded run of operations, of which many are refused.
type walk struct {
	*scene
	random *rand.Rand
	ids    []int64
	// done counts the operations that were carried out, by name.
	done map[string]int
	log  []string
}

func pick[T any](w *walk, among ...T) T { return among[w.random.IntN(len(among))] }

func testRandomOperations(c *scene) {
	steps, seed := 800, uint64(1)
	if strings.Contains(c.t.Name(), "postgres") {
		steps, seed = 120, 2
	}
	w := &walk{scene: c, random: rand.New(rand.NewPCG(seed, 6)), done: map[string]int{}}
	for _, group := range []string{"day", "night"} {
		c.must(admin, "PUT /group/"+group, "<group><title>"+group+"</title></group>")
	}
	for range steps {
		w.step()
		w.verify()
	}
	for _, name := range []string{"stage", "unstage", "exclude", "accept", "decide"} {
		if w.done[name] == 0 {
			c.t.Errorf("%s was never carried out: %v", name, w.done)
		}
	}
}

func (w *walk) step() {
	if len(w.ids) < 3 || w.random.IntN(12) == 0 {
		w.ids = append(w.ids, w.submit(pick(w, "plum", "fig", "lime", "pear", "date")))
		return
	}
	recent := w.ids[max(0, len(w.ids)-6):]
	id, other, into, group := pick(w, recent...), pick(w, recent...), pick(w, "A", "B"), pick(w, "day", "night")
	by := pick(w, "by_group=managers", "by_group="+group, "by_project=$"+into, "by_user=alice")
	type operation struct {
		weight           int
		name, line, body string
	}
	var choices []operation
	for _, o := range []operation{
		{8, "stage", "POST $W/" + into + "/staged_requests" + pick(w, "", "?remove_exclusion=1"), named(id, pick(w, id, other))},
		{4, "unstage", "DELETE $W/staged_requests", named(id)},
		{3, "exclude", "POST $W/excluded_requests", excluding(id, "Later")},
		{2, "readmit", "DELETE $W/excluded_requests", named(id)},
		{4, "accept", "POST $W/" + into + "/accept", ""},
		{3, "decide", w.review(id, "changestate&newstate="+pick(w, "declined", "revoked", "accepted&force=1", fmt.Sprint("superseded&superseded_by=", other))), ""},
		{4, "reopen", w.review(id, "changestate&newstate=new"), ""},
		{1, "approve", w.review(id, "approve"), ""},
		{1, "ask", w.review(id, "addreview&"+by), ""},
		{5, "review", w.review(id, "changereviewstate&"+by+"&newstate="+pick(w, "accepted", "accepted", "declined", "new")), ""},
		{1, "delete", "DELETE /source/$" + into, ""},
		{3, "add", "POST $W/staging_projects", "<workflow><staging_project>$" + into + "</staging_project></workflow>"},
		{1, "appoint", "PUT $W/workflow", `<workflow managers="` + pick(w, group, "managers") + `"/>`},
		{1, "group", pick(w, "PUT", "DELETE") + " /group/" + group, "<group><title>" + group + "</title></group>"},
	} {
		choices = append(choices, slices.Repeat([]operation{o}, o.weight)...)
	}
	o := pick(w, choices...)
	answer := w.Try(admin, w.fill(o.line), w.fill(o.body))
	w.log = append(w.log, fmt.Sprint(answer.Status, " ", o.line, " ", o.body))
	if answer.Status == http.StatusOK {
		w.done[o.name]++
	} else if answer.Status >= http.StatusInternalServerError {
		w.fail("%s", answer.Body)
	}
}

func (w *walk) fail(format string, args ...any) {
	w.t.Helper()
	w.t.Fatalf("%s\nafter:\n%s", fmt.Sprintf(format, args...), strings.Join(w.log[max(0, len(w.log)-15):], "\n"))
}

// verify holds that each pending request has one place, and waits only for reviewers who exist.
func (w *walk) verify() {
	ctx, places := w.t.Context(), map[int64][]string{}
	backlog, _, err := w.Stagings.Backlog(ctx, account.System, w.target, 0, 1000)
	w.Check(err)
	excluded, _, err := w.Stagings.Excluded(ctx, account.System, w.target, 0, 1000)
	w.Check(err)
	for name, list := range map[string][]staging.Waiting{"backlog": backlog, "excluded": excluded} {
		for _, r := range list {
			places[r.ID] = append(places[r.ID], name)
		}
	}
	names, err := w.Stagings.Names(ctx, account.System, w.target)
	w.Check(err)
	for _, name := range names {
		w.verifyProject(name, places)
	}
	all, err := w.Requests.ReadMany(ctx, w.DB, w.ids, 1)
	w.Check(err)
	for _, r := range all {
		if at := places[r.ID]; r.State.Pending() && len(at) != 1 || len(at) > 1 || r.State == request.StateAccepted && len(at) > 0 {
			w.fail("request %d is %s, and in %v", r.ID, r.State, at)
		}
		if r.State.Pending() {
			w.verifyReviews(r, names)
		}
	}
}

func (w *walk) verifyProject(name string, places map[int64][]string) {
	p, err := w.Stagings.Project(w.t.Context(), account.System, w.target, name)
	w.Check(err)
	var want []string
	for _, r := range p.Requests {
		places[r.ID], want = append(places[r.ID], name), append(want, staging.PackageOf(r.Request))
	}
	got, err := w.Projects.ListPackages(w.t.Context(), account.System, name, false)
	w.Check(err)
	if slices.Sort(want); !slices.Equal(got, want) || p.State == staging.Accepting {
		w.fail("%s is %s, with the packages %v for the requests on %v", name, p.State, got, want)
	}
}

func (w *walk) verifyReviews(r *request.Request, stagings []string) {
	open := 0
	for _, v := range r.Reviews {
		switch {
		case v.State == request.StateDeclined, v.State == request.StateSuperseded:
			w.fail("request %d is pending with a review that is %s", r.ID, v.State)
		case v.State != request.StateNew:
			continue
		case v.By.Project != "" && !slices.Contains(stagings, v.By.Project), v.By.Group != "" && w.Accounts.CheckGroup(w.t.Context(), w.DB, v.By.Group) != nil:
			w.fail("request %d waits for %s, which is gone", r.ID, v.By)
		}
		open++
	}
	if open > 0 != (r.State == request.StateReview) {
		w.fail("request %d is %s with %d open reviews", r.ID, r.State, open)
	}
}
