package publish_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/blob"
	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/fixture/site"
	"github.com/packhouse-build/packhouse/internal/format/compress"
	"github.com/packhouse-build/packhouse/internal/index/apt"
	"github.com/packhouse-build/packhouse/internal/index/updateinfo"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

// recall is what the build service does when a package's binaries become protected.
func recall(r *pt.Repository, pkg string) {
	r.Update(func(ctx context.Context, tx *db.Tx) error {
		return errors.Join(r.Publisher.Offer(ctx, tx, r.Ref, "x86_64", pkg, nil), r.Publisher.Recall(ctx, tx, r.Ref, "x86_64", pkg, false))
	})
	settled(r, nil)
}

// allIndexes returns the texts of the indexes that InRelease and repomd.xml lead to, below top.
func allIndexes(t *testing.T, r *pt.Repository, top string) string {
	t.Helper()
	all := text(r, top+"Packages")
	if sum := string(blob.Sum([]byte(all))); !strings.Contains(text(r, top+"InRelease"), sum) || text(r, top+apt.ByHash(sum)) != all {
		t.Errorf("%sInRelease does not vouch for Packages", top)
	}
	for _, location := range regexp.MustCompile(`repodata/[\w.-]+`).FindAllString(text(r, top+"repodata/repomd.xml"), -1) {
		all += string(pt.Must(io.ReadAll(pt.Must(compress.NewReader(bytes.NewReader(pt.Must(r.Get(top + location))))))))
	}
	return all
}

func testReissue(t *testing.T, r *pt.Repository) {
	build := func(name, version string) {
		file := name + "-" + version + "-1.noarch.rpm"
		described := pt.Must(updateinfo.Write(updateinfo.Update{ID: "fix-" + name, Packages: []updateinfo.Package{{Name: name, File: file}}}))
		r.Offer("x86_64", name, pt.Deb(t, name, version, ""), rpms(t, name, version+"-1", ""), pt.Files{updateinfo.File: described})
		r.Publish()
	}
	build("plum", "1")
	build("truffle", "1")
	build("plum", "2")
	r.Options.Types[1] = "rpm-md:sha512:compression-zstd"
	build("truffle", "2")
	first, lingering := text(r, "_history/1/InRelease"), apt.ByHash(string(blob.Sum([]byte(text(r, "_history/2/Packages")))))
	site.WantAll(t, text(r, lingering)+allIndexes(t, r, "_history/2/"), "Package: truffle", "fix-truffle")
	pt.Must(0, r.Publisher.Pin(t.Context(), system, r.Name, "main", 3, ""))
	recall(r, "truffle")
	wantGone(t, r, lingering)

	// A rollback does not wait for its publication to be reissued.
	rollBack(r, 2)
	check := func(top, version string) {
		t.Helper()
		all := allIndexes(t, r, top)
		site.WantAll(t, all, "plum_"+version+"_all.deb", `href="noarch/plum-`+version, "fix-plum", `packages="1"`)
		site.WantNone(t, all, "truffle")
	}
	check("", "1")
	for _, c := range []struct{ serial, version int }{{3, 2}, {1, 1}, {4, 2}, {2, 1}, {5, 2}, {3, 2}} {
		check(fmt.Sprintf("_history/%d/", c.serial), fmt.Sprint(c.version))
	}
	if text(r, "_history/1/InRelease") != first || !strings.Contains(text(r, "_history/3/repodata/repomd.xml"), `type="sha256"`) {
		t.Error("a publication has changed more than it had to")
	}
	resume(r)
	outlast(r)
	expire(r)
	check("", "2")
	check("_history/3/", "2")
}

// testSyncedArchs changes the key while one architecture has finished and the other has not.
func testSyncedArchs(t *testing.T, r *pt.Repository) {
	r.Options.Flags = []string{"archsync"}
	serial := publishDeb(t, r, "plum", "1")
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "2", ""))
	pt.Must(0, r.Signer.Create(t.Context(), system, r.Name, ""))
	r.Await(func(s publish.Status) bool { return s.Serial > serial })
	wantDebs(t, r, "plum=1")
	r.Publish()
	wantDebs(t, r, "plum=2")
}
