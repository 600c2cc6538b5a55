// Package recipe is the seam between the build service and the kinds of build description.
// Each kind is a package below this one. No kind runs any code of a recipe.
package recipe

import (
	"io"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/prjconf"
)

// Kind is one way to describe a build.
type Kind interface {
	// Name is the kind's Type in a project configuration, and its files' extension.
	Name() string
	// Parse says what the recipe needs. An error names the file and the cause, and makes
	// the package broken.
	Parse(in Input) (*Info, error)
	// Script says which commands build the recipe, and what they yield.
	Script(in Input, b Build) (*job.Script, error)
}

// Asker is a Kind whose Parse may be inexact. Its script then has a step with an Answer.
type Asker interface {
	// Answered returns what the recipe needs according to that step's answer.
	Answered(in Input, answer []byte) (*Info, error)
}

// File is one source file of a package.
type File struct {
	Name        string
	Size        int64
	MD5, SHA256 string
}

// Input is a recipe in its surroundings.
type Input struct {
	// File names the recipe among Files.
	File  string
	Files []File
	// Open reads one of Files.
	Open   func(name string) (io.ReadCloser, error)
	Config *prjconf.Config
	// Flavor is the multibuild flavor, if any.
	Flavor string
	// Draft says that Files may lack some that the recipe names, or have older ones. Parse
	// does not hold that against it.
	Draft bool
}

// Info is what a recipe says of itself.
type Info struct {
	Name string
	// Version is the upstream version, by which OBS counts commits.
	Version string
	// Release is the recipe's own release or revision.
	Release string
	// Subpackages names the binary packages that it builds.
	Subpackages []string
	// Requires and Conflicts are in the syntax of Config.BinaryType, and already reduced to
	// what applies on Config.Arch.
	Requires, Conflicts []string
	// Ignores are names to keep out of the root although something requires them.
	Ignores []string
	// Constraints are in the syntax of the configuration's Constraint lines.
	Constraints []string
	// SyncTag names a group of packages that share a build counter.
	SyncTag string
	// Excluded, if set, says why the recipe is not built on this architecture.
	Excluded string
	// Inexact lists, each with its line, what only the distribution's own tools can evaluate.
	Inexact []string
}

// Build is what sets one build of a recipe apart from another.
type Build struct {
	// Release is Config.Release with the counters filled in, such as "3.1".
	Release string
	DistURL string
	// Time is when the sources were committed.
	Time      time.Time
	DebugInfo bool
	CCache    bool
}
