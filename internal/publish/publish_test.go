package publish_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/pgp"
	"github.com/packhouse-build/packhouse/internal/index/apt"
	"github.com/packhouse-build/packhouse/internal/project"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
	"github.com/packhouse-build/packhouse/internal/sign"
)

// TestService runs each case in a subproject of its own, so that one key serves them all.
func TestService(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w := pt.New(t, d)
		w.Project(t, "fruit")
		for name, test := range map[string]func(*testing.T, *pt.Repository){
			"rebuild": testRebuild, "unchanged": testUnchanged, "withdraw": testWithdraw, "deletion": testDeletion,
			"options": testOptions, "keys": testKeyChange, "listing": testListing, "model": testAgainstModel,
			"twins": testTwins, "flavors": testFlavors, "clashes": testClashes, "sources": testSources, "damage": testDamage,
			"history": testHistory, "rollback": testRollback, "pins": testPins, "recall": testRecall, "keep": testKeep,
			"updates": testUpdates, "reissue": testReissue, "archsync": testSyncedArchs, "timeline": testTimeline,
		} {
			t.Run(name, func(t *testing.T) { test(t, w.Repository(t, "fruit:"+name, "debian", "rpm-md")) })
		}
	})
}

func text(r *pt.Repository, path string) string { return string(pt.Must(r.Get(path))) }

func wantGone(t *testing.T, r *pt.Repository, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if _, err := r.Get(path); fault.KindOf(err) != fault.KindNotFound {
			t.Errorf("%s: got %v, want it gone", path, err)
		}
	}
}

// wantDebs checks the signed way from InRelease to each package that Packages lists.
func wantDebs(t *testing.T, r *pt.Repository, want ...string) {
	t.Helper()
	ring := pt.Must(pgp.ReadRing(pt.Must(r.Signer.PublicKey(t.Context(), r.ProjectID))))
	release, _, err := ring.VerifyClearSigned(pt.Must(r.Get("InRelease")), time.Now())
	packages := pt.Must(r.Get("Packages"))
	if err != nil || !bytes.Contains(release, []byte(blob.Sum(packages))) {
		t.Fatalf("InRelease does not vouch for Packages: %v", err)
	}
	var got []string
	for b, err := range apt.ReadPackages(bytes.NewReader(packages)) {
		if err != nil || b.Digest != "sha256:"+string(blob.Sum(pt.Must(r.Get(b.Location)))) {
			t.Fatalf("%s is not as listed: %v", b.Location, err)
		}
		got = append(got, b.Name+"="+b.EVR())
	}
	if !slices.Equal(got, want) {
		t.Errorf("Packages has %q, want %q", got, want)
	}
}

func testRebuild(t *testing.T, r *pt.Repository) {
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1+1.1", "old"), pt.Files{"_log": nil, "plum.changes": nil})
	if s := r.Publish(); s.State != publish.Published || s.Details() != "" {
		t.Fatalf("status is %+v", s)
	}
	wantDebs(t, r, "plum=1+1.1")
	oldIndex, oldDeb := text(r, "Packages.gz"), text(r, "all/plum_1+1.1_all.deb")

	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1+1.2", "new"))
	wantDebs(t, r, "plum=1+1.1")
	r.Publish()
	wantDebs(t, r, "plum=1+1.2")
	if text(r, apt.ByHash(string(blob.Sum([]byte(oldIndex))))) != oldIndex || text(r, "all/plum_1+1.1_all.deb") != oldDeb {
		t.Error("the older publication has changed")
	}
	wantGone(t, r, "_log", "plum.changes")

	r.Offer("x86_64", "plum")
	r.Publish()
	wantDebs(t, r)
}

func testUnchanged(t *testing.T, r *pt.Repository) {
	plum := pt.Deb(t, "plum", "1", "")
	r.Offer("x86_64", "plum", plum)
	first := r.Publish()
	r.Offer("x86_64", "plum")
	r.Offer("x86_64", "plum", plum)
	if again := r.Publish(); again.Serial != first.Serial || again.State != publish.Published {
		t.Errorf("status went from %+v to %+v", first, again)
	}
}

