// Package instance keeps what concerns an installation as a whole: its configuration, its list
// of distributions, its status messages and its statistics. It also keeps projects' patterns.
package instance

import (
	"context"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

// Options are what the service works with.
type Options struct {
	DB       *db.DB
	Events   *event.Bus
	Accounts *account.Service
	Projects *project.Service
	Distros  *distro.Service
	// Name is what the installation is called until an administrator says otherwise.
	Name string
}

// Service is the instance service.
type Service struct {
	db       *db.DB
	events   *event.Bus
	accounts *account.Service
	projects *project.Service
	distros  *distro.Service
	name     string
}

// New returns the service.
func New(o Options) *Service {
	s := &Service{db: o.DB, events: o.Events, accounts: o.Accounts, projects: o.Projects, distros: o.Distros, name: o.Name}
	s.count(o.Events)
	event.Subscribe(o.Events, dropPatterns)
	return s
}

// checkRoom refuses one more of what, if the query counts limit of them.
func checkRoom(ctx context.Context, q db.Querier, what string, limit int, count string, args ...any) error {
	var n int
	if err := q.Row(ctx, count, args...).Scan(&n); err != nil || n < limit {
		return err
	}
	return fault.TooLarge("too_large", "there can be no more than %d %s", limit, what)
}

// required is obsxml.CheckText for a text that must not be empty.
func required(what, text string, limit int) error {
	if strings.TrimSpace(text) == "" {
		return fault.Invalid("validation_failed", "the %s is missing", what)
	}
	return obsxml.CheckText(what, text, limit)
}
