package mirror

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/format/pkginfo"
	"github.com/packhouse-build/packhouse/internal/outbound"
	"github.com/packhouse-build/packhouse/internal/project"
)

func TestWantedPackagesArriveOnce(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, archive := newWorld(t, d), newArchive(t)
		var names []string
		for i := range 2 * ParallelDownloads {
			names = append(names, fmt.Sprint("plum", i))
		}
		archive.publishDebian(time.Now(), "", names...)
		w.start()
		ref := w.configure("Base", archive.debian())
		packages := w.packages(w.await(ref, func(s Status) bool { return s.Index != "" }))

		// No package is served until as many as may be are being asked for.
		var arrivals sync.WaitGroup
		arrivals.Add(ParallelDownloads)
		release := make(chan struct{})
		for _, b := range packages[:ParallelDownloads] {
			archive.intercept(b.Location, func(out http.ResponseWriter, _ *http.Request) {
				arrivals.Done()
				<-release
				fmt.Fprint(out, content(b.Name))
			})
		}
		events := w.events.Load()
		w.want(ref, packages...)
		w.want(ref, packages...)
		arrivals.Wait()
		if p := w.progress(); p.FilesLeft != len(names) || p.FilesDone != 0 || p.BytesLeft == 0 {
			t.Errorf("progress is %+v", p)
		}
		close(release)
		w.fetch(ref, packages[0])
		w.awaitFiles(packages...)
		if n := w.events.Load() - events; n != 1 {
			t.Errorf("%d events announced one batch", n)
		}

		other := w.configure("Other", archive.debian())
		w.want(other, w.packages(w.await(other, func(s Status) bool { return s.Index != "" }))...)
		w.fetch(other, packages[1])
		for _, b := range packages {
			if n := archive.requests(b.Location); n != 1 {
				t.Errorf("%s was asked for %d times", b.Name, n)
			}
		}
	})
}

func TestRecoversByItself(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		t.Parallel()
		w, archive := newWorld(t, d), newArchive(t)
		archive.publishDebian(time.Now(), "", "plum", "fig")
		archive.intercept(inRelease, unavailable)
		w.start()
		ref := w.configure("Base", archive.debian())
		if s := w.await(ref, problem("the mirror is down")); s.Index != "" || s.Checked.IsZero() || w.progress().Indexes != 1 {
			t.Errorf("status is %+v", s)
		}
		archive.intercept(inRelease, nil)
		packages := w.packages(w.await(ref, func(s Status) bool { return s.Index != "" && s.Problem == "" }))

		archive.intercept(packages[0].Location, sending("CONTENT OF PLUM"))
		w.want(ref, packages...)
		w.await(ref, problem("sends bad data: "+archive.URL+"/pool/plum.deb: its checksum"))
		if p := w.progress(); p.FilesDone != 1 || p.FilesLeft != 1 {
			t.Errorf("progress is %+v", p)
		}
		archive.intercept(packages[0].Location, nil)
		w.awaitFiles(packages...)
		w.await(ref, func(s Status) bool { return s.Problem == "" })
	})
}

func TestMissingPackageRefreshesTheIndex(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, archive := newWorld(t, d), newArchive(t)
		archive.publishDebian(time.Now(), "", "plum")
		w.start()
		ref := w.configure("Base", archive.debian())
		before := w.await(ref, func(s Status) bool { return s.Index != "" })
		archive.publishDebian(time.Now(), "", "fig")
		w.want(ref, w.packages(before)...)
		after := w.await(ref, func(s Status) bool { return s.Index != before.Index && s.Problem == "" && w.progress() == Progress{} })
		if got := w.packages(after); len(got) != 1 || got[0].Name != "fig" {
			t.Errorf("the index holds %+v", got)
		}
	})
}

