package publish_test

import (
	"bytes"
	"maps"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
	"github.com/packhouse-build/packhouse/internal/publish"
	pt "github.com/packhouse-build/packhouse/internal/publish/publishtest"
)

func rpms(t testing.TB, name, evr, content string) pt.Files {
	p := rpmtest.Package{Name: name, EVR: evr, Files: []rpmtest.File{{Path: "/usr/share/" + name, Content: content}}}
	return pt.Files{name + "-" + evr + ".noarch.rpm": p.Bytes(t)}
}

// wantLeftOut takes "NAME: PART OF THE REASON" for each omission.
func wantLeftOut(t *testing.T, s publish.Status, want ...string) {
	t.Helper()
	if s.State != publish.Published || len(s.LeftOut) != len(want) {
		t.Fatalf("status is %+v, want left out: %q", s, want)
	}
	for i, o := range s.LeftOut {
		if name, reason, _ := strings.Cut(want[i], ": "); o.Name != name || !strings.Contains(o.Reason, reason) {
			t.Errorf("got %q, want %q", o, want[i])
		}
	}
}

func testTwins(t *testing.T, r *pt.Repository) {
	const name, path = "plum_1_all.deb", "all/plum_1_all.deb"
	first, twin := pt.Deb(t, "plum", "1", "from x86_64"), pt.Deb(t, "plum", "1", "from i586")
	check := func(debs ...string) {
		t.Helper()
		wantLeftOut(t, r.Publish())
		if wantDebs(t, r, debs...); text(r, path) != string(first[name]) {
			t.Error("the name has other content")
		}
	}
	r.Offer("x86_64", "plum", first)
	r.Offer("i586", "plum", twin)
	check("plum=1")
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "2", ""))
	check("plum=1", "plum=2")
	r.Offer("i586", "plum")
	check("plum=2")
	r.Offer("i586", "plum", twin)
	check("plum=1", "plum=2")
}

func testFlavors(t *testing.T, r *pt.Repository) {
	r.Offer("x86_64", "plum", pt.Source("plum", "1-1", "first"))
	r.Offer("x86_64", "plum:dried", pt.Source("plum", "1-1", "second"))
	wantLeftOut(t, r.Publish())
	r.Offer("x86_64", "fork:dried", pt.Source("plum", "1-1", "third"))
	wantLeftOut(t, r.Publish(), "plum_1-1.dsc: package plum has published")
}

func testClashes(t *testing.T, r *pt.Repository) {
	const name = "plum_1_all.deb"
	first := pt.Deb(t, "plum", "1", "first")
	r.Offer("x86_64", "plum", first)
	r.Offer("x86_64", "fork", pt.Deb(t, "plum", "1", "second"))
	r.Offer("x86_64", "copy", first)
	wantLeftOut(t, r.Publish(), name+": package plum has published")

	r.Offer("x86_64", "fork")
	r.Offer("x86_64", "copy")
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", "rebuilt"))
	wantLeftOut(t, r.Publish(), name+": needs a higher release")
	if wantDebs(t, r, "plum=1"); text(r, "all/"+name) != string(first[name]) {
		t.Error("the name has other content")
	}

	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "2", ""))
	wantLeftOut(t, r.Publish())
	wantDebs(t, r, "plum=2")
}

func testSources(t *testing.T, r *pt.Repository) {
	const orig = "plum_1.orig.tar.gz"
	old, changed := pt.Source("plum", "2:1-1", "old"), pt.Source("plum", "2:1-2", "changed")
	changed["plum_1-2.dsc"], _, _ = bytes.Cut(changed["plum_1-2.dsc"], []byte("Checksums-Sha256"))
	r.Offer("i586", "plum", old)
	r.Offer("x86_64", "plum", changed)
	wantLeftOut(t, r.Publish())
	if text(r, "source/plum_1-1/"+orig) != string(old[orig]) || text(r, "source/plum_1-2/"+orig) != string(changed[orig]) {
		t.Error("each version does not have its own tarball")
	}
	if got := text(r, "Sources"); strings.Count(got, "Checksums-Sha256:") != 2 || !strings.Contains(got, "Version: 2:1-2\nDirectory: source/plum_1-2\n") {
		t.Errorf("Sources is %q", got)
	}
}

func testDamage(t *testing.T, r *pt.Repository) {
	cut := func(data []byte) []byte { return data[:len(data)-9] }
	deb, rpm := pt.Deb(t, "fig", "1", "")["fig_1_all.deb"], rpms(t, "fig", "1-1", "")["fig-1-1.noarch.rpm"]
	files := pt.Files{
		"a.deb": []byte("<html>"), "b.deb": cut(deb), "c.rpm": nil, "d.rpm": cut(rpm), "e\n../x.deb": deb,
		"f.rpm": rpmtest.Package{Name: "fig", Arch: "repodata"}.Bytes(t), "g.dsc": make([]byte, publish.MaxDscSize+1),
	}
	maps.Copy(files, pt.Source("hh", "1-1", ""))
	maps.Copy(files, pt.Source("ii", "1-1", ""))
	delete(files, "hh_1.orig.tar.gz")
	files["ii_1.orig.tar.gz"][20]++
	r.Offer("x86_64", "bad", files)
	r.Offer("x86_64", "plum", pt.Deb(t, "plum", "1", ""))
	wantLeftOut(t, r.Publish(), "a.deb: not a Debian package", "b.deb: cut short", "c.rpm: ", "d.rpm: should have", "e\n../x.deb: letters, digits",
		"f.rpm: no architecture", "g.dsc: ", "hh_1-1.dsc: did not yield", "ii_1-1.dsc: not the file that it lists")
	wantDebs(t, r, "plum=1")

	// A damaged file has not used up its name.
	r.Offer("x86_64", "bad", pt.Files{"b.deb": deb})
	wantLeftOut(t, r.Publish())
	wantDebs(t, r, "fig=1", "plum=1")
}
