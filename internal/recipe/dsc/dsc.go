// Package dsc builds Debian source packages, as dpkg-source writes them and in OBS's loose
// form, where the packaging lies in debian.* files beside an upstream tarball.
package dsc

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/format/deb"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Limits of a recipe.
const (
	// MaxText bounds each of the .dsc, debian.control and a series file.
	MaxText = 4 << 20
	// MaxIdentifier bounds the name and the version together, which become file names.
	MaxIdentifier = 180
)

// The source formats.
const (
	formatV1     = "1.0"
	formatQuilt  = "3.0 (quilt)"
	formatNative = "3.0 (native)"
)

// Kind is the recipe kind "dsc".
type Kind struct{}

// Name returns "dsc".
func (Kind) Name() string { return "dsc" }

// source is a recipe whose files are all there, unless it is a draft.
type source struct {
	in                    recipe.Input
	files                 map[string]recipe.File
	dsc                   deb.Stanza
	name, version, format string
	layout                layout
	// control holds the stanzas of debian.control, if there is one.
	control []deb.Stanza
	// tools are the packages that unpacking needs beyond dpkg-dev.
	tools []string
	// unseenDepends says that debian/control is in an archive, and may need more than the .dsc.
	unseenDepends bool
}

// layout is a way to arrange sources in files.
type layout interface {
	// plan adds the actions that make the tree, and the source package of the given version.
	plan(p *plan, s *source, version string)
}

// Parse reads the .dsc, and checks the files that it refers to.
func (Kind) Parse(in recipe.Input) (*recipe.Info, error) {
	s, err := load(in)
	if err != nil {
		return nil, err
	}
	options, err := optionsOf(in.Config)
	if err != nil {
		return nil, err
	}
	info := &recipe.Info{Name: s.name, Subpackages: s.binaries(), Ignores: deb.SplitRelations(s.dsc.Get("Build-Ignore"))}
	_, info.Version, info.Release = deb.SplitVersion(s.version)
	target := deb.Target{Arch: arch.Debian(in.Config.Arch), Profiles: options.profiles}
	if !s.dsc.Covers(target.Arch) {
		info.Excluded = fmt.Sprintf("%s is not in Architecture: %.200s", target.Arch, oneLine(s.dsc.Get("Architecture")))
	}
	if err := addRelations(info, s.dsc, target); err != nil {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	if len(s.control) > 0 {
		if err := addRelations(info, s.control[0], target); err != nil {
			return nil, fmt.Errorf("%s: %w", looseControl, err)
		}
	}
	info.Requires, info.Conflicts = unique(append(info.Requires, s.tools...)), unique(info.Conflicts)
	return info, nil
}

func addRelations(info *recipe.Info, s deb.Stanza, t deb.Target) error {
	requires, err := s.BuildDepends(t)
	if err != nil {
		return err
	}
	conflicts, err := s.BuildConflicts(t)
	info.Requires, info.Conflicts = append(info.Requires, requires...), append(info.Conflicts, conflicts...)
	return err
}

func (s *source) binaries() []string {
	names := strings.Fields(strings.ReplaceAll(s.dsc.Get("Binary"), ",", " "))
	for _, stanza := range s.control {
		if name := stanza.Get("Package"); name != "" {
			names = append(names, name)
		}
	}
	return unique(names)
}

func load(in recipe.Input) (*source, error) {
	s := &source{in: in, files: make(map[string]recipe.File, len(in.Files))}
	for _, f := range in.Files {
		if strings.ContainsFunc(f.Name, unicode.IsControl) || strings.Contains(f.Name, "/") {
			return nil, fmt.Errorf("bad file name %q", f.Name)
		}
		s.files[f.Name] = f
	}
	err := s.readDSC()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	if err := s.readControl(); err != nil {
		return nil, fmt.Errorf("%s: %w", looseControl, err)
	}
	if s.isLoose() {
		s.layout, err = s.loadLoose()
	} else {
		s.layout, err = s.loadPacked()
	}
	if err != nil && !in.Draft {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	return s, nil
}

func (s *source) readDSC() error {
	text, err := s.read(s.in.File)
	if err != nil {
		return err
	}
	if s.dsc, err = deb.ParseStanza(text); err != nil {
		return err
	}
	s.name, s.version, s.format = s.dsc.Get("Source"), s.dsc.Get("Version"), oneLine(s.dsc.Get("Format"))
	switch {
	case strings.Contains(s.dsc.Text(), "\r"):
		return errors.New("a line ends in CR alone, not in LF or CRLF")
	case s.name == "":
		return errors.New("the Source field is missing")
	case s.version == "":
		return errors.New("the Version field is missing")
	case len(s.name)+len(s.version) > MaxIdentifier:
		return fmt.Errorf("the name and the version are longer than %d bytes together", MaxIdentifier)
	case s.format == "":
		s.format = formatV1
	case !slices.Contains([]string{formatV1, formatQuilt, formatNative}, s.format):
		return fmt.Errorf("format %.40q is none of %s, %s and %s", s.format, formatV1, formatQuilt, formatNative)
	}
	if err := deb.CheckName(s.name); err != nil {
		return err
	}
	return deb.CheckVersion(s.version)
}

func (s *source) read(name string) (string, error) {
	r, err := s.in.Open(name)
	if err != nil {
		return "", err
	}
	defer r.Close()
	text, err := io.ReadAll(compress.LimitReader(r, MaxText))
	return string(text), err
}

// need checks that the files which where names are there.
func (s *source) need(where string, names ...string) error {
	var missing []string
	for _, name := range names {
		if _, ok := s.files[name]; !ok {
			missing = append(missing, name)
		}
	}
	if missing != nil {
		return fmt.Errorf("missing file %.500q, named in %s", strings.Join(missing, ", "), where)
	}
	return nil
}

// stem returns how the files of a version start, and origStem how its upstream files do.
func (s *source) stem(version string) string { return s.name + "_" + deb.WithoutEpoch(version) }

func (s *source) origStem(version string) string {
	_, upstream, _ := deb.SplitVersion(version)
	return s.name + "_" + upstream + ".orig"
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

// unique drops repeats, and keeps the order.
func unique(list []string) []string {
	seen := make(map[string]bool, len(list))
	return slices.DeleteFunc(list, func(s string) bool {
		repeat := seen[s]
		seen[s] = true
		return repeat
	})
}
