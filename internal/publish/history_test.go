package publish_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

var system = account.System

func settled(r *pt.Repository, err error) publish.Status {
	pt.Must(0, err)
	return r.Await(func(s publish.Status) bool { return s.State != publish.Publishing })
}

func rollBack(r *pt.Repository, serial int64) publish.Status {
	return settled(r, r.Publisher.RollBack(context.Background(), system, r.Name, "main", serial, "It has turned"))
}

func resume(r *pt.Repository) publish.Status {
	return settled(r, r.Publisher.Resume(context.Background(), system, r.Name, "main"))
}

// publishDeb publishes a version of a package that has one .deb, and returns the publication's serial.
func publishDeb(t *testing.T, r *pt.Repository, name, version string) int64 {
	r.Offer("x86_64", name, pt.Deb(t, name, version, version))
	return r.Publish().Serial
}

func names(t *testing.T, r *pt.Repository, dir string) string {
	t.Helper()
	entries, err := r.Publisher.List(t.Context(), system, r.Location(dir))
	if err != nil && fault.KindOf(err) != fault.KindNotFound {
		t.Fatal(err)
	}
	var all []string
	for _, e := range entries {
		all = append(all, e.Name)
	}
	return strings.Join(all, " ")
}

func wantNames(t *testing.T, r *pt.Repository, dir, want string) {
	t.Helper()
	if got := names(t, r, dir); got != want {
		t.Errorf("%s has %q, want %q", dir, got, want)
	}
}

func testHistory(t *testing.T, r *pt.Repository) {
	r.Offer("x86_64", "pear", pt.Deb(t, "pear", "5", ""))
	r.Offer("x86_64", "lime", pt.Deb(t, "lime", "5", ""))
	r.Offer("x86_64", "nut", pt.Deb(t, "nut", "5", ""))
	publishDeb(t, r, "plum", "9")
	release := text(r, "InRelease")
	r.Offer("x86_64", "pear")
	r.Offer("x86_64", "lime", pt.Deb(t, "lime", "5~rc", ""))
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1:2", ""))
	publishDeb(t, r, "fig", "1")

	if text(r, "_history/1/InRelease") != release || text(r, "_history/2/InRelease") != text(r, "InRelease") {
		t.Error("a publication's address does not have its InRelease")
	}
	if got := text(r, "_history/1/"+r.Name+".repo"); !strings.Contains(got, "/main/_history/1/\n") {
		t.Errorf("the .repo file is %q", got)
	}
	wantNames(t, r, "_history", "2 1")
	wantNames(t, r, "_history/1/all", "lime_5_all.deb nut_5_all.deb pear_5_all.deb plum_9_all.deb")
	wantGone(t, r, "_history/1/all/fig_1_all.deb", "_history/2/all/pear_5_all.deb", "_history/3/InRelease", "_history/01/InRelease",
		"_history/0/InRelease", "_history/-1/InRelease", "_history/x/InRelease", "_history/1/_history/1/InRelease")

	var got []string
	for _, d := range pt.Must(r.Publisher.Compare(t.Context(), system, r.Name, "main", 1, 2)) {
		got = append(got, fmt.Sprint(d.Name, " ", d.Change(), d.Went, d.Came))
	}
	if want := []string{"fig added[] [1]", "lime downgraded[5] [5~rc]", "pear removed[5] []", "plum upgraded[9] [1:2]"}; !slices.Equal(got, want) {
		t.Errorf("the differences are %q, want %q", got, want)
	}
	h := pt.Must(r.Publisher.History(t.Context(), system, r.Name, "main", 0, 1))
	if p := h.Publications[0]; h.Total != 2 || len(h.Publications) != 1 || !p.Current || p.Packages != 4 || p.Came != 3 || p.Went != 3 {
		t.Errorf("the history is %+v", h)
	}
}

