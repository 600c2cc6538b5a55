// Package api turns HTTP into calls of the services, and their results into OBS's documents or,
// below /packhouse/, into JSON. It holds no SQL and decides no permissions.
//
// To add routes, write a file with a method that returns them, name it in routes, and give
// Services a field for what they call. docs/api.md says what the tests then ask for.
package api

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/search"
	"github.com/packhouse-build/packhouse/internal/sign"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/trigger"
)

// Services are what the API calls.
type Services struct {
	Log *slog.Logger
	// BaseURL is the address at which clients reach the server. If it is empty, each request's
	// Host is taken.
	BaseURL string
	// Version is the server's version, for /about.
	Version string
	// Proxies are the peers whose X-Forwarded-For is believed.
	Proxies []netip.Prefix

	Accounts   *account.Service
	Projects   *project.Service
	Sources    *source.Service
	Instance   *instance.Service
	Distros    *distro.Service
	Issues     *issue.Service
	Signer     *sign.Service
	Publisher  *publish.Service
	Builds     *build.Service
	Comments   *comment.Service
	Requests   *request.Service
	Branches   *branch.Service
	Releases   *release.Service
	Triggers   *trigger.Service
	Attributes *attribute.Service
	Search     *search.Service
}

type server struct {
	Services
	router  router
	origins http.CrossOriginProtection
}

// New returns the handler of all routes.
func New(services Services) http.Handler {
	s := &server{Services: services}
	s.Log = cmp.Or(s.Log, slog.Default())
	s.BaseURL = strings.TrimRight(s.BaseURL, "/")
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
	if route.auth != authOwn {
		if err := s.authenticate(c, route); err != nil {
			return err
		}
	}
	if err := route.checkQuery(c.query); err != nil {
		return err
	}
	if err := c.body.limitTo(cmp.Or(route.maxBody, MaxBody)); err != nil {
		return err
	}
	return route.handle(c)
}

// baseURL returns the server's address, with no final slash.
func (s *server) baseURL(c *call) string {
	switch {
	case s.BaseURL != "":
		return s.BaseURL
	case c.r.TLS != nil:
		return "https://" + c.r.Host
	}
	return "http://" + c.r.Host
}
