// Package api turns HTTP into calls of the services, and their results into OBS's documents or,
// below /packhouse/, into JSON. It holds no SQL and decides no permissions.
//
// To add routes, write a file with a method that returns them, name it in routes, and give
// edge.Services a field for what they call. docs/api.md says what the tests then ask for.
package api

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"

	"github.com/packhouse-build/packhouse/internal/edge"
)

type server struct {
	edge.Services
	router  router
	origins http.CrossOriginProtection
}

// New returns the handler of all routes.
func New(services edge.Services) http.Handler {
	s := &server{Services: services}
	s.Log = cmp.Or(s.Log, slog.Default())
	s.router = newRouter(s.routes())
	return s
}

func (s *server) routes() []route {
	return slices.Concat(
		s.aboutRoutes(),
		s.openAPIRoutes(),
		s.personRoutes(),
		s.credentialRoutes(),
		s.groupRoutes(),
		s.tokenRoutes(),
		s.triggerRoutes(),
		s.projectRoutes(),
		s.sourceRoutes(),
		s.branchRoutes(),
		s.diffRoutes(),
		s.issueRoutes(),
		s.attributeRoutes(),
		s.searchRoutes(),
		s.requestRoutes(),
		s.distributionRoutes(),
		s.statusMessageRoutes(),
		s.statisticsRoutes(),
		s.patternRoutes(),
		s.commentRoutes(),
		s.buildRoutes(),
		s.releaseRoutes(),
		s.workerRoutes(),
		s.workerStatusRoutes(),
		s.keyRoutes(),
		s.publishedRoutes(),
		s.repositoryRoutes(),
		s.publicationRoutes(),
		s.stagingRoutes(),
		s.maintenanceRoutes(),
		s.notificationRoutes(),
		s.auditRoutes(),
		s.quotaRoutes(),
		s.monitorRoutes(),
	)
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
	c := newCall(w, r)
	defer func() {
		switch p := recover(); p {
		case nil:
		case http.ErrAbortHandler:
			panic(p)
		default:
			s.fail(c, fmt.Errorf("panic: %v\n%s", p, debug.Stack()))
		}
	}()
	if err := s.serve(c); err != nil {
		s.fail(c, err)
	}
}

func (s *server) serve(c *call) error {
	route, err := s.router.find(c)
	if err != nil {
		return err
	}
	if err := s.admit(c, route); err != nil {
		return err
	}
	if err := route.checkQuery(c.query); err != nil {
		return err
	}
	if err := c.body.limitTo(cmp.Or(route.maxBody, MaxBody)); err != nil {
		return err
	}
	return route.handle(c)
}
