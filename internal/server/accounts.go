package server

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// LoginOptions say who else may vouch for a user.
type LoginOptions struct{}

func (s *Server) connectAccounts(ctx context.Context, o Options, p parts) error {
	s.Accounts = account.New(account.Options{DB: s.DB, Events: p.events, Master: p.master, Registration: account.Allow, HashKiB: o.HashKiB})
	if o.Registration == "" {
		return nil
	}
	return s.DB.Update(ctx, func(tx *db.Tx) error { return s.Accounts.SetRegistration(ctx, tx, account.System, o.Registration) })
}

func (s *Server) connectAudit(Options, parts) error { return nil }
