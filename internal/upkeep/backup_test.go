package upkeep

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func newArchive(t *testing.T) (_ *Archive, dir string) {
	dir = filepath.Join(t.TempDir(), "new")
	return must(OpenArchive(t.Context(), dir, "", true)), dir
}

func newTarget(t *testing.T) Target {
	return Target{Database: emptySQLite(t), Blobs: must(blob.OpenDir(t.TempDir())), Log: slog.Default()}
}

// opened returns what has been restored, with w's master key.
func (w *world) opened(to Target) *world {
	return &world{&Instance{DB: dbtest.Open(w.t, to.Database), Blobs: to.Blobs, Data: w.Data}, w.t, nil}
}

func (w *world) revisions() int {
	return must(db.Column[int](w.t.Context(), w.DB, `SELECT COUNT(*) FROM source_revisions`))[0]
}

// dying is a store that takes only so many blobs.
type dying struct {
	blob.Store
	left *atomic.Int64
}

func dyingAfter(store blob.Store, puts int64) dying {
	d := dying{store, &atomic.Int64{}}
	d.left.Store(puts)
	return d
}

func (d dying) Put(ctx context.Context, r io.Reader) (blob.ID, int64, error) {
	if d.left.Add(-1) < 0 {
		return "", 0, errors.New("killed")
	}
	return d.Store.Put(ctx, r)
}

func TestChunksKeepEveryValueAndMostlySurviveAChange(t *testing.T) {
	store := must(blob.OpenDir(t.TempDir()))
	table := db.Table{Name: "all", Fields: []db.Field{{Type: db.TypeInteger}, {Type: db.TypeReal}, {Type: db.TypeBoolean}, {Type: db.TypeText}, {Type: db.TypeBytes}}}
	rows := [][]any{
		{int64(math.MaxInt64), 0.1, true, "<Zoë>\n\x00", []byte{0, 0xff}}, {int64(math.MinInt64), 1e300, false, "\xff\xfe", []byte{}},
		{int64(0), 2.0, false, "", nil}, {nil, nil, nil, nil, nil},
	}
	for i := range 500 {
		rows = append(rows, []any{int64(i), 0.0, true, fmt.Sprintf("%10000d", i), nil})
	}
	chunked := func(rows [][]any) storedTable {
		c := chunker{storedTable: storedTable{Table: table}, keep: func(chunk []byte) (blob.ID, error) { return blob.PutBytes(t.Context(), store, chunk) }}
		for _, row := range rows {
			must(0, c.add(slices.Clone(row)))
		}
		must(0, c.flush())
		return c.storedTable
	}
	whole, i := chunked(rows), 0
	for row, err := range whole.read(t.Context(), store) {
		if !reflect.DeepEqual(must(row, err), rows[i]) {
			t.Fatalf("got %#v, want %#v", row, rows[i])
		}
		i++
	}
	if less := chunked(rows[1:]); i != len(rows) || len(whole.Chunks) < 3 || !slices.Equal(whole.Chunks[1:], less.Chunks[1:]) {
		t.Errorf("%d rows; without the first, %v became %v", i, whole.Chunks, less.Chunks)
	}
}

func TestBackupsAreIncrementalAndEachComesBack(t *testing.T) {
	w, ctx := plain(t), t.Context()
	archive, dir := newArchive(t)
	w.commit("first")
	w.addKey("secret")
	passing := w.put("passing")
	w.exec(`INSERT INTO mirror_files VALUES ('sha1:1', $1, 7)`, passing)
	first := must(w.BackUp(ctx, archive, BackUpOptions{}))
	if same := must(w.BackUp(ctx, archive, BackUpOptions{})); same.Copied != 0 || same.Name == first.Name {
		t.Errorf("with nothing changed: %+v", same)
	}
	w.commit("second")
	w.exec(`DELETE FROM mirror_files`)
	must(w.BackUp(ctx, archive, BackUpOptions{}))
	restored := func(name string) *world {
		to := newTarget(t)
		must(archive.Restore(ctx, must(archive.Find(ctx, name)), to, RestoreOptions{}))
		again := w.opened(to)
		again.wantDamage(CheckOptions{})
		return again
	}
	if old, latest := restored(first.Name), restored(""); old.revisions() != 1 || !old.has(passing) || latest.revisions() != 2 || latest.has(passing) {
		t.Error("the two states are mixed up")
	}
	_, err := archive.Find(ctx, "1999")
	wantError(t, err, "no backup named")
	_, err = w.BackUp(ctx, archive, BackUpOptions{Only: true})
	wantError(t, err, "is not empty")

	last := must(w.BackUp(ctx, archive, BackUpOptions{Keep: 2}))
	if _, err := os.Stat(pathIn(dir, passing)); len(last.Forgotten) != 2 || last.Forgotten[0] != first.Name || err == nil {
		t.Errorf("got %+v", last)
	}
	restored(must(archive.Backups(ctx))[0].Name)
}

