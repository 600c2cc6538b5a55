// Package attribute keeps the named lists of values that projects, packages and their binaries
// carry, and the definitions that say who may set which values. An attribute is named
// NAMESPACE:NAME. It goes with its owner's deletion, and returns if that is undone.
package attribute

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Accounts *account.Service
	Projects *project.Service
}

// Service is the attribute service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	accounts *account.Service
	projects *project.Service
}

// New returns the service.
func New(o Options) *Service {
	s := &Service{db: o.DB, events: o.Events, accounts: o.Accounts, projects: o.Projects}
	// A name that is created anew has its old id, and must not inherit what was granted to it.
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.Created) error {
		return tx.Exec(ctx, `DELETE FROM attributes WHERE project = $1`, e.ProjectID)
	})
	event.Subscribe(o.Events, func(ctx context.Context, tx *db.Tx, e project.PackageCreated) error {
		if !e.Reused {
			return nil
		}
		return tx.Exec(ctx, `DELETE FROM attributes WHERE project = $1 AND package = $2`, e.ProjectID, e.PackageID)
	})
	event.Subscribe(o.Events, s.forgetGroup)
	return s
}

// Values returns the values of an attribute of a package, or of the project if packageID is 0.
// An attribute can be set without values. A package does not inherit its project's.
func (s *Service) Values(ctx context.Context, q db.Querier, projectID, packageID int64, name string) (values []string, set bool, err error) {
	found, err := knownValues.Recall(q, valuesKey{projectID, packageID, name}, func() ([][]string, error) {
		return db.All(ctx, q, func(values *[]string) []any { return []any{db.JSON(values)} },
			`SELECT content FROM attributes WHERE project = $1 AND package = $2 AND binary_name = '' AND name = $3`, projectID, packageID, db.Text(name))
	})
	if err != nil || len(found) == 0 {
		return nil, false, err
	}
	return slices.Clone(found[0]), true, nil
}

// knownValues has one row, or none.
var knownValues = db.Memo[valuesKey, [][]string]{Tables: []string{"attributes"}}

type valuesKey struct {
	project, pkg int64
	name         string
}

// Holder is a project or a package that has an attribute.
type Holder struct {
	ProjectID int64
	Project   string
	// PackageID is 0 and Package empty if the attribute is the project's.
	PackageID int64
	Package   string
	Values    []string
}

// Having returns the projects and packages that have an attribute and are not deleted, by
// name. Hidden ones are among them.
func (s *Service) Having(ctx context.Context, q db.Querier, name string) ([]Holder, error) {
	return db.All(ctx, q, func(h *Holder) []any {
		return []any{&h.ProjectID, &h.Project, &h.PackageID, &h.Package, db.JSON(&h.Values)}
	}, `SELECT p.id, p.name, a.package, COALESCE(k.name, ''), a.content
		FROM attributes a JOIN projects p ON p.id = a.project LEFT JOIN packages k ON k.id = a.package
		WHERE a.name = $1 AND a.binary_name = '' AND NOT p.deleted AND k.deleted IS NOT TRUE
		ORDER BY 2, 4`, db.Text(name))
}

// split takes NAMESPACE:NAME apart, or refuses it.
func split(full string) (namespace, name string, err error) {
	namespace, name, ok := strings.Cut(full, ":")
	if !ok {
		return "", "", invalid("the attribute %.100q must be written NAMESPACE:NAME", full)
	}
	return namespace, name, checkNames(namespace, name)
}
