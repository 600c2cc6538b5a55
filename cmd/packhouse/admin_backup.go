package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

const placeHelp = "PLACE is a directory or an s3:// URL. The master key is not a part of it."

func backupCommands(storage *server.Storage) []*cobra.Command {
	var o upkeep.BackUpOptions
	backup := &cobra.Command{
		Use: "backup PLACE", Short: "Add the present state to the backups", Args: cobra.ExactArgs(1),
		Long:    "Backup copies one consistent state, also while servers run. It copies only what PLACE lacks.\n\n" + placeHelp,
		Example: "  packhouse admin backup /srv/backups --keep 30",
	}
	backup.Flags().Var((*countFlag)(&o.Keep), "keep", "afterwards remove all but this many backups (default all stay)")
	backup.Flags().BoolVar(&o.Verify, "verify", false, "read all that PLACE has, and copy again what is damaged there")
	export := &cobra.Command{
		Use: "export PLACE", Short: "Copy everything, to move it to other storage", Args: cobra.ExactArgs(1),
		Long: "Export writes all that 'admin import' needs into an empty PLACE. Stop the servers first.\n\n" + placeHelp,
	}
	return []*cobra.Command{
		runsUpkeep(backup, storage, onInstance(func(r *upkeepRun, in *upkeep.Instance) error { return r.backUp(in, o) })),
		runsUpkeep(&cobra.Command{Use: "backups PLACE", Short: "List the backups", Args: cobra.ExactArgs(1)}, storage, (*upkeepRun).listBackups),
		restoreCommand(storage, &cobra.Command{
			Use: "restore PLACE [NAME]", Short: "Bring back the latest backup, or another", Args: cobra.RangeArgs(1, 2),
			Long: "Restore fills empty storage from a backup. NAME may be shortened: 20270131 is that day's last.\n\n" + placeHelp,
		}),
		runsUpkeep(export, storage, onInstance(func(r *upkeepRun, in *upkeep.Instance) error {
			if running, err := r.InUse(in.DB); err != nil {
				return err
			} else if running {
				r.warn("a server is running, and what it changes from now on is not in the export")
			}
			return r.backUp(in, upkeep.BackUpOptions{Only: true})
		})),
		restoreCommand(storage, &cobra.Command{
			Use: "import PLACE", Short: "Fill empty storage from an export", Args: cobra.ExactArgs(1),
			Long:    "Import fills empty storage of any kind with what 'admin export' has written.\n\n" + placeHelp,
			Example: "  packhouse admin import /srv/export --database postgres://db.example.org/packhouse --blobs s3://packhouse",
		}),
	}
}

func describeBackup(s upkeep.Summary) string {
	return fmt.Sprintf("%s: %s, %s%s", s.Name, howMany(s.Rows, "row"), blobsOfSize(s.Blobs, s.Bytes), ifAny(s.Lost, "damaged blob", ", without %s"))
}

func (r *upkeepRun) backUp(in *upkeep.Instance, o upkeep.BackUpOptions) error {
	to, err := r.OpenArchive(r.ctx, r.args[0], true)
	if err != nil {
		return err
	}
	done, err := in.BackUp(r.ctx, to, o)
	if done.Name == "" {
		return err
	}
	r.print(done, fmt.Sprintf("Wrote %s; %s had to be copied.", describeBackup(done.Summary), humanize.IBytes(uint64(done.CopiedBytes))),
		ifAny(len(done.Forgotten), "old backup", "Removed %s."),
		"It needs the master key "+strings.Join(done.Keys, " and ")+", which is not a part of it.")
	if done.Lost > 0 {
		err = errors.Join(err, fmt.Errorf("it lacks %s, which 'packhouse admin check' names", howMany(done.Lost, "damaged blob")))
	}
	if done.Rotten > 0 {
		err = errors.Join(err, fmt.Errorf("%s had %s: what the new backup needs has been copied again, and earlier ones may lack the rest",
			r.args[0], howMany(done.Rotten, "damaged file")))
	}
	return err
}

func (r *upkeepRun) listBackups() error {
	archive, err := r.OpenArchive(r.ctx, r.args[0], false)
	if err != nil {
		return err
	}
	all, err := archive.Backups(r.ctx)
	for _, b := range all {
		r.print(b.Summary, fmt.Sprintf("%s, format %d, master key %s", describeBackup(b.Summary), b.Format, strings.Join(b.Keys, " and ")))
	}
	return err
}

func restoreCommand(storage *server.Storage, cmd *cobra.Command) *cobra.Command {
	var o upkeep.RestoreOptions
	cmd.Flags().BoolVar(&o.ReuseBlobs, "reuse-blobs", false, "accept the instance's own blob store, whose earlier database will never be used again")
	cmd.Flags().BoolVar(&o.DespiteDamage, "despite-damage", false, "do without the blobs that are missing or damaged in PLACE")
	return runsUpkeep(cmd, storage, func(r *upkeepRun) error {
		master, err := seal.Load(r.Data)
		if errors.Is(err, seal.ErrNoKey) {
			err = nil
		}
		if err := errors.Join(err, r.CheckOwner()); err != nil {
			return err
		}
		from, err := r.OpenArchive(r.ctx, r.args[0], false)
		if err != nil {
			return err
		}
		b, err := from.Find(r.ctx, append(r.args, "")[1])
		if err != nil {
			return err
		}
		done, err := r.Restore(r.ctx, from, b, o, r.log, r.progress())
		if err != nil {
			return err
		}
		advice, there := r.keyAdvice(master, done.Keys)
		r.print(struct {
			upkeep.Restored
			KeyPresent bool `json:"master_key_present"`
		}{done, there}, "Restored "+describeBackup(done.Summary)+".",
			ifAny(len(done.Skipped), "damaged blob", "Left out %s, which 'packhouse admin check' names."), advice)
		return nil
	})
}

// keyAdvice says what a server needs to start. master may be nil.
func (r *upkeepRun) keyAdvice(master *seal.Master, needed []string) (advice string, there bool) {
	names := strings.Join(needed, " and ")
	switch {
	case master == nil:
		return fmt.Sprintf("Before a server starts, put the master key %s into %s or %s.", names, filepath.Join(r.Data, seal.MasterKeyFile), seal.MasterKeyVariable), false
	case slices.ContainsFunc(needed, func(key string) bool { return !slices.Contains(master.Fingerprints(), key) }):
		return fmt.Sprintf("Before a server starts, put the master key %s into %s, which has %s.", names, master.Origin(), strings.Join(master.Fingerprints(), " and ")), false
	}
	return fmt.Sprintf("It needs the master key %s, which is in %s.", names, master.Origin()), true
}
