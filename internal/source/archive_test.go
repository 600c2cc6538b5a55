package source

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

// packed returns what a shell command prints, in a directory whose subdirectory top has the
// files. These are names and contents in turn, and a content "->x" is a symbolic link.
func packed(t *testing.T, command, top string, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		name := filepath.Join(dir, top, files[i])
		check(t, os.MkdirAll(filepath.Dir(name), 0o755))
		if target, link := strings.CutPrefix(files[i+1], "->"); link {
			check(t, os.Symlink(target, name))
		} else {
			check(t, os.WriteFile(name, []byte(files[i+1]), 0o644))
		}
	}
	cmd := exec.Command("sh", "-c", command)
	cmd.Dir = dir
	out, err := cmd.Output()
	check(t, err)
	return string(out)
}

func TestDiffLooksInsideArchives(t *testing.T) {
	w := newWorld(t, dbtest.Open(t, dbtest.SQLite(t)))
	old := packed(t, "tar cz *", "plum-1.0",
		"README", "same\n", "copy", "1\n", "gone", "x\n", "link", "->README", "logo", "\x001", "moved", "m\n", "src/a.c", "1\n2\n")
	files := []string{
		"README", "same\n", "copy", "same\n", "link", "->copy", "logo", "\x002", "new\n+fake", "n\n", "src/a.c", "1\n3\n", "src/moved", "m\n",
	}
	w.commitFiles("plum-1.0.tar.gz", old)
	for ext, command := range map[string]string{
		"tar": "tar c ./*", "tgz": "tar cz *", "tar.xz": "tar c * | xz -0", "tar.bz2": "tar cj *", "tar.zst": "tar c * | zstd",
		"tar.lzma": "tar c * | lzma -0", "obscpio": "find * -print0 | cpio -o0 -H newc", "zip": "zip -qry a.zip * && cat a.zip",
	} {
		name := "plum-1.1~rc1." + ext
		w.commitFiles(name, packed(t, command, "plum-1.1~rc1", files...))
		_, got, _ := strings.Cut(string(w.diff(DiffOptions{Old: Ref{Rev: "1"}, Style: DiffSections}).Text()), "++++++ ")
		equal(t, got, "plum-1.0.tar.gz -> "+name+`
--- "new\n+fake"
+++ "new\n+fake"
@@ -0,0 +1 @@
+n
--- copy
+++ copy
@@ -1 +1 @@
-1
+same
--- gone
+++ gone
@@ -1 +0,0 @@
-x
--- link
+++ link
@@ -1 +1 @@
-(symlink to README)
+(symlink to copy)
Binary files logo and logo differ
--- src/a.c
+++ src/a.c
@@ -1,2 +1,2 @@
 1
-2
+3
(moved is renamed to src/moved)
`)
	}
	f := w.diff(DiffOptions{Old: Ref{Rev: "1"}, ArchiveLines: 4}).Files[0]
	equal(t, fmt.Sprintln(len(f.Members), f.Members[1].Shown, f.Note), "2 2 5 more members differ, beyond the tarlimit of 4 lines\n")
	equal(t, len(w.diff(DiffOptions{Old: Ref{Rev: "1"}, Style: DiffPatch}).Files), "2")
}

// tarOf returns an archive of empty members, or of the header of a large one.
func tarOf(t testing.TB, members int, name string, size int64) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for range members {
		check(t, w.WriteHeader(&tar.Header{Name: name, Size: size}))
	}
	return b.Bytes()
}

func zipOf(t testing.TB, members int, name string, size uint64) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for range members {
		_, err := w.CreateRaw(&zip.FileHeader{Name: name, UncompressedSize64: size})
		check(t, err)
	}
	check(t, w.Close())
	return b.Bytes()
}

func readMembers(ctx context.Context, archive []byte) error {
	return eachMember(ctx, bytes.NewReader(archive), int64(len(archive)), func(m member) error {
		_, err := io.Copy(io.Discard, m.content)
		return err
	})
}

