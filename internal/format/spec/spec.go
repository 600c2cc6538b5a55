// Package spec reads what an RPM spec file needs in order to be built, and says whether
// that answer is exact.
package spec

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
)

// Limits on a spec file.
const (
	// MaxSize bounds the file, and each file that it includes or loads.
	MaxSize = 16 << 20
	// MaxEntries bounds its packages, sources, dependencies, architectures and "#!" lines together.
	MaxEntries = 100_000
	// MaxReasons bounds Spec.Inexact. Further reasons are left out.
	MaxReasons = 20
)

// The directories in which a spec is taken to be built.
const (
	TopDir    = job.Home + "/rpmbuild"
	SourceDir = TopDir + "/SOURCES"
)

// Spec is what a spec file says. In a guess, whatever has a percent sign was not evaluated.
type Spec struct {
	Name, Version, Release string
	// Packages names the main package and the subpackages.
	Packages []string
	// BuildRequires and BuildConflicts each hold one dependency, without repeats.
	BuildRequires, BuildConflicts []string
	Restrictions
	// Sources are the sources and the patches.
	Sources []Source
	// Directives are OBS's "#!" lines.
	Directives []Directive
	// Included names the files that %include and %load read.
	Included []string
	// Inexact lists, each with its line, what only the distribution's rpm can evaluate and
	// may change the name, the version, the build requirements or the restrictions.
	Inexact []string
	// RestrictionsExact says that none of that can lift a restriction or add one.
	RestrictionsExact bool
}

// Restrictions say where a spec is built.
type Restrictions struct {
	ExclusiveArch, ExcludeArch, ExclusiveOS, ExcludeOS, BuildArch []string
}

// Source is a file that a Source or Patch tag names.
type Source struct {
	// Name is the file's name among the package's files.
	Name string
	Line int
	// Needed says that rpmbuild is certain to ask for a file of that name.
	Needed bool
}

// Directive is a line such as "#!BuildIgnore: plum".
type Directive struct {
	Name, Argument string
	Line           int
	// Exact says that the line certainly counts, with that argument.
	Exact bool
}

// Is reports whether the directive has a name, in whatever case.
func (d Directive) Is(name string) bool { return strings.EqualFold(d.Name, name) }

// Options are a spec's surroundings.
type Options struct {
	// Macros are those in force at the first line.
	Macros *rpmmacro.Base
	// Flavor replaces @BUILD_FLAVOR@.
	Flavor string
	// Open, if set, reads one of the package's files for %include and %load.
	Open func(name string) (string, error)
}

// Prepare returns a file's text as it is read and built: with the flavor filled in, and
// without a byte order mark or CRLF.
func Prepare(text, flavor string) (string, error) {
	if len(text) > MaxSize {
		return "", fmt.Errorf("the file is larger than the limit of %d MiB", MaxSize>>20)
	}
	if strings.HasPrefix(text, "\xed\xab\xee\xdb") {
		return "", errors.New("this is an RPM package, and not a spec file")
	}
	text, err := rpmmacro.Normalize(text)
	const placeholder = "@BUILD_FLAVOR@"
	if len(flavor) > len(placeholder) && len(text)+strings.Count(text, placeholder)*len(flavor) > MaxSize {
		return "", fmt.Errorf("with its flavor the file is larger than the limit of %d MiB", MaxSize>>20)
	}
	return strings.ReplaceAll(text, placeholder, flavor), err
}

// Parse reads a spec file. It fails only where rpm is certain to fail, or at a limit.
func Parse(text string, o Options) (*Spec, error) {
	text, err := Prepare(text, o.Flavor)
	if err != nil {
		return nil, err
	}
	macros := o.Macros.NewContext()
	macros.Set("_topdir", TopDir, rpmmacro.Doubt{})
	macros.Set("_sourcedir", SourceDir, rpmmacro.Doubt{})
	var included []string
	macros.Open = func(name string) (string, error) {
		dir, name := path.Split(name)
		if o.Open == nil || dir != "" && dir != SourceDir+"/" {
			return "", rpmmacro.ErrElsewhere
		}
		text, err := o.Open(name)
		if err != nil {
			return "", err
		}
		if !slices.Contains(included, name) {
			included = append(included, name)
		}
		return Prepare(text, o.Flavor)
	}
	p := newParser(macros, false)
	if err = p.read(text); errors.Is(err, errAgain) {
		p = newParser(macros, true)
		err = p.read(text)
	}
	if err != nil {
		return nil, err
	}
	p.Included = included
	return p.Spec, nil
}

// Excludes says why a build for a processor is ruled out, or returns "". natives are the
// architectures that the processor can build.
func (r Restrictions) Excludes(cpu string, natives []string) string {
	has := func(list []string, names ...string) bool {
		return slices.ContainsFunc(list, func(entry string) bool {
			return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(entry, name) })
		})
	}
	switch {
	case has(r.ExcludeArch, cpu):
		return "ExcludeArch names " + cpu
	case len(r.ExclusiveArch) > 0 && !has(r.ExclusiveArch, cpu):
		return "ExclusiveArch does not name " + cpu
	case has(r.ExcludeOS, "linux"):
		return "ExcludeOS names linux"
	case len(r.ExclusiveOS) > 0 && !has(r.ExclusiveOS, "linux"):
		return "ExclusiveOS does not name linux"
	case len(r.BuildArch) > 0 && !has(r.BuildArch, "noarch", cpu) && !has(r.BuildArch, natives...):
		return "BuildArch does not name " + cpu
	}
	return ""
}
