package buildroot

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/format/job"
	"github.com/packhouse-build/packhouse/internal/sandbox"
)

// Whole jobs in real roots are tested through package worker.

func TestMain(m *testing.M) {
	sandbox.Init()
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, cacheBytes int64) *Builder {
	t.Helper()
	b, err := Open(t.Context(), Options{Dir: dir, CacheBytes: cacheBytes})
	must(t, err)
	b.chores.Wait()
	return b
}

// addLayer returns a held layer that is said to have 100 bytes.
func addLayer(t *testing.T, b *Builder, key, boot string) *entry {
	t.Helper()
	name := layerShelf + "/" + key
	e, err := b.cache.acquire(t.Context(), name, func() (int64, error) {
		return 100, errors.Join(b.host.MakeStore(name), b.cache.writeStamp(name, 100, boot))
	})
	must(t, err)
	return e
}

func expectLayers(t *testing.T, b *Builder, want ...string) {
	t.Helper()
	var onDisk []string
	for _, shelf := range []string{layerShelf, scratchShelf} {
		entries, _ := os.ReadDir(b.cache.path(shelf))
		for _, e := range entries {
			onDisk = append(onDisk, e.Name())
		}
	}
	if known := slices.Sorted(slices.Values(b.Layers(10))); !slices.Equal(known, want) || !slices.Equal(onDisk, want) {
		t.Errorf("the cache knows %q and holds %q, want %q", known, onDisk, want)
	}
}

func TestEviction(t *testing.T) {
	dir := t.TempDir()
	b := open(t, dir, 300)
	inUse := addLayer(t, b, "a", "")
	for _, key := range []string{"b", "c", "d", "b", "e"} {
		b.cache.release(addLayer(t, b, key, ""))
	}
	b.cache.tidy()
	expectLayers(t, b, "a", "b", "e")
	b.cache.release(inUse)
	b.Close()

	b = open(t, dir, 100)
	defer b.Close()
	expectLayers(t, b, "a")
}

func TestLayerOutlastsThoseAboveIt(t *testing.T) {
	b := open(t, t.TempDir(), 100)
	build := &Build{builder: b, cache: b.cache, held: []*entry{addLayer(t, b, "base", ""), addLayer(t, b, "above", "")}}
	build.Close()
	b.Close()
	expectLayers(t, b, "base")
}

func TestOnlyWholeLayersSurvive(t *testing.T) {
	dir := t.TempDir()
	b := open(t, dir, 0)
	b.cache.flushLater(addLayer(t, b, "flushed", "an earlier boot"))
	b.cache.close()
	must(t, b.cache.flushNow())
	addLayer(t, b, "power-lost", "an earlier boot")
	addLayer(t, b, "this-boot", b.cache.boot)
	must(t, os.Truncate(b.cache.stampPath(addLayer(t, b, "torn", "").name), 5))
	must(t, os.WriteFile(b.cache.stampPath(addLayer(t, b, "other-ids", "").name), []byte(`{"owner":"1:1"}`), 0o600))
	must(t, b.host.MakeStore(scratchName()))
	b.Close()

	b = open(t, dir, 0)
	defer b.Close()
	expectLayers(t, b, "flushed", "this-boot")
	if !b.cache.entries["layers/this-boot"].volatile || b.cache.flush == nil {
		t.Error("the layer of this boot will never be durable")
	}
}

func TestWaiterTakesOverFromMakerThatFails(t *testing.T) {
	b := open(t, t.TempDir(), 0)
	defer b.Close()
	making, fail := make(chan struct{}), make(chan struct{})
	go func() {
		_, _ = b.cache.acquire(t.Context(), "layers/a", func() (int64, error) {
			close(making)
			<-fail
			return 0, errors.New("cancelled")
		})
	}()
	<-making
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := b.cache.acquire(impatient, "layers/a", nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	close(fail)
	if e := addLayer(t, b, "a", ""); e.size != 100 {
		t.Errorf("got %+v", e)
	}
}

// constant is a Client whose every input has the same content.
type constant string

func (c constant) Fetch(_ context.Context, _ job.File, save func(io.Reader) error) error {
	return save(strings.NewReader(string(c)))
}

func (constant) Answer(context.Context, []byte) (bool, error) { return false, errors.ErrUnsupported }

func TestDownloadsAreCheckedAfterRestart(t *testing.T) {
	dir, f := t.TempDir(), job.File{Name: "a", SHA256: string(blob.Sum([]byte("plum"))), Size: 4}
	for _, c := range []struct {
		sent, err string
		fetched   int
		spoil     bool
	}{
		{sent: "plums", err: "does not have the 4 bytes"},
		{sent: "pear", err: "its SHA-256 is"},
		{sent: "plum", fetched: 1},
		{sent: "not asked for", spoil: true},
		{sent: "plum", fetched: 1},
	} {
		b := open(t, dir, 0)
		build := &Build{builder: b, cache: b.cache, client: constant(c.sent), log: &buildLog{out: io.Discard}}
		err := build.download(t.Context(), []job.File{f})
		if (err != nil) != (c.err != "") || err != nil && !strings.Contains(err.Error(), c.err) || build.Report.Usage.DownloadFiles != c.fetched {
			t.Errorf("%+v: %v, %+v", c, err, build.Report.Usage)
		}
		if c.spoil {
			must(t, os.WriteFile(b.cache.path(fileEntry(f)), make([]byte, 4), 0o444))
		}
		build.Close()
		b.Close()
	}
}