func testWithdraw(t *testing.T, r *pt.Repository) {
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", "leaked"))
	r.Publish()
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		return errors.Join(r.Publisher.Request(ctx, tx, r.Ref, r.Options), r.Publisher.Withdraw(ctx, tx, r.Ref))
	})
	r.Await(func(s publish.Status) bool { return s.State == publish.Unpublished })
	wantGone(t, r, "InRelease", "all/plum_1_all.deb")

	r.Offer("x86_64", "fig", pt.Deb(t, "fig", "1", ""))
	r.Publish()
	wantDebs(t, r, "fig=1")
	wantGone(t, r, "all/plum_1_all.deb")
}

func testDeletion(t *testing.T, r *pt.Repository) {
	remove := func() { pt.Must(0, r.Projects.Delete(t.Context(), account.System, r.Name, project.Edit{})) }
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", ""))
	r.Publish()
	remove()
	wantGone(t, r, "InRelease", "all/plum_1_all.deb")
	pt.Must(0, r.Projects.Undelete(t.Context(), account.System, r.Name, ""))
	wantDebs(t, r, "plum=1")

	remove()
	r.Project(t, r.Name, "main")
	wantGone(t, r, "InRelease", "all/plum_1_all.deb")
	r.Offer("x86_64", "fig", pt.Deb(t, "fig", "1", ""))
	r.Publish()
	wantDebs(t, r, "fig=1")

	r.Project(t, r.Name)
	r.Project(t, r.Name, "main")
	wantGone(t, r, "InRelease", "all/fig_1_all.deb")
}

func testOptions(t *testing.T, r *pt.Repository) {
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", ""), pt.Deb(t, "plum-dbgsym", "1", ""))
	for _, c := range []struct {
		types, filter []string
		state         publish.State
		details       string
		debs          []string
	}{
		{[]string{"debian", "rpm-md"}, []string{`-dbgsym_`}, publish.Published, "", []string{"plum=1"}},
		{[]string{"debian"}, []string{`(`}, publish.Broken, "PublishFilter", []string{"plum=1"}},
		{[]string{"helm"}, nil, publish.Broken, `"helm"`, []string{"plum=1"}},
		{[]string{"debian:x", "ymp"}, nil, publish.Published, "debian:x is refused: Packhouse does not know it; Repotype ymp is refused", []string{"plum-dbgsym=1", "plum=1"}},
	} {
		r.Options = publish.Options{Types: c.types, Filter: c.filter}
		if s := r.Publish(); s.State != c.state || !strings.Contains(s.Details(), c.details) {
			t.Errorf("with %v the status is %+v", r.Options, s)
		}
		wantDebs(t, r, c.debs...)
	}
	wantGone(t, r, "repodata/repomd.xml")

	// An index that was not kept up to date is made anew.
	r.Options.Types = []string{"none"}
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "2", ""))
	r.Publish()
	wantGone(t, r, "InRelease")
	r.Options.Types = []string{"debian"}
	r.Publish()
	wantDebs(t, r, "plum=2")
}

func testKeyChange(t *testing.T, r *pt.Repository) {
	ctx := t.Context()
	keys := func() []pgp.Info { return pt.Must(pgp.ReadRing(pt.Must(r.Get("repodata/repomd.xml.key")))).Keys() }
	after := func(change func(context.Context, account.User, string, string) error, project string) {
		serial := r.Publish().Serial
		pt.Must(0, change(ctx, account.System, project, ""))
		r.Await(func(s publish.Status) bool { return s.Serial > serial })
		wantDebs(t, r)
	}
	r.Offer("x86_64", "plum", rpms(t, "plum", "1-1", ""))
	r.Publish()
	first := keys()[0]
	if after(r.Signer.Extend, "fruit"); !keys()[0].Certified.After(first.Certified) {
		t.Error("the extended key is not published")
	}
	if after(r.Signer.Create, r.Name); len(keys()) != 2 || keys()[1].KeyID != first.KeyID {
		t.Errorf("with an RPM of the earlier key, the keys are %+v", keys())
	}
	r.Offer("x86_64", "plum", rpms(t, "plum", "1-2", ""))
	if r.Publish(); len(keys()) != 1 || keys()[0].KeyID == first.KeyID {
		t.Errorf("with no RPM of the earlier key, the keys are %+v", keys())
	}
	if after(r.Signer.Delete, r.Name); len(keys()) != 2 || keys()[0].KeyID != first.KeyID {
		t.Errorf("inheriting again, the keys are %+v", keys())
	}
}

