// Package edge is what the API and the web interface share: the services that they call, and
// how they learn where a request is from and whose session it has.
package edge

import (
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/attribute"
	"github.com/packhouse-build/packhouse/internal/branch"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/check"
	"github.com/packhouse-build/packhouse/internal/comment"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/instance"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/maintenance"
	"github.com/packhouse-build/packhouse/internal/moderation"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	"github.com/packhouse-build/packhouse/internal/release"
	"github.com/packhouse-build/packhouse/internal/request"
	"github.com/packhouse-build/packhouse/internal/search"
	"github.com/packhouse-build/packhouse/internal/sign"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/staging"
	"github.com/packhouse-build/packhouse/internal/trigger"
)

// Services are what the edges call.
type Services struct {
	Log *slog.Logger
	// BaseURL is the address at which clients reach the server. If it is empty, each request's
	// Host is taken.
	BaseURL string
	// Version is the server's version.
	Version string
	// Proxies are the peers whose X-Forwarded-For is believed.
	Proxies []netip.Prefix

	LoginServices
	GuardServices

	Accounts      *account.Service
	Projects      *project.Service
	Sources       *source.Service
	Instance      *instance.Service
	Distros       *distro.Service
	Issues        *issue.Service
	Signer        *sign.Service
	Publisher     *publish.Service
	Builds        *build.Service
	Comments      *comment.Service
	Moderation    *moderation.Service
	Requests      *request.Service
	Branches      *branch.Service
	Releases      *release.Service
	Triggers      *trigger.Service
	Attributes    *attribute.Service
	Search        *search.Service
	Stagings      *staging.Service
	Checks        *check.Service
	Maintenance   *maintenance.Service
	Notifications *notify.Service
}

// Base returns the server's address, with no final slash.
func (s *Services) Base(r *http.Request) string {
	switch {
	case s.BaseURL != "":
		return strings.TrimRight(s.BaseURL, "/")
	case r.TLS != nil:
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// ClientAddress returns the peer's address or, behind trusted proxies, the one that they have seen.
func (s *Services) ClientAddress(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	address := peer.Addr().Unmap()
	// Each proxy appends its own peer. What is left of the last trusted one is the client's to forge.
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		next, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil || !slices.ContainsFunc(s.Proxies, func(p netip.Prefix) bool { return p.Contains(address) }) {
			break
		}
		address = next.Unmap()
	}
	return address
}

// SessionCookie also spares osc, which never volunteers a password, sending each request twice.
const SessionCookie = "packhouse_session"

// Cookie returns one that scripts and other sites cannot use. A negative life removes it.
func (s *Services) Cookie(r *http.Request, name, value string, life time.Duration) *http.Cookie {
	return &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(life / time.Second),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(s.Base(r), "https:"),
	}
}

// StartSession gives the client the session of a login.
func (s *Services) StartSession(w http.ResponseWriter, r *http.Request, session string) {
	http.SetCookie(w, s.Cookie(r, SessionCookie, session, account.SessionTime))
}

func (s *Services) cookieUser(r *http.Request) (account.User, error) {
	if cookie, err := r.Cookie(SessionCookie); err == nil {
		if user, err := s.Accounts.Resume(r.Context(), cookie.Value); fault.KindOf(err) == 0 {
			return user, err
		}
	}
	return account.User{}, nil
}

// EndSession logs out. It succeeds for a session that has ended already.
func (s *Services) EndSession(w http.ResponseWriter, r *http.Request) error {
	http.SetCookie(w, s.Cookie(r, SessionCookie, "", -time.Second))
	if cookie, err := r.Cookie(SessionCookie); err == nil {
		if err := s.Accounts.Logout(r.Context(), cookie.Value); fault.KindOf(err) == 0 {
			return err
		}
	}
	return nil
}

// Status returns the HTTP status of a class of refusal.
func Status(kind fault.Kind) int {
	switch kind {
	case fault.KindInvalid:
		return http.StatusBadRequest
	case fault.KindUnauthenticated:
		return http.StatusUnauthorized
	case fault.KindForbidden:
		return http.StatusForbidden
	case fault.KindNotFound:
		return http.StatusNotFound
	case fault.KindConflict:
		return http.StatusConflict
	case fault.KindTooLarge:
		return http.StatusRequestEntityTooLarge
	}
	return http.StatusInternalServerError
}
