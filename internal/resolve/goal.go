package resolve

import (
	"fmt"
	"slices"
	"strings"
)

// source is where a goal comes from. Those of the configuration are its keywords.
type source string

const (
	fromRecipe     source = ""
	fromEssential  source = "Essential"
	fromPreinstall source = "Preinstall"
	fromRequired   source = "Required"
	fromSupport    source = "Support"
)

// goal is a relation of the recipe or the configuration, as opposed to a package's.
type goal struct {
	source source
	// written is the entry as the source has it, before any Substitute.
	written string
	clauses []*clause
}

// line returns the configuration's line for the goal, or nothing for the recipe's goals.
func (g *goal) line() string {
	switch g.source {
	case fromRecipe:
		return ""
	case fromEssential:
		return "Essential: yes"
	}
	return string(g.source) + ": " + g.written
}

// task is the input of one search.
type task struct {
	name     string
	goals    []*goal
	ignores  []string
	problems []Problem
}

// baseTask returns the goals that every root has, but for those that a request takes out.
func (s *Solver) baseTask(request Request) *task {
	t := &task{ignores: slices.Clone(request.Ignores)}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, n := range s.unasked(func(p *Pool) []int32 { return p.essential }) {
		c := &clause{role: requested, text: n.name, providers: []provider{{node: n, named: true}}}
		t.goals = append(t.goals, &goal{fromEssential, n.name, []*clause{c}})
	}
	others := func(entries []string) []string {
		return slices.DeleteFunc(slices.Clone(entries), func(entry string) bool {
			return s.yieldsTo(entry) && slices.Contains(request.Subpackages, entry)
		})
	}
	s.addGoals(t, fromPreinstall, s.config.Preinstall)
	s.addGoals(t, fromRequired, others(s.config.Required))
	s.addGoals(t, fromRequired, s.buildPackages())
	s.addGoals(t, fromSupport, others(s.config.Support))
	return t
}

// buildPackages returns what the configuration requires for its type of recipe.
func (s *Solver) buildPackages() []string {
	return s.config.Substitute["build-packages:"+s.config.Type]
}

// yieldsTo reports whether the configuration stops asking for a package in that package's own build.
func (s *Solver) yieldsTo(name string) bool {
	c := s.config
	return (slices.Contains(c.Required, name) || slices.Contains(c.Support, name)) && !slices.Contains(c.Keep, name)
}

// recipeTask returns the goals of a request itself.
func (s *Solver) recipeTask(request Request) *task {
	t := &task{name: request.Name, ignores: slices.Clone(request.Ignores)}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.addGoals(t, fromRecipe, request.Requires)
	for _, text := range sorted(request.Conflicts) {
		s.addGoal(t, &goal{written: text}, text, conflicting)
	}
	return t
}

// addGoals adds what entries come to after Substitute. As in OBS, an entry that starts with
// "-" is one to ignore, and one that starts with "!" a conflict.
func (s *Solver) addGoals(t *task, from source, entries []string) {
	for _, written := range sorted(entries) {
		for _, text := range s.substitute(written) {
			switch {
			case strings.HasPrefix(text, "-"):
				t.ignores = append(t.ignores, text[1:])
			case strings.HasPrefix(text, "!"):
				s.addGoal(t, &goal{source: from, written: written}, strings.TrimLeft(text, "!"), conflicting)
			case !slices.Contains(t.ignores, s.plainName(text)):
				s.addGoal(t, &goal{source: from, written: written}, text, requested)
			}
		}
	}
}

func (s *Solver) addGoal(t *task, g *goal, text string, as role) {
	rel := s.relation(text, as)
	if rel.err != nil {
		problem := Problem{Message: fmt.Sprintf("cannot parse dependency %s: %v", shorten(text), rel.err)}
		if g.source == fromRecipe && as == requested {
			problem.Requirement = g.written
		}
		t.problems = append(t.problems, problem)
	}
	g.clauses = rel.clauses
	t.goals = append(t.goals, g)
}

// plainName returns the name in a relation, or the whole of one that has several.
func (g *graph) plainName(text string) string {
	if strings.HasPrefix(text, "(") || strings.Contains(text, "|") {
		return text
	}
	return g.syntax.nameOf(text)
}

// substitute applies the Substitute lines to an entry, and again to what they give.
// A line that names its own subject keeps it.
func (s *Solver) substitute(entry string) []string {
	if _, ok := s.config.Substitute[s.plainName(entry)]; !ok {
		return []string{entry}
	}
	var result []string
	seen := map[string]bool{}
	for queue := []string{entry}; len(queue) > 0; queue = queue[1:] {
		text := queue[0]
		if seen[text] {
			continue
		}
		seen[text] = true
		name := s.plainName(text)
		replacements, replaced := s.config.Substitute[name]
		for _, other := range replacements {
			if other = strings.TrimSuffix(other, "="); other == name {
				replaced = false
			} else {
				queue = append(queue, other)
			}
		}
		if !replaced {
			result = append(result, text)
		}
	}
	return result
}
