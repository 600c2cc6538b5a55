package blob_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/blob/s3"
	"github.com/packhouse-build/packhouse/internal/fixture/bucket"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// each runs test on an empty directory and an empty bucket. PACKHOUSE_TEST_S3 names a bucket
// of another server, as s3://BUCKET?endpoint=URL.
func each(t *testing.T, test func(t *testing.T, store blob.Store)) {
	t.Run("directory", func(t *testing.T) { test(t, must(blob.OpenDir(t.TempDir()))) })
	t.Run("s3", func(t *testing.T) { test(t, must(s3.Open(t.Context(), anyBucket(t), t.TempDir()))) })
}

// anyBucket returns an empty prefix.
func anyBucket(t *testing.T) string {
	location := os.Getenv("PACKHOUSE_TEST_S3")
	if location == "" {
		location = bucket.Start(t).URL
	}
	return strings.Replace(location, "?", fmt.Sprint("/", rand.Uint64(), "?"), 1)
}

func list(t *testing.T, store blob.Store) (ids []blob.ID) {
	t.Helper()
	if err := store.Walk(t.Context(), func(i blob.Info) error { ids = append(ids, i.ID); return nil }); err != nil {
		t.Fatal(err)
	}
	return ids
}

func noise(size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

func TestContentIsStoredOnceUnderItsHash(t *testing.T) {
	each(t, func(t *testing.T, store blob.Store) {
		const want = blob.ID("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad")
		for range 2 {
			if id, size, err := store.Put(t.Context(), strings.NewReader("abc")); id != want || size != 3 || err != nil {
				t.Fatalf("Put = %s, %d, %v", id, size, err)
			}
		}
		if ids := list(t, store); !slices.Equal(ids, []blob.ID{want}) {
			t.Errorf("it has %v", ids)
		}
	})
}

func TestEverySizeComesBackFromAnyOffset(t *testing.T) {
	each(t, func(t *testing.T, store blob.Store) {
		for _, size := range []int{0, 1, 256 << 10, 17 << 20} {
			data := noise(size)
			id := must(blob.PutBytes(t.Context(), store, data))
			r := must(store.Open(t.Context(), id))
			if end := must(r.Seek(0, io.SeekEnd)); end != int64(size) || id != blob.Sum(data) {
				t.Errorf("%d bytes end at %d, as %s", size, end, id)
			}
			for _, offset := range []int{min(size, 9), size, size / 2, 0} {
				must(r.Seek(int64(offset), io.SeekStart))
				if got := must(io.ReadAll(r)); !bytes.Equal(got, data[offset:]) {
					t.Errorf("%d bytes differ from byte %d on", size, offset)
				}
			}
			r.Close()
		}
	})
}

func TestBrokenStreamLeavesNothing(t *testing.T) {
	each(t, func(t *testing.T, store blob.Store) {
		for _, size := range []int{4, 1 << 20} {
			_, _, err := store.Put(t.Context(), io.MultiReader(bytes.NewReader(noise(size)), iotest.ErrReader(io.ErrUnexpectedEOF)))
			if ids := list(t, store); !errors.Is(err, io.ErrUnexpectedEOF) || len(ids) != 0 {
				t.Errorf("Put = %v, and left %v", err, ids)
			}
		}
	})
	dir := t.TempDir()
	_, _, err := must(blob.OpenDir(dir)).Put(t.Context(), iotest.ErrReader(io.ErrUnexpectedEOF))
	if left := must(os.ReadDir(filepath.Join(dir, "tmp"))); err == nil || len(left) != 0 {
		t.Errorf("Put = %v, and left %v", err, left)
	}
}

func TestUnknownAndMalformedIDsAreNotFound(t *testing.T) {
	each(t, func(t *testing.T, store blob.Store) {
		for _, id := range []blob.ID{blob.Sum(nil), "", "../../etc/passwd"} {
			if _, err := store.Open(t.Context(), id); !errors.Is(err, blob.ErrNotFound) {
				t.Errorf("Open(%q) = %v", id, err)
			}
		}
	})
}

func TestWalkGoesPastOnePageInOrder(t *testing.T) {
	each(t, func(t *testing.T, store blob.Store) {
		count := 1005
		if _, unpaged := store.(*blob.Dir); unpaged {
			count = 30
		}
		var want []blob.ID
		for i := range count {
			want = append(want, must(blob.PutBytes(t.Context(), store, fmt.Append(nil, i))))
		}
		if slices.Sort(want); !slices.Equal(list(t, store), want) {
			t.Errorf("it lists %d of %d, or out of order", len(list(t, store)), count)
		}
	})
}

func TestRemoveSparesWhatWasStoredAgain(t *testing.T) {
	each(t, func(t *testing.T, store blob.Store) {
		t.Parallel()
		ctx := t.Context()
		old, again := must(blob.PutBytes(ctx, store, []byte("old"))), must(blob.PutBytes(ctx, store, []byte("again")))
		time.Sleep(2100 * time.Millisecond) // S3 has whole seconds, and Swift rounds them up
		since := time.Now()
		must(blob.PutBytes(ctx, store, []byte("again")))
		if !must(store.Remove(ctx, old, since)) || must(store.Remove(ctx, old, since)) || must(store.Remove(ctx, again, since)) {
			t.Error("Remove misreports")
		}
		if ids := list(t, store); !slices.Equal(ids, []blob.ID{again}) {
			t.Errorf("it has %v", ids)
		}
	})
}
