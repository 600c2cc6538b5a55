// Package kinds lists the kinds of recipe that Packhouse builds.
package kinds

import (
	"github.com/packhouse-build/packhouse/internal/recipe"
	"github.com/packhouse-build/packhouse/internal/recipe/dsc"
	"github.com/packhouse-build/packhouse/internal/recipe/spec"
)

// All returns every kind.
func All() []recipe.Kind { return []recipe.Kind{spec.Kind{}, dsc.Kind{}} }
