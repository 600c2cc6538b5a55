package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/iotest"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/project"
)

var (
	admin      = account.System
	plum       = Target{Project: "fruit", Package: "plum"}
	latestPlum = Ref{Project: "fruit", Package: "plum"}
)

type world struct {
	*Service
	t         testing.TB
	projectID int64
}

// newWorld has the empty package fruit/plum. A file v1.0 gives sources the version 1.0.
func newWorld(t testing.TB, d *db.DB) *world {
	events := new(event.Bus)
	blobs, err := blob.OpenDir(t.TempDir())
	check(t, err)
	projects := project.New(project.Options{DB: d, Events: events, Accounts: account.New(account.Options{DB: d, Events: events})})
	version := func(_ context.Context, _ int64, _ string, files []File) string {
		for _, f := range files {
			if version, ok := strings.CutPrefix(f.Name, "v"); ok {
				return version
			}
		}
		return ""
	}
	p, err := projects.PutMeta(t.Context(), admin, &obsxml.Project{Name: "fruit"}, project.Edit{})
	check(t, err)
	_, err = projects.PutPackage(t.Context(), admin, plum.bareMeta(), "")
	check(t, err)
	return &world{New(Options{DB: d, Events: events, Blobs: blobs, Projects: projects, Version: version}), t, p.ID}
}

func each(t *testing.T, test func(t *testing.T, w *world)) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) { test(t, newWorld(t, d)) })
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, code string) {
	t.Helper()
	if refusal, ok := errors.AsType[*fault.Error](err); !ok || refusal.Code != code {
		t.Errorf("got %v, want code %s", err, code)
	}
}

func equal(t *testing.T, got any, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got:\n%v\nwant:\n%s", got, want)
	}
}

// commitFiles commits names and contents, in turns, to plum.
func (w *world) commitFiles(pairs ...string) *Tree {
	w.t.Helper()
	folder := fstest.MapFS{}
	for i := 0; i < len(pairs); i += 2 {
		folder[pairs[i]] = &fstest.MapFile{Data: []byte(pairs[i+1])}
	}
	t, err := w.CommitFolder(w.t.Context(), admin, plum, folder)
	check(w.t, err)
	return t
}

// describe returns a revision of plum as "LABEL NAME=CONTENT...".
func (w *world) describe(rev string) string {
	w.t.Helper()
	ref := Ref{Project: "fruit", Package: "plum", Rev: rev}
	t, err := w.Tree(w.t.Context(), admin, ref)
	check(w.t, err)
	text := t.Label()
	for _, f := range t.Files {
		_, r, err := w.Open(w.t.Context(), admin, ref, f.Name)
		check(w.t, err)
		content, err := io.ReadAll(r)
		check(w.t, errors.Join(err, r.Close()))
		text += " " + f.Name + "=" + string(content)
	}
	return text
}

func TestRevisions(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		first := w.commitFiles("v1.0", "a", "Z", "", ".osc/x", "passed over")
		// printf '%s  %s\n' $(md5sum </dev/null | cut -c-32) Z $(printf a | md5sum | cut -c-32) v1.0 | md5sum
		equal(t, first.SrcMD5, "a596b005fb26ca64860016d8a49463e5")
		for _, pair := range [][]string{{"v1.0", "b"}, {"v1.0", "b"}, {"v2.0", "c"}, {"v1.0", "d"}, {"other", "e"}} {
			w.commitFiles(pair...)
		}
		history, err := w.History(ctx, admin, latestPlum, 0)
		check(t, err)
		var got []string
		for _, r := range history {
			got = append(got, fmt.Sprintf("%d:%s-%d", r.Rev, r.Version, r.VRev))
		}
		equal(t, got, "[1:1.0-1 2:1.0-2 3:2.0-1 4:1.0-3 5:unknown-1]")
		equal(t, w.describe(first.SrcMD5), "1 Z= v1.0=a")
		equal(t, w.describe("3"), "3 v2.0=c")
		equal(t, w.describe("0"), "")

		check(t, w.projects.DeletePackage(ctx, admin, "fruit", "plum", project.Edit{}))
		deleted, err := w.Tree(ctx, admin, Ref{Project: "fruit", Package: "plum", Deleted: true})
		check(t, err)
		equal(t, deleted.Rev, "5")
		_, err = w.projects.PutPackage(ctx, admin, plum.bareMeta(), "")
		check(t, err)
		equal(t, w.describe(""), "")
		head, err := w.Head(ctx, w.db, w.projectID, "plum")
		check(t, err)
		equal(t, head.SrcMD5, EmptyMD5)
		again := w.commitFiles("v1.0", "f")
		equal(t, []int64{again.Rev, again.VRev}, "[1 4]")
	})
}

