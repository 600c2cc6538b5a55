package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/worker"
)

func workerCommand() *cobra.Command {
	o := worker.Options{Slots: max(1, runtime.NumCPU()/2)}
	var logs logFlags
	cmd := &cobra.Command{
		Use:   "worker --server URL --token TOKEN",
		Short: "Build packages for a server",
		Long: "Worker takes jobs from a server and builds them in sandboxes until it is stopped.\n" +
			"SIGTERM makes it give its jobs back, and SIGUSR1 finish them first.\n" +
			"Other users can see a command line, so prefer PACKHOUSE_TOKEN to --token.",
		Example: "  PACKHOUSE_TOKEN=... packhouse worker --server https://build.example.org --slots 4",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if o.Dir == "" {
				base, err := os.UserCacheDir()
				if err != nil {
					return fmt.Errorf("name a directory with --data: %w", err)
				}
				o.Dir = filepath.Join(base, "packhouse", "worker")
			}
			o.Log = logs.logger(cmd.ErrOrStderr())
			w, err := worker.New(cmd.Context(), o)
			if err != nil {
				return err
			}
			drain := make(chan os.Signal, 1)
			signal.Notify(drain, syscall.SIGUSR1)
			go func() {
				<-drain
				w.Drain()
			}()
			return w.Run(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.Server, "server", "", "the server's `URL`")
	flags.StringVar(&o.Token, "token", "", "the server's worker `TOKEN`")
	flags.StringVar(&o.Dir, "data", "", "the `DIR` for the cache and running builds (default packhouse/worker in the user's cache directory)")
	flags.StringVar(&o.Name, "name", "", "the `NAME` that the server shows (default the host's)")
	flags.Var((*countFlag)(&o.Slots), "slots", "how many builds to run at a time")
	flags.StringSliceVar(&o.Labels, "label", nil, "a `LABEL` that hostlabel constraints match; may be repeated")
	logs.add(flags)
	addCacheFlag(flags, &o.CacheBytes)
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("server"), cmd.MarkFlagRequired("token")))
	return cmd
}