func TestLiesAboutTheIndex(t *testing.T) {
	now := time.Now()
	lies := []struct {
		want string
		tell func(a *archive)
	}{
		{"is down: .*HTTP 503", func(a *archive) { a.intercept(inRelease, unavailable) }},
		{"is down: .*cut short", func(a *archive) { a.intercept(packagesGz, cutShort) }},
		{"lacks a file: .*Packages.gz", func(a *archive) { a.intercept(packagesGz, http.NotFound) }},
		{"bad data: .*InRelease: longer than", func(a *archive) { a.intercept(inRelease, endless) }},
		{"bad data: .*Packages.gz: longer than", func(a *archive) { a.intercept(packagesGz, endless) }},
		{"bad data: .*shorter than", func(a *archive) { a.intercept(packagesGz, sending("short")) }},
		{"bad data: .*checksum", func(a *archive) { a.edit(packagesGz, make([]byte, len(a.file(packagesGz)))) }},
		{"bad data: .*signature", func(a *archive) {
			a.edit(inRelease, bytes.Replace(a.file(inRelease), []byte("Suite: s"), []byte("Suite: S"), 1))
		}},
		{"bad data: .*signature", func(a *archive) { a.edit(inRelease, newArchive(a.t).clearsign(a.release)) }},
		{"bad data: .*sign", func(a *archive) { a.edit(inRelease, a.release) }},
		{"lacks a file: .*Release.gpg", func(a *archive) { a.edit(inRelease, nil); a.edit("dists/sid/Release", a.release) }},
		{`bad data: .*is for "experimental"`, func(a *archive) {
			a.edit(inRelease, a.clearsign(bytes.ReplaceAll(a.release, []byte("sid"), []byte("experimental"))))
		}},
		{"bad data: .*not a path inside", func(a *archive) { a.publishIndex(now, "", strings.Replace(stanza("fig"), "pool/", "../", 1)) }},
		{"bad data: .*not a package name", func(a *archive) { a.publishIndex(now, "", stanza("a/b")) }},
		{"bad data: .*not a known kind of checksum", func(a *archive) { a.publishIndex(now, "", strings.Replace(stanza("fig"), "SHA256", "X", 1)) }},
		{"out of date: .*older than", func(a *archive) { a.publishDebian(now.Add(-time.Hour), "", "fig") }},
		{"out of date: .*expired", func(a *archive) { a.publishDebian(now, "Valid-Until: Sat, 01 Jan 2000 00:00:00 UTC\n", "fig") }},
	}
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, archive := newWorld(t, d), newArchive(t)
		archive.publishDebian(now, "", "plum")
		ref := w.configure("Base", archive.debian())
		good := w.refresh(ref)
		for _, lie := range lies {
			archive.publishDebian(now, "", "fig")
			lie.tell(archive)
			events := w.events.Load()
			if s := w.refresh(ref); !problem(lie.want)(s) || s.Index != good.Index {
				t.Errorf("want %q and the last good index, got %+v", lie.want, s)
			}
			w.refresh(ref)
			archive.publishDebian(now, "", "plum")
			if s := w.refresh(ref); s.Problem != "" || s.Index != good.Index || w.events.Load() != events+2 {
				t.Errorf("after %q: %+v, and %d events", lie.want, s, w.events.Load()-events)
			}
		}
	})
}

func TestLiesAboutAPackage(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, archive := newWorld(t, d), newArchive(t)
		archive.publishDebian(time.Now(), "", "plum")
		ref := w.configure("Base", archive.debian())
		plum := w.packages(w.refresh(ref))[0]
		for want, lie := range map[string]http.HandlerFunc{
			"HTTP 503": unavailable, "HTTP 404": http.NotFound, "cut short": cutShort, "longer than": endless,
			"shorter than": sending(""), "its checksum": sending("CONTENT OF PLUM"),
		} {
			archive.intercept(plum.Location, lie)
			_, err := w.Fetch(t.Context(), ref, plum)
			if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
				t.Errorf("error %v lacks %q", err, want)
			}
		}
		archive.intercept(plum.Location, nil)
		w.fetch(ref, plum)
	})
}

func TestUnchangedPackagesKeepTheIndex(t *testing.T) {
	w, archive := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t)
	archive.publishDebian(time.Now().Add(24*time.Hour), "", "plum")
	ref := w.configure("Base", archive.debian())
	first := w.refresh(ref)
	if w.refresh(ref); archive.requests(packagesGz) != 1 {
		t.Error("an unchanged InRelease had its index downloaded again")
	}
	// This one is older than the first, whose date lies in the future.
	archive.publishDebian(time.Now(), "", "plum")
	events := w.events.Load()
	w.configure("Base", archive.debian())
	if s := w.refresh(ref); s.Index != first.Index || s.Problem != "" || w.events.Load() != events {
		t.Errorf("status went from %+v to %+v", first, s)
	}
}