func TestHeads(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		fig := &obsxml.Package{Project: "fruit", Name: "fig", SyncTag: "tag"}
		check(t, fig.Set(obsxml.Build, obsxml.Scope{Arch: "i586"}, "disable"))
		_, err := w.projects.PutPackage(ctx, admin, fig, "")
		check(t, err)
		tree := w.commitFiles("_multibuild", "<multibuild><flavor>red</flavor></multibuild>", "v1", "")

		heads, err := w.Heads(ctx, w.db, w.projectID)
		if err != nil || len(heads) != 2 {
			t.Fatal(heads, err)
		}
		equal(t, []any{heads[0].Name, heads[0].Rev, heads[0].SyncTag, heads[0].Flags.Build.Disable}, "[fig 0 tag [{i586 }]]")
		equal(t, []any{heads[1].Name, heads[1].Rev, heads[1].Version, heads[1].SrcMD5}, "[plum 1 1 "+tree.SrcMD5+"]")
		flavors, err := w.Flavors(ctx, admin, "fruit")
		check(t, err)
		equal(t, flavors, "map[plum:[red]]")
		_, err = w.Tree(ctx, admin, Ref{Project: "fruit", Package: "plum:red"})
		check(t, err)
		_, err = w.Tree(ctx, admin, Ref{Project: "fruit", Package: "plum:blue"})
		refused(t, err, "unknown_package")

		check(t, w.projects.Delete(ctx, admin, "fruit", project.Edit{}))
		heads, err = w.Heads(ctx, w.db, w.projectID)
		check(t, err)
		equal(t, heads, "[]")
	})
}

func TestHandshake(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		old := w.commitFiles("a", "old").Files[0]
		kept := w.commitFiles("b", "kept").Files[0]
		elsewhere, err := w.CommitFolder(ctx, admin, Target{Project: "fruit", Package: "fig"}, fstest.MapFS{"c": {Data: []byte("new")}})
		check(t, err)
		fresh := elsewhere.Files[0]
		entries := []obsxml.Entry{{Name: "c", MD5: fresh.MD5}, {Name: "a", MD5: old.MD5}, {Name: "b", MD5: kept.MD5}}
		send := func(validate bool) (lacking []string) {
			_, missing, err := w.CommitList(ctx, admin, plum, entries, validate)
			check(t, err)
			for _, e := range missing {
				lacking = append(lacking, e.Name+"="+e.Hash)
			}
			return lacking
		}
		equal(t, send(true), "[a=missing c=new]")
		entries[1].Hash = "sha256:" + string(kept.Blob)
		_, _, err = w.CommitList(ctx, admin, plum, entries, false)
		refused(t, err, "md5_collision")

		// Knowing both hashes of another package's file does not fetch it.
		entries[0].Hash, entries[1].Hash = "sha256:"+string(fresh.Blob), "sha256:"+string(old.Blob)
		equal(t, send(false), "[c=]")
		check(t, w.Store(ctx, admin, plum, "c", strings.NewReader("new")))
		equal(t, w.describe(""), "2 b=kept")
		equal(t, send(false), "[]")
		equal(t, w.describe(""), "3 a=old b=kept c=new")

		impostor := fresh
		impostor.Blob = old.Blob
		_, err = w.commit(ctx, admin, change{Target: plum, files: exactly([]File{impostor})})
		refused(t, err, "md5_collision")
		equal(t, w.describe(""), "3 a=old b=kept c=new")
	})
}

func TestUploadRevision(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		w.commitFiles("a", "1")
		_, err := w.PutFile(ctx, admin, plum, "b", strings.NewReader("dropped"), true)
		check(t, errors.Join(err, w.DropUpload(ctx, admin, plum)))
		_, err = w.PutFile(ctx, admin, plum, "c", strings.NewReader("3"), true)
		check(t, err)
		_, err = w.DeleteFile(ctx, admin, plum, "a", true)
		check(t, err)
		equal(t, w.describe(""), "upload c=3")
		equal(t, w.describe(Latest), "1 a=1")
		_, err = w.CommitUpload(ctx, admin, plum)
		check(t, err)
		equal(t, w.describe(""), "2 c=3")
	})
}

func TestFailuresChangeNothing(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx, broken := t.Context(), errors.New("broken")
		w.commitFiles("a", "1")
		_, err := w.PutFile(ctx, admin, plum, "a", io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken)), false)
		if !errors.Is(err, broken) {
			t.Errorf("got %v", err)
		}
		if _, err := w.blobs.Open(ctx, blob.Sum([]byte("half"))); !errors.Is(err, blob.ErrNotFound) {
			t.Errorf("the half that came: %v", err)
		}
		_, err = (&meter{name: "a", size: MaxFileSize}).Write([]byte{0})
		refused(t, err, "too_large")

		event.Subscribe(w.events, func(context.Context, *db.Tx, Committed) error { return broken })
		if _, err = w.Copy(ctx, admin, Target{Project: "fruit", Package: "fig"}, latestPlum); !errors.Is(err, broken) {
			t.Errorf("got %v", err)
		}
		_, err = w.Head(ctx, w.db, w.projectID, "fig")
		refused(t, err, "unknown_package")
		equal(t, w.describe(""), "1 a=1")
	})
}

func TestConcurrentPutsLoseNothing(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		var wg sync.WaitGroup
		for name := range strings.FieldsSeq("a b c d e f") {
			wg.Go(func() {
				if _, err := w.PutFile(t.Context(), admin, plum, name, strings.NewReader(name), false); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		equal(t, w.describe(""), "6 a=a b=b c=c d=d e=e f=f")
	})
}
