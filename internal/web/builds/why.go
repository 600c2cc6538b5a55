package builds

import (
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// maxListed bounds each list of an explanation, and each kind of a binary's dependencies.
const maxListed = 200

var whyTemplate = ui.Parse(files, "why.html")

type whyPage struct {
	Page
	// Why is nil for those who may not read the sources.
	Why *build.Explanation
	// Binary is the package whose place in the root was asked about.
	Binary string
	// Cut says that a list goes on.
	Cut bool
}

var meanings = map[plan.Code]string{
	plan.Succeeded:    "The last build succeeded, and nothing has changed since that calls for another.",
	plan.Failed:       "The last build failed. It is tried again when the sources or the build root change, or on a rebuild.",
	plan.Unresolvable: "No build root can be put together from the repository's path.",
	plan.Broken:       "It cannot be built until the sources or the repository are mended.",
	plan.Blocked:      "It waits for something that its build root needs, and starts by itself.",
	plan.Scheduled:    "It is ready, and waits for a worker.",
	plan.Building:     "A worker is building it.",
	plan.Finished:     "The build has ended, and its outcome is being recorded.",
	plan.Disabled:     "A flag of the package or its project turns building off here.",
	plan.Excluded:     "It has no recipe for this repository and architecture, or the recipe or the config leaves them out.",
	plan.Locked:       "A lock keeps its results as they are.",
	build.Unknown:     "It has not been looked at yet. That takes a moment.",
}

// Meaning says what the state is in general.
func (p *whyPage) Meaning() string { return meanings[p.Row.Code] }

// Rooted reports whether the unit's root can be put together, so that what has no chain is not in it.
func (p *whyPage) Rooted() bool {
	return p.Why.Due != nil || slices.Contains([]plan.Code{plan.Succeeded, plan.Failed, plan.Scheduled, plan.Building, plan.Finished}, p.Row.Code)
}

// Waited returns the row of a unit that is waited for.
func (*whyPage) Waited(w build.Wait) Row { return Row{Ref: w.Ref, Code: w.Code} }

func showWhy(c *ui.Call) (err error) {
	p := &whyPage{Binary: strings.TrimSpace(c.Param("binary"))}
	if p.Page, err = UnitPage(c, "Why"); err != nil {
		return err
	}
	if !p.At.Sources {
		return c.Render(whyTemplate, p)
	}
	r := p.Row
	all, err := c.Builds.Why(c.Ctx, c.Actor, r.Project, build.Filter{Packages: []string{r.Unit}, Repositories: []string{r.Repository}, Archs: []string{r.Arch}}, p.Binary)
	if err != nil {
		return err
	}
	p.Why = &build.Explanation{}
	for i := range all {
		if all[i].Unit == r.Unit {
			p.Why = &all[i]
		}
	}
	p.bound()
	return c.Render(whyTemplate, p)
}

func (p *whyPage) bound() {
	e := p.Why
	cut(&e.Problems, &p.Cut)
	cut(&e.WaitsFor, &p.Cut)
	cut(&e.Cycle, &p.Cut)
	cut(&e.Inexact, &p.Cut)
	cut(&e.Warnings, &p.Cut)
	if e.Due != nil {
		cut(&e.Due.Changes, &p.Cut)
	}
	if e.Last != nil {
		cut(&e.Last.Changes, &p.Cut)
	}
}

func cut[T any](list *[]T, was *bool) {
	if len(*list) > maxListed {
		*list, *was = (*list)[:maxListed], true
	}
}
