package dsc

import (
	_ "embed" // for prepare.sh
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Directories in the root. None has the release in its name, since compilers record paths.
const (
	sourceDir  = job.Home + "/sources"
	workDir    = job.Home + "/prepare"
	buildDir   = job.Home + "/build"
	packageDir = job.Home + "/source-package"
	cacheDir   = job.Home + "/.ccache"
)

//go:embed prepare.sh
var prepareScript []byte

// plan is the input of prepare.sh, which describes the actions.
type plan struct {
	actions []byte
	files   map[string][]byte
}

func (p *plan) add(action ...string) {
	p.actions = fmt.Appendln(p.actions, strings.Join(action, "\t"))
}

// Script unpacks the sources, appends "+" and the release to their version, makes a source
// package of that version, and runs dpkg-buildpackage.
func (Kind) Script(in recipe.Input, b recipe.Build) (*job.Script, error) {
	in.Draft = false // a build needs every file
	s, err := load(in)
	if err != nil {
		return nil, err
	}
	options, err := optionsOf(in.Config)
	if err != nil {
		return nil, err
	}
	if options.noDistURL {
		b.DistURL = ""
	}
	// dpkg takes a date of 0 for none, and then uses the clock.
	b.Time = time.Unix(max(b.Time.Unix(), 1), 0).UTC()
	version := s.version + releaseSuffix(b.Release)
	_, upstream, _ := deb.SplitVersion(s.version)
	tree := buildDir + "/" + s.name + "-" + upstream

	p := &plan{files: map[string][]byte{
		workDir + "/prepare.sh": prepareScript,
		workDir + "/entry":      changelogEntry(b),
		workDir + "/fields":     s.fields(version),
	}}
	s.layout.plan(p, s, version)
	p.files[workDir+"/plan"] = p.actions

	script := &job.Script{
		SourceDir: sourceDir,
		Files:     p.files,
		Steps: []job.Step{{
			Title: "Unpacking the sources", Args: []string{"sh", "prepare.sh"}, Dir: workDir, Unpacks: true,
			Env: []string{
				"SOURCES=" + sourceDir, "TREE=" + tree, "PACKAGE=" + packageDir, "NAME=" + s.name, "VERSION=" + version,
				fmt.Sprint("SOURCE_DATE_EPOCH=", b.Time.Unix()),
			},
		}, {
			Title: "Building the packages", Args: s.buildCommand(), Dir: tree, Env: options.environment(b),
		}},
		Outputs: []string{packageDir + "/*"},
	}
	for _, ext := range []string{"deb", "udeb", "ddeb", "changes", "buildinfo"} {
		script.Outputs = append(script.Outputs, buildDir+"/*."+ext)
	}
	if b.CCache {
		script.Cache = cacheDir
	}
	return script, nil
}

func (s *source) buildCommand() []string {
	args := []string{"dpkg-buildpackage", "-us", "-uc", "-b"}
	specific, independent := s.dsc.Builds(arch.Debian(s.in.Config.Arch))
	if independent && !specific && s.dsc.Get("Architecture") != "all" {
		args[3] = "-A" // the other packages are for other architectures
	}
	if !s.unseenDepends {
		args = append(args, "-d") // the resolver has checked, and knows the project's substitutes
	}
	return args
}

var (
	notInRelease = regexp.MustCompile(`[^A-Za-z0-9.~]`)
	binNMU       = regexp.MustCompile(`^b[0-9]+$`)
)

// releaseSuffix returns what a build adds to the version. It has one "+", at its start, by
// which package deb finds it again.
func releaseSuffix(release string) string {
	release, _, _ = strings.Cut(release, "%") // rpm's macros, such as %{?dist}
	if release == "" {
		return ""
	}
	if binNMU.MatchString(release) { // dpkg would leave it out of ${source:Version}
		release += ".0"
	}
	return "+" + notInRelease.ReplaceAllString(release, ".")
}

// changelogEntry returns the build's entry from its third line on. Its date becomes the
// build's SOURCE_DATE_EPOCH.
func changelogEntry(b recipe.Build) []byte {
	text := deb.BuildEntryMark
	if b.DistURL != "" {
		text += " from " + oneLine(b.DistURL)
	}
	return fmt.Appendf(nil, "%s\n\n -- Packhouse <packhouse@localhost>  %s\n\n", text, b.Time.Format(time.RFC1123Z))
}

// fields returns the fields of the new .dsc, less its format and files.
func (s *source) fields(version string) []byte {
	kept := s.dsc.Without("Format", "Source", "Version", "Binary", "Files", "Checksums-Md5", "Checksums-Sha1", "Checksums-Sha256", "Checksums-Sha512",
		"Dgit", fieldTar, fieldFilesTar, fieldFiles, fieldSeries, "Debtransform-Release", "OBS-DCH-Release")
	if names := s.binaries(); len(names) > 0 {
		kept += "Binary: " + strings.Join(names, ", ") + "\n"
	}
	return fmt.Appendf(nil, "Source: %s\nVersion: %s\n%s", s.name, version, kept)
}
