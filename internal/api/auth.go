package api

import (
	"net/http"
	"strings"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/fault"
)

// sessionCookie spares osc, which never volunteers a password, sending each request twice.
const sessionCookie = "packhouse_session"

// authenticate sets c.actor. A password wins over a cookie, which osc sends even when stale.
func (s *server) authenticate(c *call, mode authMode) (err error) {
	// Browsers add remembered passwords to other sites' requests, as they do cookies.
	if s.origins.Check(c.r) != nil {
		return fault.Forbidden("cross_origin", "a page of another site may not make changes here")
	}
	if login, password, ok := c.r.BasicAuth(); ok {
		if c.actor, err = s.Accounts.Authenticate(c.ctx, login, password); err != nil {
			return err
		}
		return s.startSession(c)
	}
	if cookie, err := c.r.Cookie(sessionCookie); err == nil {
		if c.actor, err = s.Accounts.Resume(c.ctx, cookie.Value); err != nil && fault.KindOf(err) == 0 {
			return err
		}
	}
	if mode == authRequired {
		return c.actor.RequireLogin()
	}
	return nil
}

func (s *server) startSession(c *call) error {
	token, err := s.Accounts.Session(c.ctx, c.actor)
	if err != nil {
		return err
	}
	http.SetCookie(c.w, &http.Cookie{
		Name: sessionCookie, Value: token, Path: "/", MaxAge: int(account.SessionTime / time.Second),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(s.baseURL(c), "https:"),
	})
	return nil
}
