package staging

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/request"
)

// State is where a staging project stands. The values are OBS's.
type State string

// The states.
const (
	Accepting    State = "accepting"
	Empty        State = "empty"
	Unacceptable State = "unacceptable"
	Building     State = "building"
	Failed       State = "failed"
	Testing      State = "testing"
	InReview     State = "review"
	Acceptable   State = "acceptable"
)

// Forcible reports whether force gets past a state. It never gets past a missing review.
func (s State) Forcible() bool { return s == Building || s == Failed || s == Testing }

// rank orders causes: the first decides the state.
type rank int

const (
	badRequest rank = iota
	openBuild
	badBuild
	openCheck
	badCheck
	openReview
)

var stateOf = [...]State{badRequest: Unacceptable, openBuild: Building, badBuild: Failed, openCheck: Testing, badCheck: Failed, openReview: InReview}

// Cause is one thing that keeps a staging project from being acceptable.
type Cause struct {
	// State is the one that it leads to by itself.
	State State
	// Text is a clause.
	Text string
	// Request, Build and URL say what it is about, as far as they are set.
	Request int64
	Build   build.Ref
	URL     string
	// HasLog says that Build has failed, and so has a log to look at.
	HasLog bool

	rank rank
}

func (p *Project) blame(r rank, c Cause, format string, args ...any) {
	c.State, c.rank, c.Text = stateOf[r], r, fmt.Sprintf(format, args...)
	p.Causes = append(p.Causes, c)
}

// judge sets the causes and the state.
func (p *Project) judge() {
	if len(p.Requests)+len(p.hidden) == 0 {
		p.State = Empty
		return
	}
	for _, r := range p.hidden {
		p.judgeRequest(r)
	}
	for i := range p.Causes {
		p.Causes[i] = Cause{State: p.Causes[i].State, rank: p.Causes[i].rank, Text: "a request that is hidden from you is not ready"}
	}
	p.Causes = slices.Compact(p.Causes)
	for _, r := range p.Requests {
		p.judgeRequest(r)
	}
	for _, r := range p.Untracked {
		p.blame(badRequest, Cause{Request: r.ID}, "request %d waits for this project's review but is not staged here: stage it, or close that review", r.ID)
	}
	for _, at := range p.Builds {
		p.judgeBuilds(at)
	}
	for _, report := range p.Reports {
		for _, c := range report.Checks {
			p.judgeCheck(Cause{}, c, placeName(report.Subject))
		}
	}
	slices.SortStableFunc(p.Causes, func(a, b Cause) int { return cmp.Compare(a.rank, b.rank) })
	if p.State = Acceptable; len(p.Causes) > 0 {
		p.State = p.Causes[0].State
	}
}

// placeName names the repository or the architecture that a report is on.
func placeName(of check.Subject) string {
	if of.Arch == "" {
		return "published in " + of.Repository
	}
	return "built in " + of.Repository + "/" + of.Arch
}

func (p *Project) judgeRequest(r Request) {
	about := Cause{Request: r.ID}
	if r.Obsolete() {
		if r.SupersededBy != 0 {
			p.blame(badRequest, about, "request %d is superseded by request %d: unstage it", r.ID, r.SupersededBy)
		} else {
			p.blame(badRequest, about, "request %d is %s: unstage it", r.ID, r.State)
		}
		return
	}
	for _, name := range r.Altered {
		p.blame(badRequest, about, "%s has been changed here, and is no longer what request %d submits: stage that again", name, r.ID)
	}
	for _, c := range r.Checks.Unmet() {
		p.judgeCheck(about, c, fmt.Sprint("request ", r.ID))
	}
	for _, v := range r.Awaited {
		p.blame(openReview, about, "request %d waits for the review of %s", r.ID, v.By)
	}
}

func (p *Project) judgeCheck(about Cause, c check.Check, on string) {
	switch about.URL = c.URL; {
	case c.State == check.Pending:
		p.blame(openCheck, about, "the check %s (%s)", c.Standing(), on)
	case c.State.Failed():
		p.blame(badCheck, about, "the check %s (%s)", c.Standing(), on)
	}
}

// Busy reports whether a target of a staging project has yet to come to rest.
func Busy(at build.Progress) bool {
	return at.Dirty || at.Disabled || at.Code == "building" || at.Code == "publishing"
}

// Broken returns the setbacks that count against a staging project. What is unresolvable may yet
// be mended by a build, and what fails in the target too is not the requests' doing.
func Broken(at build.Progress) []build.Setback {
	return slices.DeleteFunc(slices.Clone(at.Setbacks), func(b build.Setback) bool {
		return b.Old || b.Code == plan.Unresolvable && at.Left > 0
	})
}

func (p *Project) judgeBuilds(at build.Progress) {
	ref, where := build.Ref{Project: p.Name, Repository: at.Repository, Arch: at.Arch}, at.Repository+"/"+at.Arch
	switch about := (Cause{Build: ref}); {
	case at.Disabled:
		p.blame(openBuild, about, "building is disabled for %s", where)
	case at.Left > 0:
		p.blame(openBuild, about, "%s has %d of %d left to build", where, at.Left, at.Left+at.Done)
	case at.Code == "publishing":
		p.blame(openBuild, about, "%s is being published", where)
	case Busy(at):
		p.blame(openBuild, about, "%s is being planned", where)
	case at.Code == "broken":
		p.blame(badBuild, about, "%s is broken: %s", where, at.Details)
	}
	for _, b := range Broken(at) {
		ref.Unit = b.Unit
		text := fmt.Sprintf("%s is %s in %s", b.Unit, b.Code, where)
		if b.Code == plan.Failed {
			text = fmt.Sprintf("%s has failed in %s", b.Unit, where)
		}
		if b.Details != "" {
			text += ": " + b.Details
		}
		p.blame(badBuild, Cause{Build: ref, HasLog: b.Code == plan.Failed}, "%s", text)
	}
}

// Percent says how far the project is through its state: by builds, checks or reviews. It is -1
// for a state that has no progress.
func (p *Project) Percent() int {
	var done, all int
	count := func(ok bool) {
		if all++; ok {
			done++
		}
	}
	switch p.State {
	case Building:
		for _, at := range p.Builds {
			done, all = done+at.Done, all+at.Done+at.Left
		}
	case Testing:
		for _, report := range p.Checks() {
			for _, c := range report.Checks {
				count(c.State != check.Pending)
			}
		}
	case InReview:
		for _, r := range p.Requests {
			for _, v := range r.Reviews {
				if v.By != reviewerFor(p.project) && v.State != request.StateObsoleted {
					count(v.State == request.StateAccepted)
				}
			}
		}
	default:
		return -1
	}
	return min(99, 100*done/max(all, 1))
}

// Checks returns the reports that count: all on its repositories, and the required checks of its requests.
func (p *Project) Checks() []check.Report {
	all := slices.Clone(p.Reports)
	for _, r := range p.Requests {
		report := r.Checks
		if report.Checks = slices.DeleteFunc(slices.Clone(report.Checks), func(c check.Check) bool { return !c.Required }); len(report.Checks) > 0 {
			all = append(all, report)
		}
	}
	return all
}

// Forcible reports whether force is what accepting the project takes, and enough.
func (p *Project) Forcible() bool {
	return p.State.Forcible() && !slices.ContainsFunc(p.Causes, func(c Cause) bool { return !c.State.Forcible() })
}
