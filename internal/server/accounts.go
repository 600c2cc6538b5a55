package server

import (
	"context"
	"errors"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/identity"
	"github.com/packhouse-build/packhouse/internal/outage"
)

// LoginOptions say who else may vouch for a user. Each is off without its URLs, Issuer or From.
type LoginOptions struct {
	LDAP      identity.LDAP
	OIDC      identity.OIDC
	AuthProxy identity.Proxy
	// HSTS is how long a browser that has come by HTTPS is to insist on it.
	HSTS time.Duration
}

func (s *Server) connectAccounts(ctx context.Context, o Options, p parts) (err error) {
	accounts := account.Options{DB: s.DB, Events: p.events, Master: p.master, Registration: account.Allow, HashKiB: o.HashKiB}
	if len(o.LDAP.URLs) > 0 {
		if accounts.Authority, err = identity.NewDirectory(o.LDAP, o.Log); err != nil {
			return err
		}
		s.Vouchers = append(s.Vouchers, account.LDAP)
		s.DB.Handle(db.Task{Kind: "ldap_sync", Every: o.LDAP.Sync, Run: s.syncDirectory})
	}
	if o.OIDC.Issuer != "" {
		if s.OIDC, err = identity.NewProvider(o.OIDC, p.master); err != nil {
			return err
		}
		s.Vouchers = append(s.Vouchers, account.OIDC)
	}
	if s.LoginProxy = o.AuthProxy; len(o.AuthProxy.From) > 0 {
		s.Vouchers = append(s.Vouchers, account.Proxy)
	}
	if len(s.Vouchers) > 0 {
		// Or a stranger could take the login of somebody who has not come yet.
		accounts.Registration = account.Deny
	}
	if s.Accounts = account.New(accounts); o.Registration == "" {
		return nil
	}
	return s.DB.Update(ctx, func(tx *db.Tx) error { return s.Accounts.SetRegistration(ctx, tx, account.System, o.Registration) })
}

// syncDirectory leaves a directory that is down to the next turn. A task that waited for it would
// stay for ever if the server was then started without one.
func (s *Server) syncDirectory(ctx context.Context, _ string) error {
	err := s.Accounts.Sync(ctx)
	if down, ok := errors.AsType[*outage.Error](err); ok {
		s.Log.Error("accounts could not be compared with the LDAP directory", "cause", down.Cause)
		return nil
	}
	return err
}

func (s *Server) connectAudit(Options, parts) error {
	s.Audit = audit.New(s.DB)
	return nil
}
