package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/spec"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

const cacheDir = job.Home + "/.ccache"

// Script runs rpmbuild on the spec, with its release and changelog filled in. If the spec is
// inexact, a step before that asks the root's rpm what it needs.
func (Kind) Script(in recipe.Input, b recipe.Build) (*job.Script, error) {
	s, err := load(in)
	if err != nil {
		return nil, err
	}
	script := &job.Script{
		SourceDir: spec.SourceDir,
		Files:     map[string][]byte{job.Home + "/.rpmmacros": []byte(s.macroFile(b))},
		Outputs:   []string{spec.TopDir + "/RPMS/*/*.rpm", spec.TopDir + "/SRPMS/*.rpm"},
	}
	if rc := s.rcFile(b); rc != "" {
		script.Files[job.Home+"/.rpmrc"] = []byte(rc)
	}
	text, err := s.rewrite(script.Files, b)
	if err != nil {
		return nil, err
	}
	if notes := s.notes(); len(notes) > 0 {
		script.Steps = append(script.Steps, job.Step{Title: "Notes on the recipe", Args: append([]string{"printf", `%s\n`}, notes...)})
	}
	options, env := s.options(b), s.environment(b)
	if len(s.Inexact) > 0 {
		s.ask(script, text, options, env)
	}
	args := append([]string{"rpmbuild", "-ba"}, options...)
	if s.rootDiffers() {
		args = append(args, "--nodeps")
	}
	if s.flag("nochecks") {
		args = append(args, "--nocheck")
	}
	_, wantsRoot := s.directive("needsrootforbuild")
	script.Steps = append(script.Steps, job.Step{
		Title: "Building the packages", Args: append(args, spec.SourceDir+"/"+in.File), Dir: spec.SourceDir, Env: env,
		AsRoot: wantsRoot && s.flag("allowrootforbuild"),
	})
	if b.CCache {
		script.Cache = cacheDir
	}
	return script, nil
}

func (s *source) flag(name string) bool {
	_, ok := s.in.Config.BuildFlag(name)
	return ok
}

// rootDiffers reports whether the root may on purpose lack what the spec requires, as rpm's
// database sees it. Otherwise rpmbuild checks the resolver's work.
func (s *source) rootDiffers() bool {
	c := s.in.Config
	if c.BinaryType == pkginfo.Deb || slices.ContainsFunc(s.Directives, func(d spec.Directive) bool { return d.Is("BuildIgnore") }) {
		return true
	}
	if len(s.Inexact) > 0 {
		return len(c.Substitute) > 0
	}
	return slices.ContainsFunc(s.BuildRequires, func(text string) bool {
		name, _, _ := strings.Cut(text, " ")
		_, substituted := c.Substitute[name]
		return substituted
	})
}

// options are those of both rpmspec and rpmbuild. They overrule the configuration's macros.
func (s *source) options(b recipe.Build) []string {
	c := s.in.Config
	target := c.CPU()
	if c.Target != "" && c.BinaryType != pkginfo.Deb {
		target = c.Target
	}
	options := []string{"--target=" + target, "--define", "_topdir " + spec.TopDir, "--define", "_sourcedir " + spec.SourceDir}
	if b.DistURL != "" && !s.flag("nodisturl") {
		literal := strings.NewReplacer("%", "%%", `\`, `\\`, "\n", " ").Replace(b.DistURL)
		options = append(options, "--define", "disturl "+literal)
	}
	return options
}

func (s *source) environment(b recipe.Build) []string {
	// rpm takes a date of 0 for none.
	env := []string{"HOME=" + job.Home, fmt.Sprint("SOURCE_DATE_EPOCH=", max(b.Time.Unix(), 1))}
	switch kind, _ := s.in.Config.BuildFlag("ccachetype"); {
	case !b.CCache:
	case kind == "sccache":
		env = append(env, "SCCACHE_DIR="+cacheDir, "RUSTC_WRAPPER=sccache", "CMAKE_C_COMPILER_LAUNCHER=sccache", "CMAKE_CXX_COMPILER_LAUNCHER=sccache")
	default:
		env = append(env, "CCACHE_DIR="+cacheDir, "PATH=/usr/lib64/ccache:/usr/lib/ccache:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
	}
	return env
}

// maxNotes bounds the notes in a build's log.
const maxNotes = 20

// notes names each kind of "#!" line that has no effect.
func (s *source) notes() []string {
	var notes []string
	seen := map[string]bool{}
	for _, d := range s.Directives {
		var why string
		switch {
		case d.ShapesRoot(), d.Is("BcntSyncTag"), d.Is("needsrootforbuild") && s.flag("allowrootforbuild"):
			continue
		case d.Is("BuildConstraint") && !unevaluated(d.Argument):
			continue
		case d.Is("BuildConstraint"):
			why = ": its macros are not known before a worker is chosen"
		case d.Is("needsrootforbuild"):
			why = ` without "BuildFlags: allowrootforbuild"`
		}
		if name := strings.ToLower(d.Name); !seen[name] && len(notes) < maxNotes {
			seen[name], notes = true, append(notes, fmt.Sprintf("%s: line %d: #!%.40s has no effect%s", s.in.File, d.Line, d.Name, why))
		}
	}
	return notes
}
