// Package spec builds RPM spec files with the distribution's rpmbuild.
package spec

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/arch"
	"github.com/packhouse-build/packhouse/internal/format/constraint"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/spec"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

// Kind is the recipe.Kind, and the recipe.Asker, for spec files.
type Kind struct{}

var _ interface {
	recipe.Kind
	recipe.Asker
} = Kind{}

// Name returns "spec".
func (Kind) Name() string { return "spec" }

// source is a recipe that has been read.
type source struct {
	in   recipe.Input
	text string
	*spec.Spec
}

func load(in recipe.Input) (*source, error) {
	s := &source{in: in}
	text, err := s.readFile(in.File)
	if err != nil {
		return nil, err
	}
	s.text = text
	if s.Spec, err = spec.Parse(text, spec.Options{Macros: in.Config.MacroBase(), Flavor: in.Flavor, Open: s.readFile}); err != nil {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	return s, nil
}

func (s *source) has(name string) bool {
	return slices.ContainsFunc(s.in.Files, func(f recipe.File) bool { return f.Name == name })
}

func (s *source) readFile(name string) (string, error) {
	if !s.has(name) {
		return "", fmt.Errorf("%s is not among the package's files", name)
	}
	r, err := s.in.Open(name)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	defer r.Close()
	data, err := io.ReadAll(io.LimitReader(r, spec.MaxSize+1))
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	if len(data) > spec.MaxSize {
		return "", fmt.Errorf("%s is larger than the limit of %d MiB", name, spec.MaxSize>>20)
	}
	return string(data), nil
}

// Parse says what a spec needs. For one that is inexact that is the best guess, without
// the requirements that cannot be evaluated.
func (Kind) Parse(in recipe.Input) (*recipe.Info, error) {
	s, err := load(in)
	if err != nil {
		return nil, err
	}
	info, err := s.info(len(s.Inexact) > 0)
	if err == nil && info.Excluded == "" && !in.Draft {
		err = s.checkFiles()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	return info, nil
}

func (s *source) checkFiles() error {
	present := make(map[string]bool, len(s.in.Files))
	for _, f := range s.in.Files {
		present[f.Name] = true
	}
	for _, file := range s.Sources {
		if !file.Needed || present[file.Name] {
			continue
		}
		hint := ""
		if _, ok := s.directive("RemoteAsset"); ok {
			hint = " (#!RemoteAsset fetches nothing: commit the file)"
		}
		return fmt.Errorf("line %d: %.200s is not among the package's files%s", file.Line, file.Name, hint)
	}
	return nil
}

// directive returns the argument of the last "#!" line of that name.
func (s *source) directive(name string) (string, bool) {
	for _, d := range slices.Backward(s.Directives) {
		if d.Is(name) {
			return d.Argument, true
		}
	}
	return "", false
}

// info makes the answer. A guess leaves out what is wrong, and otherwise that is an error.
func (s *source) info(guess bool) (*recipe.Info, error) {
	info := &recipe.Info{
		Name: evaluated(s.Name, strings.TrimSuffix(s.in.File, ".spec")), Version: evaluated(s.Version, "unknown"), Release: s.Release,
		Subpackages: slices.DeleteFunc(slices.Clone(s.Packages), unevaluated), Inexact: s.Inexact,
	}
	info.SyncTag, _ = s.directive("BcntSyncTag")
	if s.RestrictionsExact {
		info.Excluded = s.Excludes(s.in.Config.CPU(), arch.RPM(s.in.Config.Arch))
	}
	for _, d := range s.Directives {
		switch {
		case d.Is("BuildIgnore"):
			names := strings.Fields(strings.ReplaceAll(d.Argument, ",", " "))
			info.Ignores = append(info.Ignores, slices.DeleteFunc(names, unevaluated)...)
		case d.Is("BuildConstraint") && !unevaluated(d.Argument):
			if _, err := constraint.Lines([]string{d.Argument}); err != nil {
				return nil, fmt.Errorf("line %d: %w", d.Line, err)
			}
			info.Constraints = append(info.Constraints, d.Argument)
		}
	}
	if info.Excluded != "" {
		return info, nil
	}
	var err error
	if info.Requires, err = s.needs(rpm.Requires, guess); err != nil {
		return nil, err
	}
	info.Conflicts, err = s.needs(rpm.Conflicts, guess)
	return info, err
}

func unevaluated(s string) bool { return strings.Contains(s, "%") }

func evaluated(s, otherwise string) string {
	if s == "" || unevaluated(s) {
		return otherwise
	}
	return s
}

// needs returns the requirements or the conflicts in the syntax of the root's packages.
func (s *source) needs(kind rpm.DepKind, guess bool) ([]string, error) {
	dependencies, err := s.Needs(kind)
	if err != nil {
		return nil, err
	}
	var result []string
	seen := map[string]bool{}
	for _, text := range dependencies {
		if guess && unevaluated(text) {
			// Where only the version is unknown, the name is worth having.
			if text, _, _ = strings.Cut(text, " "); unevaluated(text) || kind == rpm.Conflicts {
				continue
			}
		}
		e, err := rpm.ParseExpr(text)
		entries := []string{text}
		if err == nil && s.in.Config.BinaryType == pkginfo.Deb {
			entries, err = debianRelations(e, kind, s.in.Config)
		}
		if err != nil && guess {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("%s: %.200s: %w", "Build"+kind, text, err)
		}
		for _, entry := range entries {
			if !seen[entry] {
				seen[entry], result = true, append(result, entry)
			}
		}
	}
	return result, nil
}
