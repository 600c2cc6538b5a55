package blob_test

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/packhouse-build/packhouse/internal/blob"
)

func openDir(t *testing.T) (store blob.Store, files func() int) {
	t.Helper()
	dir := t.TempDir()
	store, err := blob.OpenDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	return store, func() (n int) {
		err := filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				n++
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		return n
	}
}

func TestContentIsStoredOnceUnderItsHash(t *testing.T) {
	store, files := openDir(t)
	for range 2 {
		id, size, err := store.Put(t.Context(), strings.NewReader("abc"))
		if want := blob.ID("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"); id != want || size != 3 || err != nil {
			t.Fatalf("Put = %s, %d, %v", id, size, err)
		}
		if data, err := blob.ReadAll(t.Context(), store, id); string(data) != "abc" || err != nil {
			t.Fatalf("ReadAll = %q, %v", data, err)
		}
	}
	if files() != 1 {
		t.Errorf("%d files for one blob", files())
	}
}

func TestBrokenStreamLeavesNothing(t *testing.T) {
	store, files := openDir(t)
	_, _, err := store.Put(t.Context(), io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	if !errors.Is(err, io.ErrUnexpectedEOF) || files() != 0 {
		t.Errorf("Put = %v, and left %d files", err, files())
	}
}

func TestUnknownAndMalformedIDsAreNotFound(t *testing.T) {
	store, _ := openDir(t)
	for _, id := range []blob.ID{blob.Sum(nil), "", "../../etc/passwd"} {
		if _, err := store.Open(t.Context(), id); !errors.Is(err, blob.ErrNotFound) {
			t.Errorf("Open(%q) = %v", id, err)
		}
	}
}
