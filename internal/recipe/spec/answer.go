package spec

import (
	_ "embed" // for ask.sh
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/format/spec"
	"github.com/packhouse-build/packhouse/internal/recipe"
)

const (
	askDir       = job.Home + "/ask"
	answerPrefix = "packhouse:"
)

//go:embed ask.sh
var askScript []byte

// ask adds the step in which the root's rpm reads text, which is the spec as it is built.
func (s *source) ask(script *job.Script, text string, options, env []string) {
	path := spec.SourceDir + "/" + s.in.File
	probe := path
	if echoing := echoDirectives(text); echoing != text {
		probe = askDir + "/" + s.in.File
		script.Files[probe] = []byte(echoing)
	}
	script.Files[askDir+"/ask.sh"] = askScript
	script.Steps = append(script.Steps, job.Step{
		Title: "Asking rpm what the recipe needs", Dir: spec.SourceDir, Env: env, Answer: askDir + "/answer",
		Args: slices.Concat([]string{"sh", askDir + "/ask.sh", askDir + "/answer", askDir, probe, path}, options),
	})
}

// echoDirectives makes rpm print those "#!" lines that it reads, expanded.
func echoDirectives(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		if d, ok := spec.ParseDirective(line); ok && d.ShapesRoot() && echoable(d.Argument) {
			line = "%{echo:" + answerPrefix + "directive #!" + d.Name + ": " + d.Argument + "}\n"
		}
		b.WriteString(line)
	}
	return b.String()
}

func echoable(s string) bool {
	return strings.Count(s, "{") == strings.Count(s, "}") && !strings.HasSuffix(s, `\`)
}

// Answered returns what the spec needs according to the rpm of its build root.
func (Kind) Answered(in recipe.Input, answer []byte) (*recipe.Info, error) {
	s, err := load(in)
	if err != nil {
		return nil, err
	}
	if s.Spec, err = readAnswer(string(answer), s.Spec); err != nil {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	info, err := s.info(false)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.File, err)
	}
	return info, nil
}

// readAnswer takes from guess only what rpm does not tell. The answer comes from a recipe's
// own code, and so is trusted no more than the recipe.
func readAnswer(answer string, guess *spec.Spec) (*spec.Spec, error) {
	if len(answer) > job.MaxAnswer {
		return nil, fmt.Errorf("rpm's answer is larger than the limit of %d bytes", job.MaxAnswer)
	}
	s := &spec.Spec{Release: guess.Release, RestrictionsExact: true}
	s.Directives = slices.DeleteFunc(guess.Directives, func(d spec.Directive) bool { return d.ShapesRoot() && !d.Exact })
	lists := map[string]*[]string{
		"package": &s.Packages, "requires": &s.BuildRequires, "conflicts": &s.BuildConflicts,
		"EXCLUSIVEARCH": &s.ExclusiveArch, "EXCLUDEARCH": &s.ExcludeArch, "EXCLUSIVEOS": &s.ExclusiveOS, "EXCLUDEOS": &s.ExcludeOS,
	}
	echoed := map[string]bool{}
	for _, d := range s.Directives {
		echoed[d.Name+" "+d.Argument] = true
	}
	for line := range strings.Lines(strings.ToValidUTF8(answer, "?")) {
		line, ours := strings.CutPrefix(strings.TrimSpace(line), answerPrefix)
		switch key, value, _ := strings.Cut(line, " "); {
		case !ours || value == "" || strings.HasPrefix(value, "rpmlib("):
		case key == "name":
			s.Name = value
		case key == "version":
			s.Version = value
		case key == "directive":
			if d, ok := spec.ParseDirective(value); ok && d.ShapesRoot() && !echoed[d.Name+" "+d.Argument] {
				echoed[d.Name+" "+d.Argument], s.Directives = true, append(s.Directives, d)
			}
		case lists[key] != nil:
			*lists[key] = append(*lists[key], value)
		}
	}
	if s.Name == "" || s.Version == "" {
		return nil, errors.New("rpm's answer has no name or no version")
	}
	slices.Sort(s.BuildRequires) // so that equal answers look equal
	return s, nil
}
