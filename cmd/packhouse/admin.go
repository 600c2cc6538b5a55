package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/audit"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/server"
)

func adminCommand() *cobra.Command {
	storage := &server.Storage{}
	cmd := &cobra.Command{Use: "admin", Short: "Look after a server's storage"}
	addStorageFlags(cmd.PersistentFlags(), storage)
	cmd.AddCommand(checkStorageCommand(storage), collectCommand(storage), rotateKeyCommand(storage))
	cmd.AddCommand(backupCommands(storage)...)
	cmd.AddCommand(workerAdminCommands(storage)...)
	cmd.AddCommand(&cobra.Command{
		Use: "password [LOGIN]", Short: "Give Admin, or another user, a new random password", Args: cobra.MaximumNArgs(1),
		RunE: withDatabase(storage, resetPassword),
	})
	return cmd
}

// withDatabase makes a command that works beside a running server, and prints what it made.
func withDatabase(storage *server.Storage, run func(ctx context.Context, d *db.DB, args []string) (string, error)) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		ctx, log := audit.FromCommand(cmd.Context()), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		d, err := storage.OpenExisting(ctx, log)
		if errors.Is(err, db.ErrNoTables) {
			// A cluster's workers can get their tokens before its first server starts.
			d, err = storage.OpenDatabase(ctx, log)
		}
		if err != nil {
			return err
		}
		made, err := run(ctx, d, args)
		if err == nil && made != "" {
			fmt.Fprintln(cmd.OutOrStdout(), made)
		}
		return errors.Join(err, d.Close())
	}
}

func resetPassword(ctx context.Context, d *db.DB, args []string) (string, error) {
	login, password := append(args, account.AdminLogin)[0], rand.Text()
	accounts := account.New(account.Options{DB: d, Events: &event.Bus{}})
	if _, err := accounts.ByLogin(ctx, d, login); err != nil {
		return "", err
	}
	_, err := accounts.Put(ctx, account.System, login, account.Change{Password: &password})
	return password, err
}