func testRollback(t *testing.T, r *pt.Repository) {
	good := publishDeb(t, r, "plum", "1")
	bad := publishDeb(t, r, "plum", "2")
	pt.Must(0, r.Signer.Create(t.Context(), system, r.Name, ""))
	r.Await(func(s publish.Status) bool { return s.Serial > bad })
	if s := rollBack(r, good); s.Serial != bad+2 || !strings.Contains(s.Details(), "rolled it back to publication 1") {
		t.Errorf("the status is %+v", s)
	}
	wantDebs(t, r, "plum=1") // by the new key

	// It lasts through builds, and beyond the retention period.
	held := publishDeb(t, r, "fig", "1")
	outlast(r)
	expire(r)
	r.Options.Types[1] = "rpm-md:sha512"
	if s := r.Publish(); held != bad+2 || s.Serial != held+1 {
		t.Errorf("the serial went to %d and %d", held, s.Serial)
	}
	wantDebs(t, r, "plum=1")
	resume(r)
	wantDebs(t, r, "fig=1", "plum=2")

	for code, err := range map[string]error{
		"not_rolled_back":     r.Publisher.Resume(t.Context(), system, r.Name, "main"),
		"expired_publication": r.Publisher.RollBack(t.Context(), system, r.Name, "main", good, ""),
		"unknown_publication": r.Publisher.RollBack(t.Context(), system, r.Name, "main", 99, ""),
	} {
		if f, ok := errors.AsType[*fault.Error](err); !ok || f.Code != code {
			t.Errorf("got %v, want %s", err, code)
		}
	}
}

func testPins(t *testing.T, r *pt.Repository) {
	for _, version := range []string{"1", "2", "3", "4"} {
		publishDeb(t, r, "plum", version)
	}
	pt.Must(0, r.Publisher.Pin(t.Context(), system, r.Name, "main", 2, ""))
	outlast(r)
	expire(r)
	wantNames(t, r, "_history", "4 2")
	if !strings.Contains(text(r, "_history/2/Packages"), "plum_2_all.deb") || text(r, "_history/2/all/plum_2_all.deb") == "" {
		t.Error("the pinned publication has lost a file")
	}
	wantGone(t, r, "all/plum_2_all.deb", "_history/3/Packages")
	pt.Must(0, r.Publisher.Unpin(t.Context(), system, r.Name, "main", 2))
	wantGone(t, r, "_history/2/all/plum_2_all.deb")

	pt.Must(0, r.Publisher.Pin(t.Context(), system, r.Name, "main", 4, ""))
	r.Update(func(ctx context.Context, tx *db.Tx) error { return r.Publisher.Withdraw(ctx, tx, r.Ref) })
	publishDeb(t, r, "fig", "1")
	wantNames(t, r, "_history", "5")
}

// testRecall protects sources that a pin, a rollback and the kept versions all have.
func testRecall(t *testing.T, r *pt.Repository) {
	r.Options.Flags = []string{"keepversions:3"}
	publishDeb(t, r, "fig", "1")
	var deb pt.Files
	for _, version := range []string{"1-1", "2-1", "3-1"} {
		deb = pt.Deb(t, "plum", version, "")
		r.Offer("x86_64", "plum", deb, pt.Source("plum", version, "secret"))
		r.Publish()
	}
	pt.Must(0, r.Publisher.Pin(t.Context(), system, r.Name, "main", 2, ""))
	rollBack(r, 3)
	r.Offer("x86_64", "plum", deb)
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		return r.Publisher.Recall(ctx, tx, r.Ref, "x86_64", "plum", true)
	})
	settled(r, nil)
	check := func() {
		t.Helper()
		for _, top := range []string{"", "_history/2/", "_history/3/", "_history/4/", "_history/5/"} {
			wantNames(t, r, top+"source", "")
			wantGone(t, r, top+"source/plum_1-1/plum_1.orig.tar.gz", top+"source/plum_3-1/plum_3.orig.tar.gz")
		}
	}
	check()
	wantDebs(t, r, "fig=1", "plum=1-1", "plum=2-1")
	wantNames(t, r, "_history/2/all", "fig_1_all.deb plum_1-1_all.deb")
	rollBack(r, 2)
	check()
	resume(r)
	check()
	wantDebs(t, r, "fig=1", "plum=1-1", "plum=2-1", "plum=3-1")

	// A package that is offered again before the next publication gets its files back.
	stored := r.Store(deb)
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		return errors.Join(r.Publisher.Offer(ctx, tx, r.Ref, "x86_64", "plum", nil), r.Publisher.Recall(ctx, tx, r.Ref, "x86_64", "plum", false),
			r.Publisher.Offer(ctx, tx, r.Ref, "x86_64", "plum", stored))
	})
	settled(r, nil)
	wantDebs(t, r, "fig=1", "plum=3-1")
	wantNames(t, r, "_history/3/all", "fig_1_all.deb")
}

