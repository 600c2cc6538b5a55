package upkeep

import (
	"context"
	"log/slog"
	"time"

	"github.com/packhouse-build/packhouse/internal/db"
)

// Schedule has one of the servers collect garbage at an interval. The time of the last run is in
// the database, so that restarts bring the next neither sooner nor later.
func (in *Instance) Schedule(every time.Duration, keep Retention, log *slog.Logger) {
	in.DB.Handle(db.Task{Kind: "collect_garbage", Every: min(every, time.Hour), Run: func(ctx context.Context, _ string) error {
		var last int64
		if err := in.DB.Row(ctx, `SELECT collected FROM upkeep_instance`).Scan(&last); err != nil || time.Since(time.Unix(last, 0)) < every {
			return err
		}
		// A failure is not retried at once: it may last, and each try reads everything.
		switch done, err := in.Collect(ctx, CollectOptions{Retention: keep}); {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			log.Error("garbage collection failed", "error", err)
		default:
			log.Info("garbage collected", "blobs", done.Blobs, "bytes", done.Bytes, "waiting_bytes", done.WaitingBytes, "builds", done.Builds)
		}
		return in.DB.Update(ctx, func(tx *db.Tx) error {
			return tx.Exec(ctx, `UPDATE upkeep_instance SET collected = $1`, time.Now().Unix())
		})
	}})
}
