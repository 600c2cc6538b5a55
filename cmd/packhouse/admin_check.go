package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

func checkStorageCommand(storage *server.Storage) *cobra.Command {
	var (
		o       upkeep.CheckOptions
		backups string
	)
	cmd := &cobra.Command{
		Use: "check", Short: "Verify every reference, hash and secret", Args: cobra.NoArgs,
		Long: "Check reads all that is stored, names what is damaged, and fails if anything is.\nIt is right beside running servers.",
	}
	cmd.Flags().BoolVar(&o.Quick, "quick", false, "go by the sizes of blobs, and do not read them")
	cmd.Flags().StringVar(&backups, "repair-from", "", "take missing and changed blobs from the backups at this `PLACE`")
	return runsUpkeep(cmd, storage, onInstance(func(r *upkeepRun, in *upkeep.Instance) (err error) {
		if backups != "" {
			if err := r.CheckOwner(); err != nil {
				return err
			}
			if o.RepairFrom, err = r.OpenArchive(r.ctx, backups, false); err != nil {
				return err
			}
		}
		found, err := in.Check(r.ctx, o)
		for _, d := range found.Damage {
			r.print(d, d.String())
		}
		if err != nil {
			return err
		}
		verdict := ": all is sound"
		if len(found.Damage) > 0 {
			verdict, err = "", fmt.Errorf("found damage in %s", howMany(len(found.Damage), "place"))
		}
		r.print(struct {
			upkeep.Checked
			Damaged int `json:"damaged"`
		}{found, len(found.Damage)}, ifAny(found.Repaired, "blob", "Repaired %s."),
			fmt.Sprintf("Checked %s, %s and %s%s.", howMany(found.References, "reference"), blobsOfSize(found.Stored, found.Bytes), howMany(found.Secrets, "secret"), verdict))
		return err
	}))
}
