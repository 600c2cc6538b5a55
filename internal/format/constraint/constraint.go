// Package constraint reads what a build demands of a worker, from a _constraints file or from
// Constraint and #!BuildConstraint lines, and matches it against a machine.
package constraint

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Limits on the rules of one build. Their text must fit into a database's index.
const (
	MaxRules = 100
	MaxText  = 2000
)

var errTooMany = fmt.Errorf("more than %d constraints", MaxRules)

// Rule is one demand.
type Rule struct {
	// Qualifier is the path of the rule's element, such as "hardware:disk:size".
	Qualifier string
	// Value is in bytes for a size.
	Value string
	// Exclude turns the demand for a name into a demand for its absence.
	Exclude bool
}

// Set is the rules of one build.
type Set []Rule

// kind says how a qualifier's value is read, and whether it may be given several times.
type kind int

const (
	name kind = iota + 1
	version
	count
	size
)

var qualifiers = map[string]kind{
	"hostlabel":                    name,
	"sandbox":                      name,
	"linux:flavor":                 name,
	"linux:version:min":            version,
	"linux:version:max":            version,
	"hardware:cpu:flag":            name,
	"hardware:processors":          count,
	"hardware:jobs":                count,
	"hardware:disk:size":           size,
	"hardware:memory:size":         size,
	"hardware:memoryperjob:size":   size,
	"hardware:physicalmemory:size": size,
}

var units = map[string]int64{"B": 1, "K": 1 << 10, "M": 1 << 20, "": 1 << 20, "G": 1 << 30, "T": 1 << 40}

// Lines reads rules of the form "hardware:disk:size unit=G 4" or "hostlabel:exclude=true slow".
func Lines(lines []string) (Set, error) {
	var set Set
	for _, line := range lines {
		fields := strings.Fields(line)
		if len(fields) < 2 {
			return nil, fmt.Errorf("constraint %q needs a qualifier and a value", line)
		}
		var path []string
		attributes := map[string]string{}
		last := len(fields) - 1
		for _, word := range append(strings.Split(fields[0], ":"), fields[1:last]...) {
			if key, value, ok := strings.Cut(word, "="); ok {
				attributes[key] = strings.Trim(value, `"`)
			} else {
				path = append(path, word)
			}
		}
		rule, err := newRule(strings.Join(path, ":"), attributes, fields[last])
		if err != nil {
			return nil, err
		}
		if set = set.With(Set{rule}); len(set) > MaxRules {
			return nil, errTooMany
		}
	}
	return set, nil
}

func newRule(qualifier string, attributes map[string]string, value string) (Rule, error) {
	rule, kind := Rule{Qualifier: qualifier, Value: value}, qualifiers[qualifier]
	if kind == 0 {
		return rule, fmt.Errorf("unknown constraint %q", qualifier)
	}
	if len(strings.Fields(value)) != 1 {
		return rule, fmt.Errorf("constraint %s needs one value, not %q", qualifier, value)
	}
	for key, setting := range attributes {
		switch {
		case key == "exclude" && kind == name && (setting == "true" || setting == "false"):
			rule.Exclude = setting == "true"
		case key == "unit" && kind == size && units[strings.ToUpper(setting)] != 0:
		default:
			return rule, fmt.Errorf("constraint %s does not take %s=%s", qualifier, key, setting)
		}
	}
	if kind == count || kind == size {
		unit := int64(1)
		if kind == size {
			unit = units[strings.ToUpper(attributes["unit"])]
		}
		n, err := strconv.ParseInt(value, 10, 64)
		if err != nil || n < 0 || n > math.MaxInt64/unit {
			return rule, fmt.Errorf("constraint %s needs a whole number, not %q", qualifier, value)
		}
		rule.Value = strconv.FormatInt(n*unit, 10)
	}
	return rule, nil
}

// With returns s overridden by later. Names add up; any other rule replaces its like.
func (s Set) With(later Set) Set {
	merged := slices.Clone(s)
	for _, rule := range later {
		merged = slices.DeleteFunc(merged, func(r Rule) bool {
			return r.Qualifier == rule.Qualifier && (qualifiers[r.Qualifier] != name || r.Value == rule.Value)
		})
		merged = append(merged, rule)
	}
	return merged
}

// Check refuses a set that is over a limit.
func (s Set) Check() error {
	if len(s) > MaxRules {
		return errTooMany
	}
	if len(s.String()) > MaxText {
		return fmt.Errorf("the constraints are longer than %d bytes", MaxText)
	}
	return nil
}

// String returns the rule as a line.
func (r Rule) String() string {
	switch {
	case r.Exclude:
		return r.Qualifier + " exclude=true " + r.Value
	case qualifiers[r.Qualifier] == size:
		for _, unit := range []string{"T", "G", "M", "K", "B"} {
			if r.number()%units[unit] == 0 {
				return fmt.Sprintf("%s unit=%s %d", r.Qualifier, unit, r.number()/units[unit])
			}
		}
	}
	return r.Qualifier + " " + r.Value
}

func (r Rule) number() int64 {
	n, _ := strconv.ParseInt(r.Value, 10, 64)
	return n
}

// String returns the set as text that Parse reads.
func (s Set) String() string {
	lines := make([]string, len(s))
	for i, rule := range s {
		lines[i] = rule.String()
	}
	return strings.Join(lines, "\n")
}

// Parse reads one rule from each line of text.
func Parse(text string) (Set, error) { return Lines(slices.Collect(strings.Lines(text))) }
