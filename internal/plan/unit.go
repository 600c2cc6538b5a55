// Package plan decides, for each package of one repository and architecture, whether it is
// to be built, and why or why not. It knows nothing but its arguments.
package plan

import (
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Code is a package's state, in OBS's words.
type Code string

// The states of a package.
const (
	Succeeded    Code = "succeeded"
	Failed       Code = "failed"
	Unresolvable Code = "unresolvable"
	Broken       Code = "broken"
	Blocked      Code = "blocked"
	Scheduled    Code = "scheduled"
	Building     Code = "building"
	// Finished is a build that has ended, before the next plan.
	Finished Code = "finished"
	Disabled Code = "disabled"
	Excluded Code = "excluded"
	Locked   Code = "locked"
)

// Pending reports whether a package in that state may soon have new results.
func (c Code) Pending() bool {
	return c == Blocked || c == Scheduled || c == Building || c == Finished
}

// Cause is why a build is due, in OBS's words.
type Cause string

// The causes of a build.
const (
	NewBuild     Cause = "new build"
	SourceChange Cause = "source change"
	Requested    Cause = "rebuild triggered"
	ConfigChange Cause = "config change"
	MetaChange   Cause = "meta change"
	CounterSync  Cause = "rebuild counter sync"
)

// Recipe is a parsed recipe. It is immutable: a Planner reuses its work for the same pointer.
type Recipe struct {
	// Source identifies the sources, the recipe among them, and the flavor.
	Source string
	Info   *recipe.Info
	// Tools are required besides, such as a compiler cache.
	Tools []string
	// Place is the name of the project or the repository, if the result depends on them.
	Place string
	// AskedIn is the key of the root whose own tools gave Info, if any did.
	AskedIn string
}

// Unit is one thing to build: a package, or one flavor of it.
type Unit struct {
	Name string
	// Fixed, with Details, is a state that dependencies have no bearing on.
	Fixed   Code
	Details string
	// Recipe is nil only if Fixed is set.
	Recipe *Recipe
	// Yields names the binaries that its next build would give to other builds.
	Yields []string
	// Request counts the rebuilds that users have asked for.
	Request int64
	// OnlyIfLocal excludes it unless its root has a package of this repository.
	OnlyIfLocal bool
	// Baseline, in a trial, is the Outlook of its root in the base. It then takes the place of
	// OnlyIfLocal: the unit is excluded unless its root here differs.
	Baseline string
	// SyncTag names the group with which it shares a build counter, and Behind says that its own lags.
	SyncTag string
	Behind  bool
	// Seconds is how long its last build took.
	Seconds int64

	// Running is what a build in progress was started for.
	Running *Stamp
	// Last is what the last finished build was started for; Outcome and Failure say how it ended.
	Last    *Stamp
	Outcome Code
	Failure string
}

// Stamp is what a build is started for. A unit is up to date while a new stamp would equal
// that of its last build, as far as the repository's rebuild mode cares.
type Stamp struct {
	Source, Config string
	// Content covers what the packages of the root contain, and Origin the sources that
	// they come from. Neither covers Support packages or the unit's own.
	Content, Origin string
	Request         int64
	// Epoch covers all that the unit's cycle depends on outside itself, and Round counts
	// the unit's builds within that epoch.
	Epoch string
	Round int
}

// Decision is the plan for one unit.
type Decision struct {
	Code    Code
	Details string
	// Outdated says that the running build is of no use any more.
	Outdated bool
	// Cycle names the units that can trigger each other, by dependencies or a shared counter.
	Cycle []string

	// The rest is set where a build is due, also while it is blocked.
	Cause Cause
	Stamp Stamp
	// Key is Inputs.Key.
	Key string
	// Probe says that the root is incomplete, and serves to ask what the recipe needs.
	Probe bool
	// Chain is how many seconds of building depend on this build, its own included.
	Chain int64
}