func testListing(t *testing.T, r *pt.Repository) {
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1-1", ""), pt.Source("plum", "1-1", ""))
	r.Publish()
	for path, want := range map[string]string{
		"":               "fruit:/",
		"fruit:/listing": "main/",
		"fruit:/listing/main": "InRelease Packages Packages.gz Release Release.gpg Release.key Sources Sources.gz " +
			"all/ by-hash/ fruit:listing.repo repodata/ source/",
		"fruit:/listing/main/source":          "plum_1-1/",
		"fruit:/listing/main/source/plum_1-1": "plum_1-1.debian.tar.gz plum_1-1.dsc plum_1.orig.tar.gz",
		"fruit:/listing/main/sou":             "not found",
		"fruit:/listing/main/\x00\xff":        "not found",
		"fruit:/listing/other":                "not found",
		"fruit:/\xff":                         "not found",
		"nuts:":                               "not found",
	} {
		entries, err := r.Publisher.List(t.Context(), account.System, publish.Locate(path))
		var names []string
		for _, e := range entries {
			names = append(names, e.Name+map[bool]string{true: "/"}[e.Dir])
		}
		if fault.KindOf(err) == fault.KindNotFound {
			names, err = []string{"not found"}, nil
		}
		if got := strings.Join(names, " "); got != want || err != nil {
			t.Errorf("%q has %q, %v", path, got, err)
		}
	}
	if got := text(r, "fruit:listing.repo"); !strings.Contains(got, "baseurl=http://packhouse.test/repositories/fruit:/listing/main/\n") {
		t.Errorf("the .repo file is %q", got)
	}
}

// outlast moves all that r has superseded to beyond the retention period.
func outlast(r *pt.Repository) {
	const own = ` AND repository IN (SELECT id FROM publish_repositories WHERE project_id = $2)`
	period := int64(publish.DefaultRetention.Seconds()) + 1
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		return errors.Join(
			tx.Exec(ctx, `UPDATE publish_files SET removed_at = removed_at - $1 WHERE removed > 0`+own, period, r.ProjectID),
			tx.Exec(ctx, `UPDATE publish_history SET superseded = superseded - $1 WHERE superseded > 0`+own, period, r.ProjectID))
	})
}

// expire runs the task for that.
func expire(r *pt.Repository) {
	r.Update(func(ctx context.Context, tx *db.Tx) error { return tx.Enqueue(ctx, "publish_expire", "") })
	for {
		ran := r.DB.Watch(db.TaskTopic("publish_expire", ""))
		if !pt.Must(db.Pending(context.Background(), r.DB, "publish_expire", "")) {
			return
		}
		<-ran
	}
}

func TestRetentionEnds(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		r := pt.New(t, d).Repository(t, "fruit", "debian")
		for _, version := range []string{"1", "2"} {
			r.Offer("x86_64", "plum", pt.Deb(t, "plum", version, ""))
			r.Publish()
		}
		outlast(r)
		wantGone(t, r, "all/plum_1_all.deb", "_history/1/InRelease")
		expire(r)
		var left int
		pt.Must(0, d.Row(t.Context(), `SELECT COUNT(*) FROM publish_files WHERE removed > 0`).Scan(&left))
		if left > 0 {
			t.Errorf("%d superseded files are left", left)
		}
		r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", "other"))
		wantLeftOut(t, r.Publish(), "plum_1_all.deb: an earlier build")
	})
}

