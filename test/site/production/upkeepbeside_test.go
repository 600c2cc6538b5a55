//go:build full

package production_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/seal"
	"github.com/packhouse-build/packhouse/internal/server"
	"github.com/packhouse-build/packhouse/internal/upkeep"
)

// All of upkeep runs over and over while the same contents are committed, built, adopted and deleted.
func TestUpkeepBesideABusyServer(t *testing.T) {
	t.Setenv(seal.MasterKeyVariable, strings.Repeat("5a", 32))
	t.Run("sqlite", func(t *testing.T) { upkeepBeside(t, server.Storage{Data: t.TempDir()}) })
	t.Run("cluster", func(t *testing.T) {
		upkeepBeside(t, server.Storage{Data: t.TempDir(), Database: dbtest.Postgres(t), Blobs: bucket.Start(t).URL})
	})
}

func upkeepBeside(t *testing.T, storage server.Storage) {
	const admin = account.AdminLogin
	ctx, s, place := t.Context(), upkeepSite(t, storage), filepath.Join(t.TempDir(), "backups")
	in, archive := upkeepOpen(t, storage), upkeepMust(storage.OpenArchive(ctx, place, true))
	var (
		running sync.WaitGroup
		ended   atomic.Bool
		freed   atomic.Int64
	)
	for _, work := range []func(){
		func() {
			freed.Add(upkeepMust(in.Collect(ctx, upkeep.CollectOptions{Retention: upkeep.Retention{Grace: 3 * time.Second}})).Blobs)
		},
		func() {
			if done := upkeepMust(in.BackUp(ctx, archive, upkeep.BackUpOptions{Keep: 3})); done.Lost > 0 {
				t.Errorf("got %+v", done)
			}
		},
		func() { upkeepWantSound(t, in) },
	} {
		running.Go(func() {
			for ; !ended.Load(); time.Sleep(500 * time.Millisecond) {
				work()
			}
		})
	}
	stop := func() { ended.Store(true); running.Wait() }
	defer stop()
	for round := 0; round < 8 || freed.Load() < 10 && round < 200; round++ {
		project := fmt.Sprint("orchard", round%3)
		s.Project(admin, project, site.Repository)
		s.Commit(admin, project+"/plum", "plum.spec", site.Spec("plum", fmt.Sprintf("%%global round %d", round%5)), "README", fmt.Sprint(round%7))
		s.Work(project)
		s.Must(admin, "POST /source/"+project+"/plum?cmd=branch&target_project=branch", "")
		s.Work("branch")
		site.WantExactly(t, s.Get(admin, "/source/branch/plum/README?expand=1"), fmt.Sprint(round%7))
		site.WantAll(t, s.Get(admin, "/build/branch/standard/x86_64/plum"), "plum-extra")
		s.Must(admin, "DELETE /source/branch", "")
		s.Must(admin, "DELETE /source/"+project+"/plum", "")
	}
	if stop(); freed.Load() < 10 {
		t.Errorf("only %d blobs have been collected", freed.Load())
	}
	upkeepWantSound(t, in)
	for _, b := range upkeepMust(archive.Backups(ctx)) {
		to := server.Storage{Data: t.TempDir()}
		upkeepMust(to.Restore(ctx, archive, b, upkeep.RestoreOptions{}, s.Log, nil))
		upkeepWantSound(t, upkeepOpen(t, to))
	}
}
