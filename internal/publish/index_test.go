package publish_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/index/rpmmd"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

func primaryOf(r *pt.Repository) rpmmd.ListedFile {
	return pt.Must(rpmmd.ReadRepomd(pt.Must(r.Get(rpmmd.RepomdPath)))).Primary
}

// indexText returns the index that repomd.xml lists as a type, or nil.
func indexText(r *pt.Repository, part string) []byte {
	location := regexp.MustCompile(`repodata/\w+-` + part + `\.xml[.a-z]*`).Find(pt.Must(r.Get(rpmmd.RepomdPath)))
	if location == nil {
		return nil
	}
	return pt.Must(io.ReadAll(pt.Must(compress.NewReader(bytes.NewReader(pt.Must(r.Get(string(location))))))))
}

// listedRPMs returns the sorted locations in the primary index.
func listedRPMs(t *testing.T, r *pt.Repository) (locations []string) {
	t.Helper()
	xml := indexText(r, "primary")
	for b, err := range rpmmd.ReadPrimary(bytes.NewReader(xml)) {
		locations = append(locations, pt.Must(b.Location, err))
	}
	if !bytes.Contains(xml, fmt.Appendf(nil, `packages="%d"`, len(locations))) {
		t.Errorf("the index does not say that it has %d packages", len(locations))
	}
	slices.Sort(locations)
	return locations
}

// offerNames offers one RPM under many names, by package. An empty name withdraws.
func offerNames(t *testing.T, r *pt.Repository, names map[string]string) {
	data := rpms(t, "plum", "1-1", "")["plum-1-1.noarch.rpm"]
	id := pt.Must(blob.PutBytes(t.Context(), r.Blobs, data))
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		for pkg, name := range names {
			pt.Must(0, r.Publisher.Offer(ctx, tx, r.Ref, "x86_64", pkg, []publish.File{{Name: name, Blob: id, Size: int64(len(data))}}))
		}
		return nil
	})
}

func offerMany(t *testing.T, r *pt.Repository, prefix string, n int) {
	names := map[string]string{}
	for i := range n {
		names[fmt.Sprint(prefix, i)] = fmt.Sprint(prefix, i, ".rpm")
	}
	offerNames(t, r, names)
}

// testAgainstModel lets a repository grow and shrink past several numbers of chunks.
func testAgainstModel(t *testing.T, r *pt.Repository) {
	random, model := rand.New(rand.NewPCG(3, 4)), map[string]string{}
	for step, c := range []struct{ changes, keepPercent int }{{50, 100}, {3, 50}, {400, 100}, {1, 100}, {5, 50}, {2, 0}, {900, 3}, {1, 100}} {
		names := map[string]string{}
		for range c.changes {
			pkg := fmt.Sprint("p", random.IntN(300))
			if names[pkg] = ""; random.IntN(100) < c.keepPercent {
				names[pkg] = fmt.Sprintf("%s-%d.rpm", pkg, random.IntN(3))
			}
		}
		if maps.Copy(model, names); step == 4 {
			r.Options.Types = []string{"rpm-md:compression-zstd"}
		}
		offerNames(t, r, names)
		wantLeftOut(t, r.Publish())

		var want, listed []string
		for _, name := range slices.Sorted(maps.Values(model)) {
			if name != "" {
				want = append(want, "noarch/"+name)
			}
		}
		for _, e := range pt.Must(r.Publisher.List(t.Context(), account.System, r.Location("noarch"))) {
			listed = append(listed, "noarch/"+e.Name)
		}
		if got := listedRPMs(t, r); !slices.Equal(got, want) || !slices.Equal(listed, want) {
			t.Fatalf("step %d: the index has %q and the directory %q, want %q", step, got, listed, want)
		}
	}
}
