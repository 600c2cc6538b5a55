package e2e

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

var (
	soakFaults = flag.Int("faults", 0, "how many faults the soak injects into the cluster (default one of each kind)")
	soakRace   = flag.Bool("raced", true, "runs the soak's servers under the race detector")
	soakSeed   = flag.Uint64("seed", 1, "picks the soak's faults and their lengths")
)

// TestSoak has clients commit, accept and install while parts fail, and then looks for all that
// they were promised. With -faults, a single server also gets a quarter as many.
func TestSoak(t *testing.T) {
	t.Parallel()
	t.Run("cluster", func(t *testing.T) { soak(t, newRig(t, true), *soakFaults) })
	if *soakFaults > 0 {
		t.Run("single", func(t *testing.T) { soak(t, newRig(t, false), *soakFaults/4) })
	}
}

func soak(t *testing.T, r *rig, faults int) {
	l := &ledger{rig: r, counts: map[string]int{}}
	clients := l.prepare(t)
	ctx, stop := context.WithCancel(t.Context())
	var working sync.WaitGroup
	for _, client := range clients {
		working.Go(func() { client(ctx) })
	}
	injected := r.inject(t, faults, l.progress)
	stop()
	working.Wait()
	r.awaitServers(t)
	for _, project := range builtProjects {
		r.settle(t, project)
	}
	for _, problem := range l.audit(t) {
		t.Error(problem)
	}
	r.admin(t, "check")
	t.Logf("seed %d\nfaults: %v\nclients: %v", *soakSeed, injected, l.counts)

	t.Run("the audit finds a lost write", func(t *testing.T) {
		note := l.commit(t.Context(), notes, "log", "last", "the last words")
		if note == nil {
			t.Fatal("the commit failed")
		}
		check(t, dbtest.Open(t, r.database).Update(t.Context(), func(tx *db.Tx) error {
			const last = `(SELECT MAX(id) FROM source_revisions)`
			err := tx.Exec(t.Context(), `UPDATE source_heads SET revision = (SELECT MAX(id) FROM source_revisions r
				WHERE r.package = source_heads.package AND r.id < source_heads.revision) WHERE revision = `+last)
			if err != nil {
				return err
			}
			return tx.Exec(t.Context(), `DELETE FROM source_revisions WHERE id = `+last)
		}))
		l.writes = []write{*note}
		wantAll(t, fmt.Sprint(l.auditWrites()), "is lost", fmt.Sprint(http.StatusNotFound))
	})
}
