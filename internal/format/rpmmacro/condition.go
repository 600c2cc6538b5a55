package rpmmacro

import (
	"fmt"
	"strings"
)

// MaxConditionals bounds the nesting of %if.
const MaxConditionals = 256

// Conditions follows %if and its kin through the lines of a file.
type Conditions struct{ levels []level }

// level is one open conditional, at its present branch.
type level struct {
	line int
	// taken says that the guess reads this branch, and possible that rpm might.
	taken, possible bool
	// laterTaken and laterPossible say the same of the branches to come.
	laterTaken, laterPossible bool
	sawElse                   bool
	doubt                     Doubt
}

func (s *Conditions) top() level {
	if len(s.levels) == 0 {
		return level{taken: true, possible: true}
	}
	return s.levels[len(s.levels)-1]
}

// Taken reports whether the guess reads the lines that come next.
func (s *Conditions) Taken() bool { return s.top().taken }

// Unclosed returns the line of a conditional that is still open, or 0.
func (s *Conditions) Unclosed() int { return s.top().line }

// Conditional returns the keyword and the argument of a line such as "%ifarch x86_64", or
// nothing for any other line.
func Conditional(line string) (keyword, argument string) {
	line = line[span(line, 0, isSpace):]
	if len(line) < 3 || line[0] != '%' || line[1] != 'i' && line[1] != 'e' {
		return "", ""
	}
	end := span(line, 1, isLetter)
	switch keyword, argument = line[1:end], line[end:]; keyword {
	case "else", "endif":
		return keyword, argument
	case "if", "ifarch", "ifnarch", "ifos", "ifnos", "elif", "elifarch", "elifos":
		if argument == "" || isSpace(argument[0]) {
			return keyword, argument
		}
	}
	return "", ""
}

// Asks reports whether the argument of a conditional with this keyword matters, and must
// be expanded for Apply.
func (s *Conditions) Asks(keyword string) bool {
	if strings.HasPrefix(keyword, "elif") {
		return s.top().laterPossible
	}
	return s.top().possible
}

// Apply takes in a conditional, whose expanded argument has that doubt. After an error s is
// fit to go on, and a branch whose argument was wrong is not taken.
func (s *Conditions) Apply(c *Context, keyword, argument string, doubt Doubt) error {
	outer := s.top()
	switch {
	case keyword[0] == 'i' && len(s.levels) == MaxConditionals:
		return fmt.Errorf("conditionals nest too deeply: %w of %d levels", ErrLimit, MaxConditionals)
	case keyword[0] == 'i':
		s.levels = append(s.levels, level{line: max(c.Line, 1), laterTaken: outer.taken, laterPossible: outer.possible, doubt: outer.doubt})
	case len(s.levels) == 0:
		return fmt.Errorf("%%%s without %%if", keyword)
	case keyword == "endif":
		s.levels = s.levels[:len(s.levels)-1]
		return checkBare(c, keyword, argument)
	case outer.sawElse:
		return fmt.Errorf("%%%s after %%else", keyword)
	}
	l := &s.levels[len(s.levels)-1]
	var holds bool
	var err error
	switch {
	case keyword == "else":
		holds, doubt, l.sawElse, err = true, Doubt{}, true, checkBare(c, keyword, argument)
	case l.laterPossible:
		if holds, doubt, err = c.holds(keyword, argument, doubt); err != nil && excusable(err, doubt.Or(l.doubt)) {
			doubt, err = doubt.Or(l.doubt), nil
		}
	}
	l.taken, l.possible = l.laterTaken && holds, l.laterPossible && (holds || doubt.Set())
	l.laterTaken, l.laterPossible = l.laterTaken && !holds, l.laterPossible && (!holds || doubt.Set())
	l.doubt = l.doubt.Or(doubt)
	return err
}

func checkBare(c *Context, keyword, argument string) error {
	if argument = strings.TrimSpace(argument); argument != "" && argument[0] != '#' && !c.Lenient {
		return fmt.Errorf("%.40q follows %%%s", argument, keyword)
	}
	return nil
}

func (c *Context) holds(keyword, argument string, doubt Doubt) (bool, Doubt, error) {
	if strings.HasSuffix(keyword, "if") {
		holds, err := c.evaluate(argument)
		return holds, doubt, err
	}
	subject := "%{_target_cpu}"
	if strings.HasSuffix(keyword, "os") {
		subject = "%{_target_os}"
	}
	target, err := c.Expand(subject)
	listed := false
	for word := range strings.FieldsSeq(argument) {
		listed = listed || strings.EqualFold(word, target.Text)
	}
	return listed != strings.HasPrefix(keyword, "ifn"), doubt.Or(target.Doubt), err
}