func TestBackupAndRestoreGoOnAfterADeath(t *testing.T) {
	w, ctx := plain(t), t.Context()
	for i := range 20 {
		w.commit(fmt.Sprint(i))
	}
	archive, _ := newArchive(t)
	mortal := *archive
	mortal.content = dyingAfter(archive.content, 20)
	_, err := w.BackUp(ctx, &mortal, BackUpOptions{Only: true})
	wantError(t, err, "killed")
	_, err = archive.Find(ctx, "")
	wantError(t, err, "no finished backup")
	if done := must(w.BackUp(ctx, archive, BackUpOptions{Only: true})); done.Blobs != 20 || done.Copied >= 20 {
		t.Errorf("got %+v", done)
	}

	b, to := must(archive.Find(ctx, "")), newTarget(t)
	dies := to
	dies.Blobs = dyingAfter(to.Blobs, 8)
	_, err = archive.Restore(ctx, b, dies, RestoreOptions{})
	wantError(t, err, "killed")
	// The second dies among the rows.
	cut, cancel := context.WithCancel(ctx)
	defer cancel()
	dies = to
	dies.Progress = func(stage string, done, _ int64) {
		if stage == "loading rows" && done == b.Rows/2 {
			cancel()
		}
	}
	if done, err := archive.Restore(cut, b, dies, RestoreOptions{}); err == nil || done.Copied >= 20 {
		t.Errorf("got %+v, %v", done, err)
	}
	must(archive.Restore(ctx, b, to, RestoreOptions{}))
	again := w.opened(to)
	if again.wantDamage(CheckOptions{}); again.revisions() != 20 {
		t.Errorf("%d revisions", again.revisions())
	}
}

func TestNothingIsWrittenOverWhatIsThere(t *testing.T) {
	w, other, ctx := plain(t), plain(t), t.Context()
	w.commit("plum")
	archive, _ := newArchive(t)
	must(w.BackUp(ctx, archive, BackUpOptions{}))
	_, err := other.BackUp(ctx, archive, BackUpOptions{})
	wantError(t, err, "another Packhouse")
	_, err = w.BackUp(ctx, &Archive{content: w.Blobs}, BackUpOptions{})
	wantError(t, err, "a server's blob store")
	_, err = OpenArchive(ctx, w.Data, "", true)
	wantError(t, err, "is not empty")
	_, err = OpenArchive(ctx, t.TempDir(), "", false)
	wantError(t, err, "holds no backup")
	_, err = OpenArchive(ctx, "https://example.org", "", true)
	wantError(t, err, "in a directory or at s3://")

	b, to := must(archive.Find(ctx, "")), newTarget(t)
	to.Blobs = other.Blobs
	_, err = archive.Restore(ctx, b, to, RestoreOptions{ReuseBlobs: true})
	wantError(t, err, "the blob store is not empty: name a new one")
	to.Blobs = w.Blobs
	_, err = archive.Restore(ctx, b, to, RestoreOptions{})
	wantError(t, err, "--reuse-blobs")
	if done := must(archive.Restore(ctx, b, to, RestoreOptions{ReuseBlobs: true})); done.Copied != 0 {
		t.Errorf("got %+v", done)
	}
	_, err = archive.Restore(ctx, b, to, RestoreOptions{ReuseBlobs: true})
	wantError(t, err, "the database is not empty")
	b.Format += 1000
	_, err = archive.Restore(ctx, b, newTarget(t), RestoreOptions{})
	wantError(t, err, "needs a newer Packhouse")
}

func TestDamageOnEitherSideIsToldOf(t *testing.T) {
	w, ctx := plain(t), t.Context()
	archive, dir := newArchive(t)
	sound, rotten := w.commit("sound"), w.commit("rotten")
	must(0, os.WriteFile(pathIn(w.Data, rotten), []byte("rotted"), 0o600))
	if done := must(w.BackUp(ctx, archive, BackUpOptions{})); done.Blobs != 1 || done.Lost != 1 {
		t.Errorf("got %+v", done)
	}
	must(0, os.WriteFile(pathIn(dir, sound), []byte("round"), 0o600))
	b, to := must(archive.Find(ctx, "")), newTarget(t)
	_, err := archive.Restore(ctx, b, to, RestoreOptions{})
	wantError(t, err, "lacks 1 blobs")
	whole := *b
	whole.Lost = 0
	_, err = archive.Restore(ctx, &whole, to, RestoreOptions{})
	wantError(t, err, string(sound))
	if done := must(archive.Restore(ctx, b, to, RestoreOptions{DespiteDamage: true})); len(done.Skipped) != 1 || w.opened(to).revisions() != 2 {
		t.Errorf("got %+v", done)
	}
	if done := must(w.BackUp(ctx, archive, BackUpOptions{Verify: true})); done.Rotten != 1 || string(must(os.ReadFile(pathIn(dir, sound)))) != "sound" {
		t.Errorf("got %+v", done)
	}

	latest := must(archive.Find(ctx, "")).id
	must(0, os.WriteFile(filepath.Join(dir, catalogDir, string(latest[:2]), string(latest)), nil, 0o600))
	_, err = archive.Find(ctx, "")
	wantError(t, err, "it may be the latest")
	must(archive.Find(ctx, b.Name))
}
