package spec

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
	"github.com/packhouse-build/packhouse/internal/format/spec"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// defaultMacros make a build repeatable. The configuration's macros follow, and so overrule them.
const defaultMacros = `%_buildhost packhouse
%source_date_epoch_from_changelog 0
%use_source_date_epoch_as_buildtime 1
%clamp_mtime_to_source_date_epoch 1
%build_mtime_policy clamp_to_source_date_epoch
%_srcdefattr (-,root,root)
%autochangelog %{nil}
` + rpmmacro.ArchLists

// debugSection makes rpm before 4.20, which has no %builddir, add the debuginfo package.
// Red Hat's and SUSE's macros have their own way.
const debugSection = `%install %{!?builddir:%{!?__debug_package:%{?buildsubdir:%{debug_package}}}}\
%%install\
%{nil}
`

// macroFile returns ~/.rpmmacros.
func (s *source) macroFile(b recipe.Build) string {
	c := s.in.Config
	text := defaultMacros + "%autorelease(e:s:pb:n) " + strings.ReplaceAll(cmp.Or(b.Release, "0"), "<SPEC_REL>", "1") + "\n"
	if !b.DebugInfo {
		return text + c.Macros + "\n%_enable_debug_packages 0\n%debug_package %{nil}\n"
	}
	text += "%_enable_debug_packages 1\n%_build_create_debug 1\n"
	if !slices.ContainsFunc([]string{"fedora", "rhel", "suse_version"}, c.MacroBase().Has) {
		text += debugSection
	}
	return text + c.Macros
}

// rcFile returns ~/.rpmrc, which alone can set %optflags.
func (s *source) rcFile(b recipe.Build) string {
	c := s.in.Config
	if c.Optflags == "" {
		return ""
	}
	flags := c.Optflags
	if b.DebugInfo {
		flags += " -g"
	}
	return fmt.Sprintf("optflags: %s %s\n", c.CPU(), flags)
}

// rewrite adds to files the spec and what it includes, as they are built. It returns the spec.
func (s *source) rewrite(files map[string][]byte, b recipe.Build) (string, error) {
	release := releaser(s.in.Config.Release, b.Release)
	for _, name := range s.Included {
		original, err := s.prepared(name)
		if err != nil {
			return "", err
		}
		files[spec.SourceDir+"/"+name] = []byte(spec.ReplaceRelease(original, release))
	}
	text, err := spec.Prepare(s.text, s.in.Flavor)
	if err != nil {
		return "", fmt.Errorf("%s: %w", s.in.File, err)
	}
	text = spec.ReplaceRelease(text, release)
	if name := s.changesFile(); name != "" {
		changes, err := s.prepared(name)
		if err != nil {
			return "", err
		}
		entries, err := spec.Changelog(changes)
		if err != nil {
			return "", fmt.Errorf("%s: %w", name, err)
		}
		if entries != "" {
			text = spec.ReplaceChangelog(text, entries)
		}
	}
	files[spec.SourceDir+"/"+s.in.File] = []byte(text)
	return text, nil
}

func (s *source) prepared(name string) (string, error) {
	text, err := s.readFile(name)
	if err != nil {
		return "", err
	}
	if text, err = spec.Prepare(text, s.in.Flavor); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}

// changesFile returns NAME.changes for NAME.spec or NAME-ANYTHING.spec, or "". A Debian
// upload's .changes has no such name.
func (s *source) changesFile() string {
	for name := strings.TrimSuffix(s.in.File, ".spec"); name != ""; name = name[:max(strings.LastIndexByte(name, '-'), 0)] {
		if s.has(name + ".changes") {
			return name + ".changes"
		}
	}
	if s.has(s.Name + ".changes") {
		return s.Name + ".changes"
	}
	return ""
}

var releasePlaceholder = regexp.MustCompile(`<RELEASE\d*>`)

// releaser returns the function that makes the build's release of a spec's own.
func releaser(template, release string) func(string) string {
	commits, builds := counters(template, release)
	fill := strings.NewReplacer("<CI_CNT>", commits, "<B_CNT>", builds, "<SPEC_REL>", "")
	return func(old string) string {
		switch {
		case releasePlaceholder.MatchString(old):
			return fill.Replace(releasePlaceholder.ReplaceAllLiteralString(old, cmp.Or(release, "0")))
		case release == "" || strings.Contains(old, "<CI_CNT>") || strings.Contains(old, "<B_CNT>"):
			return fill.Replace(old)
		}
		return strings.ReplaceAll(release, "<SPEC_REL>", old)
	}
}

// counters finds in a release the numbers that were put into its template.
func counters(template, release string) (commits, builds string) {
	commits, builds = "0", "0"
	pattern := strings.NewReplacer("<CI_CNT>", `(?P<commits>\d+)`, "<B_CNT>", `(?P<builds>\d+)`).
		Replace(regexp.QuoteMeta(cmp.Or(template, "<CI_CNT>.<B_CNT>")))
	re, err := regexp.Compile("^" + pattern)
	if err != nil {
		return commits, builds
	}
	for i, number := range re.FindStringSubmatch(release) {
		switch re.SubexpNames()[i] {
		case "commits":
			commits = number
		case "builds":
			builds = number
		}
	}
	return commits, builds
}
