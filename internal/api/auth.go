package api

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/sshsig"
)

// sessionCookie spares osc, which never volunteers a password, sending each request twice.
const sessionCookie = "packhouse_session"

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
		s.setSession(c, grant.Session, int(account.SessionTime/time.Second))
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
// which osc sends even when stale.
func (s *server) identify(c *call) (grant account.Grant, err error) {
	if login, password, ok := c.r.BasicAuth(); ok {
		return s.Accounts.Authenticate(c.ctx, s.clientAddress(c), login, password)
	}
	switch scheme, proof := c.authorization(); {
	case strings.EqualFold(scheme, "Bearer"):
		grant.User, err = s.Accounts.ByToken(c.ctx, proof)
		return grant, err
	case strings.EqualFold(scheme, sshsig.Scheme):
		return s.Accounts.BySignature(c.ctx, proof)
	case scheme != "":
		return grant, fault.Unauthenticated("authentication_required", "The Authorization is not a valid Basic, Bearer or Signature")
	}
	if cookie, err := c.r.Cookie(sessionCookie); err == nil {
		if grant.User, err = s.Accounts.Resume(c.ctx, cookie.Value); fault.KindOf(err) == 0 {
			return grant, err
		}
	}
	return account.Grant{}, nil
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

// setSession sets the cookie for so many seconds, or removes it if they are negative.
func (s *server) setSession(c *call, session string, seconds int) {
	cookie := http.Cookie{
		Name: sessionCookie, Value: session, Path: "/", MaxAge: seconds,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(s.baseURL(c), "https:"),
	}
	c.w.Header().Set("Set-Cookie", cookie.String())
}

// clientAddress returns the peer's address or, behind trusted proxies, the one that they have seen.
func (s *server) clientAddress(c *call) netip.Addr {
	peer, _ := netip.ParseAddrPort(c.r.RemoteAddr)
	address := peer.Addr().Unmap()
	// Each proxy appends its own peer. What is left of the last trusted one is the client's to forge.
	for _, hop := range slices.Backward(strings.Split(strings.Join(c.r.Header.Values("X-Forwarded-For"), ","), ",")) {
		next, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil || !slices.ContainsFunc(s.Proxies, func(p netip.Prefix) bool { return p.Contains(address) }) {
			break
		}
		address = next.Unmap()
	}
	return address
}