func testKeep(t *testing.T, r *pt.Repository) {
	build := func(version, library string) {
		r.Offer("x86_64", "plum", pt.Deb(t, "plum", version, ""), pt.Deb(t, library, version, ""))
		wantLeftOut(t, r.Publish())
	}
	r.Options.Flags = []string{"keepversions:3"}
	r.Publish()
	build("8", "lib1")
	build("9", "lib1")
	build("10", "lib2")
	build("11", "lib2")
	wantDebs(t, r, "lib1=9", "lib2=10", "lib2=11", "plum=10", "plum=11", "plum=9")
	if d := pt.Must(r.Publisher.Downloads(t.Context(), system, r.Name, "plum", "")); d[0].Files[0].Version != "11" || d[0].Files[2].Version != "9" {
		t.Errorf("the downloads are %+v", d[0].Files)
	}
	build("10.1", "lib2") // clients would go on choosing 11
	wantDebs(t, r, "lib1=9", "lib2=10.1", "lib2=10", "plum=10.1", "plum=10", "plum=9")
	r.Options.Flags = []string{"keepversions:2"}
	r.Publish()
	wantDebs(t, r, "lib2=10.1", "lib2=10", "plum=10.1", "plum=10")
	r.Offer("x86_64", "plum")
	r.Publish()
	wantDebs(t, r)
}

func update(id string) pt.Files {
	return pt.Files{updateinfo.File: pt.Must(updateinfo.Write(updateinfo.Update{ID: id, Status: updateinfo.Stable, Type: "security", Version: "1", Title: id}))}
}

func testUpdates(t *testing.T, r *pt.Repository) {
	want := func(ids ...string) {
		t.Helper()
		var got []string
		if document := indexText(r, "updateinfo"); document != nil {
			for _, u := range pt.Must(updateinfo.Parse(document)) {
				got = append(got, u.ID)
			}
		}
		if !slices.Equal(got, ids) {
			t.Errorf("the updates are %q, want %q", got, ids)
		}
	}
	r.Offer("x86_64", "patchinfo.1", update("A"))
	r.Offer("i586", "patchinfo.1", update("A"))
	first := r.Publish().Serial
	r.Offer("x86_64", "patchinfo.2", update("B"))
	r.Offer("x86_64", "plum", pt.Files{updateinfo.File: []byte("<updates>")})
	wantLeftOut(t, r.Publish(), updateinfo.File+": ")
	want("A", "B")
	rollBack(r, first)
	want("A")
	resume(r)
	r.Options.Types[1] = "rpm-md:compression-zstd"
	r.Publish()
	if want("A", "B"); !strings.Contains(text(r, rpmmd.RepomdPath), "-updateinfo.xml.zst") {
		t.Error("the document has not followed the compression")
	}
	r.Offer("x86_64", "patchinfo.1")
	r.Offer("i586", "patchinfo.1")
	r.Offer("x86_64", "patchinfo.2")
	r.Publish()
	want()
}