func TestFollowsTheMeta(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, archive := newWorld(t, d), newArchive(t)
		archive.publishDebian(time.Now(), "", "plum")
		o := archive.debian()
		ref := w.configure("Base", o)
		w.refresh(ref)

		o.PubKey = newArchive(t).publicKey()
		if w.configure("Base", o); w.status(ref) != (Status{Configured: true}) {
			t.Errorf("with another key, status is %+v", w.status(ref))
		}
		for want, bad := range map[string]origin{
			"pubkey":   {RepoType: "deb", URL: o.URL, PubKey: "plum"},
			"repotype": {RepoType: "arch", URL: o.URL},
			"http":     {RepoType: "deb", URL: "file:///srv/./"},
		} {
			if err := w.save("Base", bad); fault.KindOf(err) != fault.KindInvalid || !strings.Contains(err.Error(), want) {
				t.Errorf("error %v is no refusal with %q", err, want)
			}
		}
		if w.configure("Base"); w.status(ref).Configured {
			t.Error("the mirror outlives its <download>")
		}
		w.configure("Base", o)
		if w.check(w.projects.Delete(t.Context(), account.System, "Base", project.Edit{})); w.status(ref).Configured {
			t.Error("the mirror outlives its project")
		}
		if w.check(w.projects.Undelete(t.Context(), account.System, "Base", "")); !w.status(ref).Configured {
			t.Error("the mirror has not come back with its project")
		}
	})
}

func TestMaster(t *testing.T) {
	w, archive, master := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t), newArchive(t)
	archive.publishDebian(time.Now(), "", "plum")
	master.publishDebian(time.Now(), "", "fig")
	o := archive.debian()
	o.MasterURL = master.debian().URL
	ref := w.configure("Base", o)
	if s := w.refresh(ref); s.Index != "" || !problem("out of date: .*master")(s) {
		t.Errorf("status is %+v", s)
	}
	master.edit(inRelease, archive.file(inRelease))
	if s := w.refresh(ref); s.Index == "" || s.Problem != "" || master.requests(packagesGz) != 0 {
		t.Errorf("status is %+v", s)
	}
}

func TestInternalAddressIsRefused(t *testing.T) {
	w, archive := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t)
	w.client = outbound.New(outbound.Options{})
	if s := w.refresh(w.configure("Base", archive.debian())); !problem("not allowed: .*--allow-outbound")(s) || archive.requests(inRelease) != 0 {
		t.Errorf("status is %+v", s)
	}
}

func TestADigestGrantsNothing(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		w, honest, liar := newWorld(t, d), newArchive(t), newArchive(t)
		if _, err := blob.PutBytes(t.Context(), w.blobs, []byte(content("secret"))); err != nil {
			t.Fatal(err)
		}
		weak := strings.Replace(stanza("plum"), fmt.Sprintf("SHA256: %x", sha256.Sum256([]byte(content("plum")))),
			fmt.Sprintf("MD5sum: %x", md5.Sum([]byte(content("plum")))), 1)
		honest.publishIndex(time.Now(), "", weak)
		honest.edit("pool/plum.deb", []byte(content("plum")))
		liar.publishIndex(time.Now(), "", weak+stanza("secret"))
		ours, theirs := w.configure("Honest", honest.debian()), w.configure("Liar", liar.debian())
		plum := w.packages(w.refresh(ours))[0]

		// Another mirror cannot supply the file, even with the right checksum.
		liar.edit("pool/plum.deb", []byte(content("plum")))
		if _, err := w.Fetch(t.Context(), theirs, plum); err == nil {
			t.Error("one mirror supplied another's weakly named file")
		}
		liar.edit("pool/plum.deb", nil)
		w.fetch(ours, plum)
		for _, b := range w.packages(w.refresh(theirs)) {
			if _, err := w.Fetch(t.Context(), theirs, b); err == nil {
				t.Errorf("claiming the digest of %s gave its content", b.Name)
			}
		}
	})
}

func TestAStalledMirrorHoldsUpNoOther(t *testing.T) {
	w, honest, slow := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), newArchive(t), newArchive(t)
	honest.publishDebian(time.Now(), "", "plum")
	ours, theirs := w.configure("Honest", honest.debian()), w.configure("Slow", slow.debian())
	plum, asked := w.packages(w.refresh(ours))[0], make(chan struct{})
	slow.intercept(plum.Location, func(_ http.ResponseWriter, r *http.Request) {
		close(asked)
		<-r.Context().Done()
	})
	ctx, cancel := context.WithCancel(t.Context())
	var stalled sync.WaitGroup
	stalled.Go(func() { _, _ = w.Fetch(ctx, theirs, plum) })
	<-asked
	w.fetch(ours, plum)
	cancel()
	stalled.Wait()
}

func names(packages []*pkginfo.Binary) []string {
	var all []string
	for _, b := range packages {
		all = append(all, b.Name)
	}
	slices.Sort(all)
	return all
}
