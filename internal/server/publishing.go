package server

import (
	"github.com/packhouse-build/packhouse/internal/publish"
)

func (s *Server) connectPublishing(w wiring) {
	s.Publisher = publish.New(publish.Config{DB: s.DB, Events: w.events, Blobs: w.blobs, Projects: s.Projects, Signer: s.Signer, Instance: w.name})
}
