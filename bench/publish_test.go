//go:build bench

package bench

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// BenchmarkPublish times one rebuilt package, from its offer until the signed repository is
// current and durable. The peer neither signs nor syncs, and is spared its SQLite indexes.
func BenchmarkPublish(b *testing.B) {
	for _, packages := range []int{15, 1500, 15000} {
		b.Run(fmt.Sprint(packages), func(b *testing.B) { benchmarkPublish(b, packages) })
	}
}

func benchmarkPublish(b *testing.B, packages int) {
	const rounds = 7
	r, dir := pt.New(b, dbtest.Open(b, dbtest.SQLite(b))).Repository(b, "bench", "rpm-md"), b.TempDir()
	store := func(n, release int) publish.File {
		name, data := publishedRPM(n, release)
		pt.Must(0, os.WriteFile(filepath.Join(dir, name), data, 0o644))
		return publish.File{Name: name, Blob: pt.Must(blob.PutBytes(b.Context(), r.Blobs, data)), Size: int64(len(data))}
	}
	offer := func(ctx context.Context, tx *db.Tx, n int, f publish.File) {
		pt.Must(0, r.Publisher.Offer(ctx, tx, r.Ref, "x86_64", fmt.Sprint("package", n), []publish.File{f}))
	}
	files := make([]publish.File, packages)
	var g errgroup.Group
	g.SetLimit(32)
	for n := range files {
		g.Go(func() error { files[n] = store(n, 1); return nil })
	}
	pt.Must(0, g.Wait())
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		for n, f := range files {
			offer(ctx, tx, n, f)
		}
		return nil
	})
	pt.Must(r.Signer.Key(b.Context(), r.ProjectID))

	var first, peerFirst, ours, peer publishTimes
	first.measure(syscall.RUSAGE_SELF, func() { r.Publish() })
	peerFirst.measure(syscall.RUSAGE_CHILDREN, func() { pt.Run(b, dir, "createrepo_c", "--no-database", ".") })
	for n := range rounds {
		pt.Must(0, os.Remove(filepath.Join(dir, files[n].Name)))
		f := store(n, 2)
		syscall.Sync() // or our syncs would write out the peer's files
		ours.measure(syscall.RUSAGE_SELF, func() {
			r.Update(func(ctx context.Context, tx *db.Tx) error {
				offer(ctx, tx, n, f)
				return r.Publisher.Request(ctx, tx, r.Ref, r.Options)
			})
			r.Await(func(s publish.Status) bool { return s.State != publish.Publishing })
		})
		pt.Must(r.Get("x86_64/" + f.Name))
		peer.measure(syscall.RUSAGE_CHILDREN, func() { pt.Run(b, dir, "createrepo_c", "--no-database", "--update", ".") })
	}
	b.ReportMetric(0, "ns/op")
	for unit, value := range map[string]float64{
		"ms": medianMillis(ours.wall), "createrepo-ms": medianMillis(peer.wall), "ratio": medianMillis(ours.wall) / medianMillis(peer.wall),
		"cpu-ms": medianMillis(ours.cpu), "createrepo-cpu-ms": medianMillis(peer.cpu),
		"first-cpu-ms": medianMillis(first.cpu), "createrepo-first-cpu-ms": medianMillis(peerFirst.cpu),
	} {
		b.ReportMetric(value, unit)
	}
}

// publishedRPM has 30 files, 12 requirements and 5 changes, with names that compress as real ones do.
func publishedRPM(n, release int) (string, []byte) {
	word := func(of ...any) string { return fmt.Sprintf("%.4x", sha256.Sum256(fmt.Append(nil, of...))) }
	p := rpmtest.Package{Name: "lib" + word(n), EVR: fmt.Sprintf("1.%d-%d", n%50, release), Arch: "x86_64", Deps: map[rpm.DepKind][]string{}}
	for i := range 30 {
		p.Files = append(p.Files, rpmtest.File{Path: fmt.Sprintf("/usr/share/%s/%s.txt", p.Name, word(n, i))})
	}
	for i := range 12 {
		p.Deps[rpm.Requires] = append(p.Deps[rpm.Requires], fmt.Sprintf("lib%s.so.1()(64bit)", word(n*(i+1)%(40*i+1))))
	}
	var authors, texts []string
	for i := range 5 {
		authors = append(authors, fmt.Sprintf("Packhouse <packhouse@localhost> - 1.%d", 5-i))
		texts = append(texts, fmt.Sprintf("- Update to %s\n- Drop %s.patch, which is upstream", word(n, "to", i), word(n, "patch", i)))
	}
	p.Tags = []rpm.Entry{
		rpm.NumberEntry(rpm.TagChangelogTime, rpm.TypeInt32, 1.5e9, 1.4e9, 1.3e9, 1.2e9, 1.1e9),
		rpm.TextEntry(rpm.TagChangelogName, rpm.TypeStrings, authors...),
		rpm.TextEntry(rpm.TagChangelogText, rpm.TypeStrings, texts...),
	}
	return p.Name + "-" + p.EVR + ".x86_64.rpm", pt.Must(p.Build())
}

type publishTimes struct{ wall, cpu []time.Duration }

func (t *publishTimes) measure(who int, work func()) {
	cpu := func() time.Duration {
		var usage syscall.Rusage
		pt.Must(0, syscall.Getrusage(who, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	start, before := time.Now(), cpu()
	work()
	t.wall, t.cpu = append(t.wall, time.Since(start)), append(t.cpu, cpu()-before)
}

func medianMillis(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds() * 1000
}
