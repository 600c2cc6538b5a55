package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

func collectCommand(storage *server.Storage) *cobra.Command {
	var o upkeep.CollectOptions
	cmd := &cobra.Command{
		Use: "gc", Short: "Free what the retention allows", Args: cobra.NoArgs,
		Long: "Gc removes what is past its retention, and the blobs that nothing names. It is safe beside\n" +
			"running servers, as a blob goes only when two runs, the grace apart, have found it unused.\n\n" +
			"A time that is not given is that of the server that started last.",
		Example: "  packhouse admin gc --dry-run\n  packhouse admin gc --keep-builds 7d --keep-deleted 90d",
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.DryRun, "dry-run", false, "say what would go, and change nothing")
	flags.BoolVar(&o.DespiteDamage, "despite-damage", false, "remove blobs although some that the database names are missing")
	addRetentionFlags(flags, &o.Retention)
	return runsUpkeep(cmd, storage, onInstance(func(r *upkeepRun, in *upkeep.Instance) error {
		servers, err := in.Retention(r.ctx)
		if err != nil {
			return err
		}
		for i, f := range retentionFlags(&o.Retention) {
			if !flags.Changed(f.name) {
				*f.value = *retentionFlags(&servers)[i].value
			}
		}
		if !o.DryRun {
			if err := r.CheckOwner(); err != nil {
				return err
			}
			if running, err := r.InUse(in.DB); err != nil {
				return err
			} else if running && o.Grace == 0 {
				return errors.New("a server is running, which with no grace could lose what it is storing: stop it, or raise --gc-grace")
			}
		}
		done, err := in.Collect(r.ctx, o)
		if err != nil {
			return err
		}
		verb, waiting := "Removed ", ""
		if o.DryRun {
			verb = "Would remove "
		}
		if done.Waiting > 0 {
			waiting = fmt.Sprintf("Unused, and left to a run after the grace of %s: %s.", flags.Lookup("gc-grace").Value, blobsOfSize(done.Waiting, done.WaitingBytes))
		}
		r.print(done,
			ifAny(done.Projects, "deleted project", verb+"the results of %s."),
			ifAny(done.Builds, "superseded build", verb+"the files and logs of %s."),
			ifAny(done.History, "build", verb+"%s from the history."),
			ifAny(done.Packages, "deleted package", verb+"the sources of %s."),
			ifAny(done.Repositories, "withdrawn repository", verb+"the files of %s."),
			ifAny(done.Published, "package file", verb+"%s that no publication has."),
			ifAny(done.Uploads, "abandoned upload", verb+"%s."),
			ifAny(done.MirrorFiles, "package", verb+"%s that no mirror lists."),
			ifAny(done.Remains, "unfinished transfer", verb+"%s from the bucket."),
			verb+blobsOfSize(done.Blobs, done.Bytes)+".", waiting)
		return nil
	}))
}