// failing is a store that can be made to fail.
type failing struct {
	blob.Store
	put, open atomic.Bool
	lost      atomic.Value
}

func (f *failing) Put(ctx context.Context, r io.Reader) (blob.ID, int64, error) {
	if f.put.Load() {
		return "", 0, errors.New("the disk is full")
	}
	return f.Store.Put(ctx, r)
}

func (f *failing) Open(ctx context.Context, id blob.ID) (io.ReadSeekCloser, error) {
	if f.open.Load() {
		return nil, errors.New("the disk is away")
	}
	if f.lost.Load() == id {
		return nil, blob.ErrNotFound
	}
	return f.Store.Open(ctx, id)
}

func TestStoreFailure(t *testing.T) {
	store := &failing{}
	r := pt.New(t, dbtest.Open(t, dbtest.SQLite(t)), func(c *publish.Config) { store.Store, c.Blobs = c.Blobs, store }).Repository(t, "fruit", "debian", "rpm-md")
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", ""))
	r.Publish()
	for i, broken := range []*atomic.Bool{&store.put, &store.open} {
		version, before := string(rune('2'+i)), text(r, "InRelease")
		broken.Store(true)
		r.Offer("x86_64", "plum", pt.Deb(t, "plum", version, ""))
		if s := r.Publish(); s.State != publish.Broken || !strings.Contains(s.Problem, "the disk is") || text(r, "InRelease") != before {
			t.Fatalf("status is %+v", s)
		}
		broken.Store(false)
		r.Await(func(s publish.Status) bool { return s.State == publish.Published })
		wantDebs(t, r, "plum="+version)
	}

	// An index of several chunks is made anew if its last version is lost.
	offerMany(t, r, "many", 200)
	r.Publish()
	store.lost.Store(blob.ID(primaryOf(r).Digest[len("sha256:"):]))
	r.Offer("x86_64", "fig", rpms(t, "fig", "1-1", ""))
	if r.Publish(); len(listedRPMs(t, r)) != 201 {
		t.Errorf("%d packages are listed", len(listedRPMs(t, r)))
	}

	// A package that the store lacks for a while is published once it is back.
	pear := pt.Deb(t, "pear", "1", "")
	store.lost.Store(blob.Sum(pear["pear_1_all.deb"]))
	r.Offer("x86_64", "pear", pear)
	wantLeftOut(t, r.Publish(), "pear_1_all.deb: is lost")
	store.lost.Store(blob.ID(""))
	expire(r)
	wantLeftOut(t, settled(r, nil))
	wantDebs(t, r, "pear=1", "plum=3")
}

func TestEndingKeyIsPublishedAnewEverywhere(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		ctx, w := t.Context(), pt.New(t, d)
		owner := w.Project(t, "fruit")
		ending := pt.Must(pt.Must(w.Signer.Key(ctx, owner.ID)).Extend(time.Now(), time.Now().Add(time.Hour)))
		serials := map[*pt.Repository]int64{}
		for _, name := range []string{"fruit:near", "fruit:far:below"} {
			r := w.Repository(t, name, "debian", "rpm-md")
			serials[r] = r.Publish().Serial
		}
		pt.Must(0, d.Update(ctx, func(tx *db.Tx) error {
			if err := tx.Enqueue(ctx, "sign_renew", ""); err != nil {
				return err
			}
			return tx.Exec(ctx, `UPDATE sign_keys SET public = $1, expires = $2`, string(ending.Public()), ending.Info().Expires.Unix())
		}))
		for r, serial := range serials {
			r.Await(func(s publish.Status) bool { return s.Serial > serial })
			for _, path := range []string{"Release.key", "repodata/repomd.xml.key"} {
				key := pt.Must(pgp.ReadRing(pt.Must(r.Get(path)))).Keys()[0]
				if key.KeyID != ending.Info().KeyID || !key.Certified.After(ending.Info().Certified) || time.Until(key.Expires) < sign.Margin {
					t.Errorf("%s of %s is %+v", path, r.Name, key)
				}
			}
			wantDebs(t, r)
		}
	})
}
