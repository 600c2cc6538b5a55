package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/build"
	"github.com/packhouse-build/packhouse/internal/distro"
	"github.com/packhouse-build/packhouse/internal/plan"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/worker"
)

// localBuild is "packhouse build": a server without a listener, which keeps one project in
// step with a folder. So a local build is the very build that a server would run.
type localBuild struct {
	server.Options
	worker       worker.Options
	distro       string
	repositories []string
	out, config  string

	server   *server.Server
	stdout   io.Writer
	progress *progress
	// printed is the last build whose log has been shown, or that was over before this run.
	printed int64
}

func buildCommand() *cobra.Command {
	var b localBuild
	cmd := &cobra.Command{
		Use:   "build DIR --distro NAME:VERSION",
		Short: "Build a package, or a folder of them in order, without a server",
		Long: "Build builds the package in DIR, or those in its subdirectories in the order of their\n" +
			"dependencies. What has not changed since the last run is not built again.",
		Example: "  packhouse build . --distro debian:12\n  packhouse build . --distro debian:12 --shell",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			b.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
			b.stdout, b.progress = cmd.OutOrStdout(), newProgress(cmd.ErrOrStderr())
			return b.run(cmd.Context(), args[0])
		},
	}
	cache, _ := os.UserCacheDir()
	flags := cmd.Flags()
	flags.StringVar(&b.distro, "distro", "", "build for this `NAME:VERSION[=MIRROR]`: "+strings.Join(distro.Names(), ", "))
	flags.StringSliceVarP(&b.repositories, "repository", "r", nil, "only for this repository of the distribution, such as rpm")
	flags.StringVar(&b.out, "out", "", "put the results into this `DIR` (default DIR/binaries)")
	flags.StringVar(&b.config, "config", "", "add the project config in this `FILE` (default DIR/_config)")
	flags.BoolVar(&b.worker.Shell, "shell", false, "open a shell in the root when the build has ended or failed")
	flags.StringVar(&b.Data, "data", filepath.Join(cache, "packhouse", "build"), "the `DIR` for downloads, layers and past results")
	addCacheFlag(flags, &b.worker.CacheBytes)
	addLimitFlags(flags, &b.Limits)
	cobra.CheckErr(cmd.MarkFlagRequired("distro"))
	return cmd
}

func (b *localBuild) run(ctx context.Context, dir string) (err error) {
	d, err := distro.Parse(b.distro)
	if err != nil {
		return fmt.Errorf("--distro: %w", err)
	}
	folder, err := readFolder(dir, b.config)
	if err != nil {
		return err
	}
	b.Distros = []distro.Distro{d}
	if b.server, err = server.Open(ctx, b.Options); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.server.Close()) }()
	if err := errors.Join(b.server.Mirrors.Retry(ctx), folder.commit(ctx, b.server, d, b.repositories)); err != nil {
		return err
	}
	results, err := b.build(ctx)
	if err != nil {
		return err
	}
	if b.out == "" {
		b.out = filepath.Join(dir, "binaries")
	}
	return errors.Join(b.deliver(ctx, results), failures(results))
}

func (b *localBuild) build(ctx context.Context) (results []build.Result, err error) {
	// Whoever runs the command again wants a failed build tried again, and a shell in any case.
	again := build.Filter{Codes: []string{string(plan.Failed), string(plan.Broken)}}
	if b.worker.Shell {
		again.Codes = nil
	}
	if err := errors.Join(b.server.Builds.Restart(ctx, account.System, localProject, build.Filter{}),
		b.server.Builds.Rebuild(ctx, account.System, localProject, again)); err != nil {
		return nil, err
	}
	if b.printed, err = b.server.Builds.LatestBuild(ctx); err != nil {
		return nil, err
	}
	work, err := b.server.Embed(ctx, b.worker)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return work(ctx) })
	group.Go(func() (err error) {
		defer stop()
		results, err = follow(ctx, b.server, localProject, b.progress, func(results []build.Result) error {
			return errors.Join(b.showLogs(ctx), hopeless(results))
		})
		return err
	})
	err = group.Wait()
	return results, err
}

// hopeless names a package that would wait for ever here, or for a mirror that is down.
func hopeless(results []build.Result) error {
	for _, r := range results {
		i := slices.IndexFunc(r.Statuses, func(s build.Status) bool { return s.Stuck })
		if i >= 0 && !r.Dirty {
			return fmt.Errorf("%s cannot be built: %s", r.Statuses[i].Unit, harmless(r.Statuses[i].Details))
		}
	}
	return nil
}

// showLogs prints the logs that have not been shown, and follows a running build to its end.
func (b *localBuild) showLogs(ctx context.Context) error {
	logs, err := b.server.Builds.LogsAfter(ctx, b.printed)
	for _, log := range logs {
		b.progress.clear()
		b.printed = log.ID
		for shown := int64(0); err == nil; shown = log.Size() {
			if err = log.Wait(ctx, shown); err != nil || log.Size() == shown {
				break
			}
			err = log.Copy(ctx, b.stdout, shown, log.Size())
		}
	}
	return err
}

// deliver copies the results of the packages that are up to date.
func (b *localBuild) deliver(ctx context.Context, results []build.Result) error {
	considered := false
	for _, r := range results {
		for _, s := range r.Statuses {
			if considered = considered || s.Code != plan.Excluded; s.Code != plan.Succeeded {
				continue
			}
			for _, f := range s.Files {
				if err := b.copyOut(ctx, f); err != nil {
					return err
				}
			}
		}
	}
	if considered {
		return nil
	}
	err := errors.New("there is nothing to build")
	for _, r := range results {
		for _, s := range r.Statuses {
			err = errors.Join(err, fmt.Errorf("%s (%s): %s", s.Unit, r.Repository, harmless(s.Details)))
		}
	}
	return err
}

func (b *localBuild) copyOut(ctx context.Context, f build.File) error {
	content, err := b.server.Builds.Open(ctx, f)
	if err != nil {
		return err
	}
	defer content.Close()
	if err := os.MkdirAll(b.out, 0o755); err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(b.out, f.Name))
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	fmt.Fprintln(b.stdout, file.Name())
	return errors.Join(err, file.Close())
}
