package api

import (
	"net/http"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/sshsig"
)

// authenticate sets c.actor, and holds the call to the scope of a token.
func (s *server) authenticate(c *call, route *entry) (err error) {
	// Browsers add remembered passwords to other sites' requests, as they do cookies.
	if s.origins.Check(c.r) != nil {
		return fault.Forbidden("cross_origin", "a page of another site may not make changes here")
	}
	grant, err := s.identify(c)
	if err != nil {
		return err
	}
	if c.actor = grant.User; grant.Session != "" {
		s.StartSession(c.w, c.r, grant.Session)
	}
	switch {
	case c.actor.Anonymous() && route.auth == authRequired:
		return c.actor.RequireLogin()
	case route.method == http.MethodGet || route.reads:
		return nil
	case route.cmd == "branch", strings.HasPrefix(route.path, "/request"), route.path == "/comment/{id}":
		// The path does not name the project that changes. The service holds that to the scope.
		return c.actor.CheckScope(c.actor.Scope.Project)
	}
	return c.actor.CheckScope(c.path("project"))
}

// identify returns who is calling, who may be nobody. An Authorization wins over a cookie,
// which osc sends even when stale. A login proxy passes on the one that it has checked itself, so
// its word wins over all but Admin's password.
func (s *server) identify(c *call) (grant account.Grant, err error) {
	proxied := s.Proxied(c.r)
	if login, password, ok := c.r.BasicAuth(); ok && (!proxied || login == account.AdminLogin) {
		return s.Accounts.Authenticate(c.ctx, s.ClientAddress(c.r), login, password)
	}
	switch scheme, proof := c.authorization(); {
	case proxied:
	case strings.EqualFold(scheme, "Bearer"):
		grant.User, err = s.Accounts.ByToken(c.ctx, proof)
		return grant, err
	case strings.EqualFold(scheme, sshsig.Scheme):
		return s.Accounts.BySignature(c.ctx, proof)
	case scheme != "":
		return grant, fault.Unauthenticated("authentication_required", "The Authorization is not a valid Basic, Bearer or Signature")
	}
	grant.User, err = s.SessionUser(c.r)
	return grant, err
}

func (c *call) authorization() (scheme, proof string) {
	scheme, proof, _ = strings.Cut(c.r.Header.Get("Authorization"), " ")
	return scheme, strings.TrimSpace(proof)
}

// challenge says how to log in. osc 0.169 reads only the first way.
func (s *server) challenge(h http.Header) {
	h.Set("WWW-Authenticate", `Basic realm="Packhouse"`)
	h.Add("WWW-Authenticate", sshsig.Challenge(s.Accounts.Realm()))
}
