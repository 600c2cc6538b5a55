package constraint

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// FileName is the source file that holds a package's constraints.
const FileName = "_constraints"

type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Text       string     `xml:",chardata"`
	Children   []element  `xml:",any"`
}

// File returns the rules of a _constraints file for one architecture and one package, which
// is PACKAGE:FLAVOR for a flavor. The sections for others are checked all the same.
func File(data []byte, arch, pkg string) (Set, error) {
	var root element
	if err := obsxml.DecodeLax(data, &root); err != nil {
		return nil, err
	}
	if root.XMLName.Local != "constraints" {
		return nil, fmt.Errorf("the root element is <%s>, not <constraints>", root.XMLName.Local)
	}
	set, overwrites, err := rules(root.Children, "overwrite")
	if err != nil {
		return nil, err
	}
	for _, overwrite := range overwrites {
		later, conditions, err := rules(overwrite.Children, "conditions")
		if err != nil {
			return nil, err
		}
		applies, err := hold(conditions, map[string]string{"arch": arch, "package": pkg})
		if err != nil {
			return nil, err
		}
		if applies {
			if set = set.With(later); len(set) > MaxRules {
				return nil, errTooMany
			}
		}
	}
	return set, nil
}

// rules reads elements as rules, but for those named apart, which it returns.
func rules(elements []element, apart string) (set Set, others []element, err error) {
	for _, e := range elements {
		if e.XMLName.Local == apart {
			others = append(others, e)
		} else if set, err = e.addTo(set, e.XMLName.Local); err != nil {
			return nil, nil, err
		}
	}
	return set, others, nil
}

func (e *element) addTo(set Set, qualifier string) (_ Set, err error) {
	for _, child := range e.Children {
		if set, err = child.addTo(set, qualifier+":"+child.XMLName.Local); err != nil {
			return nil, err
		}
	}
	value := strings.TrimSpace(e.Text)
	if value == "" && qualifiers[qualifier] == 0 {
		return set, nil
	}
	attributes := map[string]string{}
	for _, a := range e.Attributes {
		attributes[a.Name.Local] = a.Value
	}
	rule, err := newRule(qualifier, attributes, value)
	if err == nil && len(set) >= MaxRules {
		err = errTooMany
	}
	return set.With(Set{rule}), err
}

// hold reports whether each kind of condition that is given has one with the actual value.
func hold(conditions []element, actual map[string]string) (bool, error) {
	wanted := map[string][]string{}
	for _, group := range conditions {
		for _, c := range group.Children {
			if _, ok := actual[c.XMLName.Local]; !ok {
				return false, fmt.Errorf("unknown condition <%s>", c.XMLName.Local)
			}
			wanted[c.XMLName.Local] = append(wanted[c.XMLName.Local], strings.TrimSpace(c.Text))
		}
	}
	for kind, values := range wanted {
		if !slices.Contains(values, actual[kind]) {
			return false, nil
		}
	}
	return true, nil
}
