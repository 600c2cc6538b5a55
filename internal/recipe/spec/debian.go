package spec

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/prjconf"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

// maxRelations bounds what one rich dependency becomes in Debian's syntax.
const maxRelations = 64

var debianName = regexp.MustCompile(`^[a-z0-9][a-z0-9+.-]*(:[a-z0-9-]+)?$`)

// debianRelations returns relations in Debian's syntax that together mean what e means.
func debianRelations(e *rpm.Expr, kind rpm.DepKind, config *prjconf.Config) ([]string, error) {
	if kind == rpm.Conflicts {
		return debianConflicts(e, config)
	}
	if e.Op == "" {
		return debianRelation(e.Dep, config)
	}
	if e.Op != rpm.And && e.Op != rpm.With && e.Op != rpm.Or {
		return nil, fmt.Errorf("a Debian root has no %q dependencies", e.Op)
	}
	var all []string
	for i, arg := range e.Args {
		relations, err := debianRelations(arg, kind, config)
		switch {
		case err != nil:
			return nil, err
		case e.Op != rpm.Or || i == 0:
			all = append(all, relations...)
		case len(all)*len(relations) > maxRelations:
			return nil, fmt.Errorf("it makes more Debian relations than the limit of %d", maxRelations)
		default:
			var product []string
			for _, left := range all {
				for _, right := range relations {
					product = append(product, left+" | "+right)
				}
			}
			all = product
		}
	}
	return all, nil
}

func debianConflicts(e *rpm.Expr, config *prjconf.Config) ([]string, error) {
	if e.Op != "" {
		return nil, errors.New("a Debian root has no rich conflicts")
	}
	if e.Dep.Op == rpm.Equal && e.Dep.EVR.Release == "" {
		return nil, errors.New("in a Debian root, a conflict with one version needs the revision too")
	}
	return debianRelation(e.Dep, config)
}

func debianRelation(d rpm.Dep, config *prjconf.Config) ([]string, error) {
	if !debianName.MatchString(d.Name) {
		// The resolver could not read such a name in order to substitute it.
		if names, ok := config.Substitute[d.Name]; ok {
			return slices.Clone(names), nil
		}
		if names := config.FileProvides[d.Name]; len(names) > 0 {
			return []string{strings.Join(names, " | ")}, nil
		}
		return nil, fmt.Errorf("in a Debian root it must name a Debian package, or the configuration needs \"Substitute: %.200s PACKAGE\"", d.Name)
	}
	relation := func(operator, version string) string { return d.Name + " (" + operator + " " + version + ")" }
	version := d.EVR.String()
	// To rpm a version without a release is each of its releases. To dpkg those all come
	// after the version and before the version with a dot.
	beyond, whole := version+".", d.EVR.Release == ""
	switch operator := d.Op.String(); {
	case d.Op == 0:
		return []string{d.Name}, nil
	case whole && operator == "=":
		return []string{relation(">=", version), relation("<<", beyond)}, nil
	case whole && operator == "<=":
		return []string{relation("<<", beyond)}, nil
	case whole && operator == ">":
		return []string{relation(">=", beyond)}, nil
	case operator == "<" || operator == ">":
		return []string{relation(operator+operator, version)}, nil
	default:
		return []string{relation(operator, version)}, nil
	}
}
