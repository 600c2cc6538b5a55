package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

func rotateKeyCommand(storage *server.Storage) *cobra.Command {
	var o upkeep.RotateOptions
	cmd := &cobra.Command{
		Use: "rotate-key", Short: "Bring all secrets under a new master key", Args: cobra.NoArgs,
		Long: "Rotate-key works while servers run. If it is interrupted, run it again.\n\n" +
			"With SQLite and the file " + seal.MasterKeyFile + ", it makes the new key itself. Otherwise, first give every\n" +
			"server, and this command, the new key after the old one: " + seal.MasterKeyVariable + "=OLD,NEW.",
	}
	cmd.Flags().BoolVar(&o.EndSessions, "end-sessions", false, "also log everybody out, once the servers have been restarted")
	cmd.Flags().BoolVar(&o.DiscardLost, "discard-lost", false, "destroy the signing keys, tokens and webhooks that none of the master keys opens")
	return runsUpkeep(cmd, storage, onInstance(func(r *upkeepRun, in *upkeep.Instance) error {
		if o.DiscardLost {
			// A shell that lacks the servers' key would otherwise destroy every secret.
			if running, err := storage.InUse(in.DB); err != nil {
				return err
			} else if running {
				return errors.New("--discard-lost needs all servers stopped: one that runs has the master key")
			}
		}
		done, err := in.Rotate(r.ctx, o)
		if err != nil {
			return err
		}
		var lines []string
		for _, place := range done.Discarded {
			lines = append(lines, fmt.Sprintf("Discarded %s.", place))
		}
		lines = append(lines, fmt.Sprintf("Sealed %s anew. All are under the master key %s, the last in %s: back it up.", howMany(done.Resealed, "secret"), done.Key, done.Origin))
		for _, file := range done.Earlier {
			lines = append(lines, "The backups made so far need "+file+", so move it to a safe place.")
		}
		r.print(done, lines...)
		return nil
	}))
}
