package server

import (
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/staging"
)

func (s *Server) connectStaging(wiring) {
	s.Checks, s.Stagings = &check.Service{}, &staging.Service{}
}