func TestArchivesAreBounded(t *testing.T) {
	long := strings.Repeat("n", 60_000)
	for _, c := range []struct {
		archive []byte
		want    string
	}{
		{tarOf(t, 1, "bomb", MaxUnpacked+1), "it holds more than"},
		{zipOf(t, 1, "bomb", 1<<63), "it holds more than"},
		{bytes.Repeat(tarOf(t, 1, "many", 0), MaxMembers+1), "more than 100000 members"},
		{tarOf(t, 300, long, 0), "its list of members"},
		{zipOf(t, 300, long, 0), "its list of members"},
		{tarOf(t, 1, "cut", 10), "unexpected EOF"},
	} {
		if err := readMembers(t.Context(), c.archive); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestWhatCannotBeComparedGetsANote(t *testing.T) {
	w := newWorld(t, dbtest.Open(t, dbtest.SQLite(t)))
	good, big := packed(t, "tar c *", "a", "f", "1\n"), strings.Repeat("x", MaxDiffFile+1)
	w.commitFiles("big.tar", good, "bomb.tar", good, "junk.tgz", good, "z.spec", "1\n")
	w.commitFiles("big.tar", packed(t, "tar cz *", "a", "f", big), "bomb.tar", string(tarOf(t, 1, "bomb", 1<<40)),
		"junk.tgz", "\x1f\x8b junk", "log.gz", packed(t, "gzip < f", "", "f", big), "z.spec", "2\n")
	notes := func(budget *DiffBudget) (notes string) {
		d := w.diff(DiffOptions{Budget: budget})
		for _, f := range d.Files {
			for _, f := range append(f.Members, f) {
				notes += fmt.Sprintf("%s %d %s\n", f.Name, f.Lines, f.Note)
			}
		}
		return notes + d.Note
	}
	equal(t, notes(nil), `f 0 it is too large to compare
big.tar 0 
bomb.tar 0 bomb.tar cannot be unpacked: it holds more than 2147483648 bytes
junk.tgz 0 junk.tgz cannot be unpacked: cannot decompress gzip data: unexpected EOF
log.gz 0 it is too large to compare
z.spec 3 
`)

	// The recipe comes before the archives, and uses up what is left for this diff and the next.
	shared := &DiffBudget{5*nameCost + 1, time.Now().Add(time.Hour)}
	equal(t, strings.Count(notes(shared), errBudget.Error()), "3")
	equal(t, notes(shared), errBudget.Error())
}

func TestOnlyHeavyFilesWaitForATurn(t *testing.T) {
	w := newWorld(t, dbtest.Open(t, dbtest.SQLite(t)))
	w.commitFiles("a.spec", "small\n", "b", strings.Repeat("x", smallDiff+1))
	for range cap(diffTurns) {
		diffTurns <- struct{}{}
		defer func() { <-diffTurns }()
	}
	d := w.diff(DiffOptions{Budget: &DiffBudget{MaxDiffInput, time.Now().Add(2 * time.Second)}})
	equal(t, fmt.Sprintln(d.Files[0].Lines, d.Files[1].Note), fmt.Sprintln(2, errBudget))
}

func TestRenamedFilesArePaired(t *testing.T) {
	files := func(names string) (files []File) {
		for name := range strings.FieldsSeq(names) {
			files = append(files, File{Name: name, Blob: "other"})
		}
		return files
	}
	before := files("0001-fix.diff a-1.0.tar.gz a-data-1.0.tar.gz a_1.0-1.debian.tar.xz a_1.0.orig.tar.gz b-0+git3f2a.tar c-1.patch notes.txt")
	after := files("0002-fix.patch.gz a-1.1.zip a-data-1.1.tar.xz a_1.1-1.debian.tar.xz a_1.1.orig.tar.xz b-0+gitc0de.tar d-1.patch notes.md")
	var got []string
	for _, f := range pairRenamed(changedFiles(before, after)) {
		if f.Renamed() {
			got = append(got, f.Old.Name+">"+f.Name)
		}
	}
	equal(t, got, "[0001-fix.diff>0002-fix.patch.gz a-1.0.tar.gz>a-1.1.zip a-data-1.0.tar.gz>a-data-1.1.tar.xz "+
		"a_1.0-1.debian.tar.xz>a_1.1-1.debian.tar.xz a_1.0.orig.tar.gz>a_1.1.orig.tar.xz b-0+git3f2a.tar>b-0+gitc0de.tar]")
}

func FuzzEachMember(f *testing.F) {
	f.Add(tarOf(f, 2, "a", 0))
	f.Add(zipOf(f, 2, "a", 0))
	f.Add([]byte("070701" + strings.Repeat("00000002", 13) + "a\x00xx\x00\x00"))
	f.Fuzz(func(t *testing.T, archive []byte) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := unreadable("a", readMembers(ctx, archive)); err != nil && !strings.HasPrefix(err.Error(), "a cannot be unpacked") {
			t.Errorf("%v would fail the whole diff", err)
		}
	})
}
