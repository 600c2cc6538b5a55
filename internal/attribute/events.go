package attribute

import "github.com/packhouse-build/packhouse/internal/project"

// Change is what every event of an attribute carries. Package is empty for a project's own.
type Change struct {
	project.PackageChange
	Binary string `json:"binary,omitempty"`
	// Attribute is NAMESPACE:NAME.
	Attribute string `json:"attribute"`
}

// Redefinition is what every event of a definition carries. Name is empty for a namespace.
type Redefinition struct {
	Namespace string `json:"namespace"`
	Name      string `json:"name,omitempty"`
	User      string `json:"user"`
}

// The events, each emitted after its change.
type (
	// Updated is an attribute that is newly set, or has other values.
	Updated struct {
		Change
		Values []string `json:"values"`
	}
	// Deleted is an attribute that is removed from its owner.
	Deleted struct{ Change }
	// Defined is a new or changed namespace or definition.
	Defined struct{ Redefinition }
	// Undefined is the deletion of a namespace or definition, with all its attributes.
	Undefined struct{ Redefinition }
)

// Kind implements event.Event.
func (Updated) Kind() string { return "attribute.update" }

// Kind implements event.Event.
func (Deleted) Kind() string { return "attribute.delete" }

// Kind implements event.Event.
func (Defined) Kind() string { return "attribute.define" }

// Kind implements event.Event.
func (Undefined) Kind() string { return "attribute.undefine" }
