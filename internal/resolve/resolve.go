// Package resolve chooses the packages of a build root.
//
// A [Pool] indexes the binaries of one repository, once. A [Solver] looks at a path of pools
// through a project configuration, and expands each [Request] into a [Root] that is closed and
// free of conflicts, or says why there is none. The result depends on the packages, the
// configuration and the request, and on the order of none of their lists.
package resolve

import (
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
)

// Request is what one recipe asks of its root.
type Request struct {
	// Name is the recipe's name, which "Prefer: NAME:PACKAGE" and "Ignore: NAME:DEPENDENCY" go by.
	Name string
	// Requires and Conflicts are in the syntax of the pools' format, already reduced to what
	// applies on their architecture.
	Requires, Conflicts []string
	// Ignores are DEPENDENCY or PACKAGE:DEPENDENCY, as in the configuration's Ignore lines.
	Ignores []string
	// Subpackages names the binary packages that the recipe builds.
	Subpackages []string
}

// Selected is one package of a root.
type Selected struct {
	Binary *pkginfo.Binary
	// Pool is the position in the solver's path of the pool that it comes from.
	Pool int
	// Preinstall says that it must be unpacked before the package manager can run.
	Preinstall bool
	// Base says that it is there for the configuration's Preinstall, Required or Support lines
	// or for Debian's Essential set, whatever else needs it.
	Base bool
	// Support says that it is there for the Support lines alone, so that its change triggers
	// no rebuild. OBS calls that notmeta.
	Support bool
}

// Problem is one reason why there is no root.
type Problem struct {
	// Message is in OBS's words, such as "nothing provides plum, needed by fig".
	Message string
	// Hint is a line that would help if added to the configuration, or is empty.
	Hint string
	// Requirement is the entry of Request.Requires that led here. It is empty where the
	// configuration did.
	Requirement string
}

// Unresolvable is the error of a request that has no root.
type Unresolvable struct {
	Problems []Problem
}

// Error joins the problems' messages.
func (u *Unresolvable) Error() string {
	messages := make([]string, len(u.Problems))
	for i, p := range u.Problems {
		messages[i] = p.Message
	}
	return strings.Join(messages, "; ")
}
