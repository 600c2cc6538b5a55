// Package instance keeps what concerns an installation as a whole: its configuration, its list
// of distributions, its status messages and its statistics. It also keeps projects' patterns.
package instance

import (
	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/event"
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
	return s
}
