package edge

import (
	"context"
	"net/http"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/identity"
)

// LoginServices vouch for users and record what they change.
type LoginServices struct {
	Audit *audit.Log
	// Vouchers are the sources of accounts that are set up, besides Packhouse itself.
	Vouchers []account.Source
	// OIDC is nil without a provider.
	OIDC       *identity.Provider
	LoginProxy identity.Proxy
}

type unproxiedKey struct{}

// Unproxied returns r as one that no login proxy has sent, whatever its address.
func Unproxied(r *http.Request) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), unproxiedKey{}, true))
}

// Proxied reports whether a login proxy says whose request r is.
func (s *Services) Proxied(r *http.Request) bool {
	return s.LoginProxy.Names(r) && r.Context().Value(unproxiedKey{}) == nil
}

// SessionUser returns the user whom a login proxy names, or else that of the request's session. One
// that has ended counts as none. Admin's wins over the proxy, so that Admin can always log in.
func (s *Services) SessionUser(r *http.Request) (account.User, error) {
	user, err := s.cookieUser(r)
	if err != nil || user.Login == account.AdminLogin || !s.Proxied(r) {
		return user, err
	}
	id, err := s.LoginProxy.Identity(r)
	if err != nil {
		return account.User{}, err
	}
	grant, err := s.Accounts.Vouch(r.Context(), account.Proxy, s.LoginProxy.Policy, id)
	return grant.User, err
}

// StillUser is SessionUser for a request that has lasted. What a proxy said at its start is not heard
// again, as that would undo whatever has been taken from the user since.
func (s *Services) StillUser(r *http.Request, was account.User) (account.User, error) {
	if !s.Proxied(r) || was.Anonymous() || was.Login == account.AdminLogin {
		return s.cookieUser(r)
	}
	return s.Accounts.Current(r.Context(), was.Login)
}
