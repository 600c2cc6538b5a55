package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/server"
)

func workerAdminCommands(storage *server.Storage) []*cobra.Command {
	var revoke string
	token := &cobra.Command{
		Use: "token", Short: "Make a token for 'packhouse worker'", Args: cobra.NoArgs,
		RunE: withDatabase(storage, func(ctx context.Context, d *db.DB, _ []string) (string, error) {
			if revoke != "" {
				return "", build.RevokeWorkerToken(ctx, d, revoke)
			}
			return build.CreateWorkerToken(ctx, d)
		}),
	}
	token.Flags().StringVar(&revoke, "revoke", "", "make this `TOKEN` worthless instead")
	return []*cobra.Command{token}
}
