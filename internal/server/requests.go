package server

import (
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/trigger"
)

func (s *Server) connectRequests(w wiring) {
	s.Releases = release.New(release.Options{DB: s.DB, Events: w.events, Attributes: s.Attributes, Projects: s.Projects, Sources: s.Sources, Builds: s.Builds})
	s.Triggers = trigger.New(trigger.Options{
		DB: s.DB, Events: w.events, Master: w.master, Accounts: s.Accounts, Projects: s.Projects, Builds: s.Builds, Releases: s.Releases,
	})
	s.Instance = instance.New(instance.Options{DB: s.DB, Events: w.events, Accounts: s.Accounts, Projects: s.Projects, Distros: s.Distros, Name: w.name})
	s.Requests = request.New(request.Options{
		DB: s.DB, Events: w.events, Accounts: s.Accounts, Projects: s.Projects, Sources: s.Sources,
		Attributes: s.Attributes, Releases: s.Releases, Instance: s.Instance,
	})
	s.Branches = branch.New(branch.Options{
		DB: s.DB, Events: w.events, Projects: s.Projects, Sources: s.Sources, Attributes: s.Attributes, Instance: s.Instance,
		Requests: s.Requests, Releases: s.Releases,
	})
	s.Maintenance = maintenance.New(maintenance.Options{
		DB: s.DB, Events: w.events, Accounts: s.Accounts, Projects: s.Projects, Sources: s.Sources, Attributes: s.Attributes, Issues: s.Issues,
		Builds: s.Builds, Releases: s.Releases, Requests: s.Requests, Branches: s.Branches,
	})
}
