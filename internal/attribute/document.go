package attribute

import (
	"cmp"
	"encoding/xml"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
)

// Limits on attributes and their definitions.
const (
	// MaxName bounds a namespace and a name, each in bytes.
	MaxName = 100
	// MaxValues bounds the values of an attribute, and the allowed and default ones.
	MaxValues = 1000
	// MaxContent bounds those values together, in bytes.
	MaxContent = 64 << 10
	// MaxAttributes bounds the attributes of a project, and of a package with its binaries.
	MaxAttributes = 250
	// MaxRules bounds the <modifiable_by> elements of a namespace or definition.
	MaxRules = 100
	// MaxDefinitions bounds the definitions of a namespace.
	MaxDefinitions = 1000
)

// List is the document of a project's or a package's attributes.
type List struct {
	XMLName    xml.Name    `xml:"attributes"`
	Attributes []Attribute `xml:"attribute"`
}

// Attribute is one that is set.
type Attribute struct {
	Name      string `xml:"name,attr"`
	Namespace string `xml:"namespace,attr"`
	// Binary is empty unless the attribute is that of one of a package's binaries.
	Binary string   `xml:"binary,attr,omitempty"`
	Values []string `xml:"value"`
}

// FullName returns NAMESPACE:NAME.
func (a Attribute) FullName() string { return a.Namespace + ":" + a.Name }

// Namespace groups definitions.
type Namespace struct {
	XMLName xml.Name `xml:"namespace" json:"-"`
	Name    string   `xml:"name,attr" json:"name"`
	// Rules say who, beside administrators, may change its definitions.
	Rules []Rule `xml:"modifiable_by" json:"rules,omitempty"`
}

// Definition says what an attribute may hold, and who may set it.
type Definition struct {
	XMLName     xml.Name `xml:"definition" json:"-"`
	Name        string   `xml:"name,attr" json:"name"`
	Namespace   string   `xml:"namespace,attr" json:"namespace"`
	Description string   `xml:"description,omitempty" json:"description,omitempty"`
	// Count is the exact number of values, or nil for any.
	Count *int `xml:"count" json:"count,omitempty"`
	// Default stands in for the values of an attribute that is set without any.
	Default *ValueList `xml:"default" json:"default,omitempty"`
	// Allowed lists the only values that may be set, unless it is empty.
	Allowed *ValueList `xml:"allowed" json:"allowed,omitempty"`
	// Rules say who, beside administrators, may set it. Without any, maintainers may.
	Rules []Rule `xml:"modifiable_by" json:"rules,omitempty"`
}

// FullName returns NAMESPACE:NAME.
func (d Definition) FullName() string { return d.Namespace + ":" + d.Name }

// ValueList is a list of values in a Definition.
type ValueList struct {
	Values []string `xml:"value" json:"values"`
}

func (l *ValueList) values() []string {
	if l == nil {
		return nil
	}
	return l.Values
}

// Rule admits whoever meets all that it names.
type Rule struct {
	User  string `xml:"user,attr,omitempty" json:"user,omitempty"`
	Group string `xml:"group,attr,omitempty" json:"group,omitempty"`
	// Role is one in the project or package that gets the attribute.
	Role string `xml:"role,attr,omitempty" json:"role,omitempty"`
}

func invalid(format string, args ...any) error {
	return fault.Invalid("invalid_attribute", format, args...)
}

var (
	validName = regexp.MustCompile(`^[A-Za-z0-9][-+_.A-Za-z0-9]*$`)
	// validBinary takes the names of rpm, deb and Arch packages.
	validBinary = regexp.MustCompile(`^[A-Za-z0-9][-+_.@~A-Za-z0-9]*$`)
)

func checkNames(names ...string) error {
	for _, name := range names {
		if len(name) > MaxName || !validName.MatchString(name) {
			return invalid("%.100q cannot be an attribute's namespace or name: that has up to %d letters, digits and - + _ . "+
				"and starts with a letter or digit", name, MaxName)
		}
	}
	return nil
}

func checkBinary(name string) error {
	if name != "" && (len(name) > obsxml.MaxName || !validBinary.MatchString(name)) {
		return invalid("%.100q is not the name of a binary package", name)
	}
	return nil
}

func checkSize(values []string) error {
	if len(values) > MaxValues {
		return fault.TooLarge("too_large", "an attribute has at most %d values", MaxValues)
	}
	return obsxml.CheckText("text of the attribute's values", strings.Join(values, ""), MaxContent)
}

func (d Definition) check() error {
	if d.Count != nil && (*d.Count < 0 || *d.Count > MaxValues) {
		return invalid("the count must be between 0 and %d", MaxValues)
	}
	return cmp.Or(checkNames(d.Namespace, d.Name), obsxml.CheckText("description", d.Description, obsxml.MaxText),
		checkSize(d.Allowed.values()), checkSize(d.Default.values()), d.checkAllowed(d.Default.values()))
}

func (d Definition) checkAllowed(values []string) error {
	allowed := d.Allowed.values()
	for _, value := range values {
		if len(allowed) > 0 && !slices.Contains(allowed, value) {
			return fault.Invalid("invalid_value", "%s cannot be %.100q: choose from %.1000s", d.FullName(), value, strings.Join(allowed, ", "))
		}
	}
	return nil
}

// checkValues refuses what an attribute of this definition cannot hold.
func (d Definition) checkValues(values []string) error {
	if d.Count != nil && *d.Count != len(values) {
		return fault.Invalid("invalid_number_of_values", "the number of values of %s must be %d, not %d", d.FullName(), *d.Count, len(values))
	}
	err := cmp.Or(checkSize(values), d.checkAllowed(values))
	if check := valueChecks[d.FullName()]; check != nil {
		for _, value := range values {
			err = cmp.Or(err, check(value))
		}
	}
	return err
}
