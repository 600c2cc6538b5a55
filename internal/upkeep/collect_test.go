package upkeep

import (
	"context"
	"io"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

// collect runs a collection so many days from now.
func (w *world) collect(days time.Duration) Collected {
	return must(w.Collect(w.t.Context(), CollectOptions{Retention: DefaultRetention, Ahead: days * day}))
}

func TestABlobGoesWhenTwoCollectionsHaveFoundItUnused(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w := newWorld(t, d)
		named, loose, revived, again := w.commit("named"), w.put("loose"), w.put("revived"), w.put("again")
		for _, days := range []time.Duration{0, 2, 2} {
			if done := w.collect(days); done.Blobs != 0 || done.Waiting != 3 {
				t.Fatalf("after %d days: %+v", days, done)
			}
		}
		// One is named by a writer who had read it elsewhere, and one is put once more.
		w.exec(`INSERT INTO source_files VALUES (1, 'copy', $1, $2, 7, $3)`, md5Of([]byte("revived")), revived, time.Now().Unix())
		later := time.Now().Add(time.Hour)
		must(0, os.Chtimes(pathIn(w.Data, again), later, later))
		dry := must(w.Collect(t.Context(), CollectOptions{Retention: DefaultRetention, Ahead: 4 * day, DryRun: true}))
		if !w.has(loose) {
			t.Error("a dry run has removed a blob")
		}
		if done := w.collect(4); done != dry || done.Blobs != 1 || done.Bytes != 5 || w.has(loose) || !w.has(again) {
			t.Errorf("got %+v after the dry run's %+v", done, dry)
		}
		// What was in use in between waits all over again.
		w.exec(`DELETE FROM source_files WHERE name = 'copy'`)
		if w.collect(6); !w.has(revived) || w.has(again) {
			t.Error("the second round has gone wrong")
		}
		if w.collect(8); w.has(revived) || !w.has(named) {
			t.Error("the third round has gone wrong")
		}
		w.wantDamage(CheckOptions{})
	})
}

func TestAColumnThatNobodyHasToldOfKeepsItsBlobs(t *testing.T) {
	w := plain(t)
	inText, raw := w.put("in text"), w.put("raw")
	bytes := sumOf(raw)
	w.exec(`ALTER TABLE packages ADD COLUMN icon TEXT`)
	w.exec(`ALTER TABLE packages ADD COLUMN logo BLOB`)
	w.exec(`UPDATE packages SET icon = $1, logo = $2`, `{"deep":["abc`+inText+`def"]}`, bytes[:])
	w.collect(2)
	if done := w.collect(4); done.Blobs+done.Waiting != 0 {
		t.Errorf("got %+v", done)
	}
	archive, _ := newArchive(t)
	if done := must(w.BackUp(t.Context(), archive, BackUpOptions{})); done.Blobs != 2 {
		t.Errorf("got %+v", done)
	}
}

func TestDamageStopsACollection(t *testing.T) {
	w := plain(t)
	loose := w.put("loose")
	must(0, os.Remove(pathIn(w.Data, w.commit("lost"))))
	_, err := w.Collect(t.Context(), CollectOptions{Ahead: day})
	if wantError(t, err, "admin check"); !w.has(loose) {
		t.Error("it has removed a blob")
	}
	if must(w.Collect(t.Context(), CollectOptions{Ahead: day, DespiteDamage: true})); w.has(loose) {
		t.Error("it has removed nothing")
	}
}

func TestAMirrorsFileOutlastsItsIndexByAWeek(t *testing.T) {
	w := plain(t)
	file := w.put("package")
	w.exec(`INSERT INTO mirror_files VALUES ('sha1:1', $1, 7)`, file)
	for days, want := range []int{0, 0, 1, 0} {
		if done := w.collect(time.Duration(days) * 4); done.MirrorFiles != want || w.has(file) != (days < 3) {
			t.Errorf("after %d days: %+v", 4*days, done)
		}
	}
}

// gated is a store whose Open waits.
type gated struct {
	blob.Store
	id              blob.ID
	reached, opened chan struct{}
}

func (g gated) Open(ctx context.Context, id blob.ID) (io.ReadSeekCloser, error) {
	if id == g.id {
		close(g.reached)
		<-g.opened
	}
	return g.Store.Open(ctx, id)
}

func TestACollectionWaitsForABackup(t *testing.T) {
	w := plain(t)
	id := w.put("short-lived")
	w.exec(`INSERT INTO mirror_files VALUES ('sha1:1', $1, 11)`, id)
	gate := gated{w.Blobs, id, make(chan struct{}), make(chan struct{})}
	archive, _ := newArchive(t)
	backedUp := make(chan BackedUp)
	go func() {
		backedUp <- must((&Instance{DB: w.DB, Blobs: gate}).BackUp(t.Context(), archive, BackUpOptions{}))
	}()
	<-gate.reached
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	_, err := w.Collect(ctx, CollectOptions{Ahead: day})
	wantError(t, err, "deadline")
	close(gate.opened)
	if done := <-backedUp; done.Blobs != 1 || done.Lost != 0 {
		t.Errorf("got %+v", done)
	}
}

func TestAServerCollectsWhenItIsDue(t *testing.T) {
	w := plain(t)
	loose, past := w.put("loose"), time.Now().Add(-time.Hour)
	must(0, os.Chtimes(pathIn(w.Data, loose), past, past))
	w.exec(`UPDATE upkeep_instance SET collected = $1`, past.Unix())
	var log strings.Builder
	w.Schedule(time.Minute, Retention{}, slog.New(slog.NewTextHandler(&log, nil)))
	ran := w.DB.Watch(db.TaskTopic("collect_garbage", ""))
	must(0, w.DB.StartTasks(t.Context()))
	if <-ran; w.has(loose) || !strings.Contains(log.String(), "blobs=1 bytes=5") {
		t.Errorf("it logs %q", log.String())
	}
}
