package upkeep

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/seal"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// world is an instance with the package orchard/plum, whose rows the test writes itself. The tests
// with rows that the services have written are in test/site/production.
type world struct {
	*Instance
	t      *testing.T
	master *seal.Master
}

func newWorld(t *testing.T, d *db.DB) *world {
	data := t.TempDir()
	w := &world{&Instance{DB: d, Blobs: must(blob.OpenDir(filepath.Join(data, "blobs"))), Data: data}, t, must(seal.Start(t.Context(), d, data))}
	must(0, w.Enroll(t.Context(), DefaultRetention))
	w.exec(`INSERT INTO projects (name, deleted, meta, config, hidden, title, description, url, devel_project, created, updated)
		VALUES ('orchard', FALSE, '', '', FALSE, '', '', '', '', 0, 0)`)
	w.exec(`INSERT INTO packages (project, name, deleted, generation, settings, meta, title, description, url, releasename, devel_project, devel_package, created, updated)
		VALUES (1, 'plum', FALSE, 1, '', '', '', '', '', '', '', '', 0, 0)`)
	return w
}

// emptyFile spares each test the migrations.
var emptyFile = sync.OnceValue(func() []byte {
	path := filepath.Join(must(os.MkdirTemp("", "")), "db")
	defer os.RemoveAll(filepath.Dir(path))
	must(0, must(db.Open(context.Background(), path, slog.Default())).Close())
	return must(os.ReadFile(path))
})

func emptySQLite(t *testing.T) string {
	path := dbtest.SQLite(t)
	must(0, os.WriteFile(path, emptyFile(), 0o600))
	return path
}

func plain(t *testing.T) *world { return newWorld(t, dbtest.Open(t, emptySQLite(t))) }

func (w *world) exec(query string, args ...any) {
	w.t.Helper()
	if err := w.DB.Update(w.t.Context(), func(tx *db.Tx) error { return tx.Exec(w.t.Context(), query, args...) }); err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) put(text string) blob.ID {
	return must(blob.PutBytes(w.t.Context(), w.Blobs, []byte(text)))
}
func (w *world) has(id blob.ID) bool { return must(has(w.t.Context(), w.Blobs, id)) }

func pathIn(dir string, id blob.ID) string {
	return filepath.Join(dir, "blobs", string(id[:2]), string(id))
}

// commit adds a revision whose one file has that text.
func (w *world) commit(text string) blob.ID {
	id, sum := w.put(text), md5Of([]byte(text))
	tree := fmt.Sprintf(`[{"name":"plum.spec","size":%d,"md5":%q,"blob":%q}]`, len(text), sum, id)
	w.exec(`INSERT INTO source_files VALUES (1, 'plum.spec', $1, $2, $3, 0)`, sum, id, len(text))
	w.exec(`INSERT INTO source_trees VALUES (1, $1, $2)`, srcmd5([]byte(tree)), tree)
	w.exec(`INSERT INTO source_revisions (package, generation, rev, version, vrev, srcmd5, time, login, comment, request)
		SELECT 1, 1, COUNT(*) + 1, '', 1, $1, 0, '', '', 0 FROM source_revisions`, srcmd5([]byte(tree)))
	w.exec(`DELETE FROM source_heads`)
	w.exec(`INSERT INTO source_heads SELECT 1, MAX(id) FROM source_revisions`)
	return id
}

func (w *world) addKey(secret string) {
	w.exec(`INSERT INTO sign_keys (project, key_id, public, secret, expires) VALUES (1, 'CAFE', '', $1, 0)`, w.master.Seal([]byte(secret), "signing key of project 1"))
}

// wantDamage checks that Check finds one damage for each of wanted, which begins so.
func (w *world) wantDamage(o CheckOptions, wanted ...string) {
	w.t.Helper()
	found := must(w.Check(w.t.Context(), o)).Damage
	for _, want := range wanted {
		if !slices.ContainsFunc(found, func(d Damage) bool { return strings.HasPrefix(d.String(), want) }) {
			w.t.Errorf("want %q among %v", want, found)
		}
	}
	if len(found) != len(wanted) {
		w.t.Errorf("found %v, want only %q", found, wanted)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

func TestEveryColumnHasBeenThoughtOf(t *testing.T) {
	d := dbtest.Open(t, emptySQLite(t))
	known := map[string][]string{}
	for line := range strings.Lines(string(must(os.ReadFile("testdata/columns.txt")))) {
		if table, columns, ok := strings.Cut(line, ":"); ok && line[0] != '#' {
			known[table] = strings.Fields(columns)
		}
	}
	for _, table := range must(d.Tables(t.Context(), d)) {
		var columns []string
		for _, f := range table.Fields {
			if f.Type == db.TypeText || f.Type == db.TypeBytes {
				columns = append(columns, f.Name)
			}
		}
		if reviewed, ok := known[table.Name]; !ok || !slices.Equal(reviewed, columns) {
			t.Errorf("a migration has changed a table: follow the head of testdata/columns.txt, and give it the line\n%s: %s", table.Name, strings.Join(columns, " "))
		}
		delete(known, table.Name)
	}
	if len(known) > 0 {
		t.Errorf("these tables would not be backed up, or are gone: %v", known)
	}
}

func TestAStoreHasOneOwner(t *testing.T) {
	w, other := plain(t), plain(t)
	id, empty := w.commit("plum"), must(blob.OpenDir(t.TempDir()))
	other.Blobs = w.Blobs
	wantError(t, other.Enroll(t.Context(), DefaultRetention), "belongs to another Packhouse")
	_, err := other.Collect(t.Context(), CollectOptions{Ahead: day, DespiteDamage: true})
	wantError(t, err, "belongs to another Packhouse")
	other.Blobs = empty
	_, err = other.Collect(t.Context(), CollectOptions{Ahead: day})
	if wantError(t, err, "has used this blob store"); !w.has(id) {
		t.Error("another's blob is gone")
	}
}