// testTimeline mixes offers, options, rollbacks and their ends. Each publication keeps what it had.
func testTimeline(t *testing.T, r *pt.Repository) {
	random, offered, held := rand.New(rand.NewPCG(5, 6)), map[string]string{}, int64(0)
	had := map[int64][]string{}
	r.Options.Types = []string{"rpm-md"}
	for step := range 40 {
		var s publish.Status
		switch n := random.IntN(8); {
		case n == 0 && len(had) > 0:
			held = 1 + random.Int64N(int64(len(had)))
			s = rollBack(r, held)
		case n <= 2 && held != 0:
			s, held = resume(r), 0
		case n == 3:
			r.Options.Types = [][]string{{"rpm-md"}, {"rpm-md:sha512"}, {"rpm-md:deltainfo", "checksumsfile"}}[random.IntN(3)]
			s = r.Publish()
		default:
			change := map[string]string{}
			for range 3 {
				pkg := fmt.Sprint("p", random.IntN(6))
				if change[pkg] = ""; random.IntN(4) > 0 {
					change[pkg] = fmt.Sprintf("%s-%d-1.noarch.rpm", pkg, random.IntN(3))
				}
			}
			maps.Copy(offered, change)
			offerNames(t, r, change)
			s = r.Publish()
		}
		want := had[held]
		if held == 0 {
			want = slices.DeleteFunc(slices.Sorted(maps.Values(offered)), func(name string) bool { return name == "" })
		}
		if got := strings.ReplaceAll(strings.Join(listedRPMs(t, r), " "), "noarch/", ""); got != strings.Join(want, " ") {
			t.Fatalf("step %d: the index has %q, want %q", step, got, want)
		}
		had[s.Serial] = want
	}
	for serial, want := range had {
		wantNames(t, r, fmt.Sprintf("_history/%d/noarch", serial), strings.Join(want, " "))
	}
}

func TestEventsSayWhatCameAndWent(t *testing.T) {
	heard := make(chan string, 100)
	r := pt.New(t, dbtest.Open(t, dbtest.SQLite(t)), func(c *publish.Config) {
		event.Subscribe(c.Events, func(_ context.Context, _ *db.Tx, e publish.Tracked) error {
			for sign, binaries := range [][]publish.Binary{e.Came, e.Went} {
				for _, b := range binaries {
					heard <- fmt.Sprintf("%c%s=%s", "+-"[sign], b.Unit, b.Version)
				}
			}
			return nil
		})
		event.Subscribe(c.Events, func(_ context.Context, _ *db.Tx, e publish.Completed) error {
			heard <- fmt.Sprint(e.Project, "#", e.Serial)
			return nil
		})
		event.Subscribe(c.Events, func(_ context.Context, _ *db.Tx, e publish.Changed) error {
			heard <- string(e.State)
			return nil
		})
	}).Repository(t, "fruit", "debian")
	pt.Must(r.Signer.Key(t.Context(), r.ProjectID))
	first := pt.Deb(t, "plum", "1", "")
	r.Offer("x86_64", "plum", first)
	r.Publish()
	publishDeb(t, r, "plum", "2")
	rollBack(r, 1)
	r.Update(func(ctx context.Context, tx *db.Tx) error { return r.Publisher.Withdraw(ctx, tx, r.Ref) })
	r.Offer("x86_64", "plum", first)
	r.Publish()
	var got []string
	for len(heard) > 0 {
		got = append(got, <-heard)
	}
	want := strings.Fields(`publishing +plum=1 fruit#1 published  publishing +plum=2 -plum=1 fruit#2 published
		publishing +plum=1 -plum=2 fruit#3 published  -plum=1 unpublished  publishing +plum=1 fruit#4 published`)
	if !slices.Equal(got, want) {
		t.Errorf("heard %q, want %q", got, want)
	}
}
