package buildroot

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/job"
)

// MaxLayers bounds the layers of a root.
const MaxLayers = 64

var sha256Pattern = regexp.MustCompile(`^[0-9a-f]{64}$`)

// validate checks what becomes a path, here or in the root.
func validate(j *job.Job) error {
	if _, ok := managers[j.Root.Format]; !ok {
		return fmt.Errorf("this worker cannot install packages of the format %q", j.Root.Format)
	}
	if n := len(j.Root.Layers); n == 0 || n > MaxLayers {
		return fmt.Errorf("a root has 1 to %d layers, not %d", MaxLayers, n)
	}
	for _, layer := range j.Root.Layers {
		if len(layer.Packages) == 0 {
			return errors.New("a layer has no packages")
		}
		if err := validateFiles(filesOf(layer)); err != nil {
			return err
		}
	}
	if err := validateFiles(j.Sources); err != nil {
		return err
	}
	return validateScript(j.Script)
}

func validateFiles(files []job.File) error {
	seen := make(map[string]bool, len(files))
	for _, f := range files {
		switch {
		case f.Name == "" || f.Name == "." || f.Name == ".." || strings.ContainsAny(f.Name, "/\x00"):
			return fmt.Errorf("%q is not a file name", f.Name)
		case !sha256Pattern.MatchString(f.SHA256) || f.Size < 0:
			return fmt.Errorf("%q lacks a SHA-256 or a size", f.Name)
		case seen[f.Name]:
			return fmt.Errorf("%q is named twice", f.Name)
		}
		seen[f.Name] = true
	}
	return nil
}

func validateScript(s job.Script) error {
	optional := []string{s.Cache}
	for _, step := range s.Steps {
		if len(step.Args) == 0 {
			return fmt.Errorf("the step %q has no command", step.Title)
		}
		optional = append(optional, step.Dir, step.Answer)
	}
	for _, pattern := range s.Outputs {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("%q: %w", pattern, err)
		}
	}
	optional = slices.DeleteFunc(optional, func(p string) bool { return p == "" })
	for _, p := range slices.Concat([]string{s.SourceDir}, slices.Collect(maps.Keys(s.Files)), s.Outputs, optional) {
		if path.Clean(p) != p || !strings.HasPrefix(p+"/", job.Home+"/") {
			return fmt.Errorf("%q is not a plain path below %s", p, job.Home)
		}
	}
	return nil
}
