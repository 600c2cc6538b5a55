package server

import (
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/staging"
)

func (s *Server) connectStaging(w wiring) {
	s.Checks = check.New(check.Options{DB: s.DB, Events: w.events, Projects: s.Projects, Builds: s.Builds, Publisher: s.Publisher, Requests: s.Requests})
	s.Stagings = staging.New(staging.Options{
		DB: s.DB, Events: w.events, Accounts: s.Accounts, Projects: s.Projects, Sources: s.Sources, Builds: s.Builds, Requests: s.Requests, Checks: s.Checks,
	})
}
