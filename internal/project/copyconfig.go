package project

import (
	"context"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
)

// CopyConfig gives a project the configuration of another, as part of a larger action.
func (s *Service) CopyConfig(ctx context.Context, tx *db.Tx, actor account.User, name string, from *Project) error {
	p, err := s.CheckWrite(ctx, tx, actor, name)
	if err != nil || p.Config == from.Config {
		return err
	}
	comment := "Copied from " + from.Name
	if err := storeConfig(ctx, tx, actor, p, from.Config, comment); err != nil {
		return err
	}
	return s.events.Emit(ctx, tx, Configured{p.change(actor.Login, comment)})
}
