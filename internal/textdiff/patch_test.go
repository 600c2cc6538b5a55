package textdiff

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/fault"
)

var patchFiles = map[string][]byte{
	"f": []byte("1\n2\n3\n"), "two words": []byte("1\n2\n3\n"), "bare": []byte("1\n2"), "dos": []byte("1\r\n2\r\n3\r\n"),
	"empty": {}, "gaps": []byte("1\n\n\tx\n2\n\n"),
}

const (
	edit2  = "@@ -1,3 +1,3 @@\n 1\n-2\n+two\n 3\n"
	dropF  = "@@ -1,3 +0,0 @@\n-1\n-2\n-3\n"
	create = "@@ -0,0 +1 @@\n+new\n"
	epoch  = "\t1970-01-01 01:00:00.000000000 +0100\n"
)

var patchCases = []struct {
	name, patch string
	strip       int
	refusal     string
}{
	{"empty patch", "", 0, ""},
	{"prose around", "From: a\n\n---\n f | 2\n\n--- f\n+++ f\n" + edit2 + "-- \n2.39\n", 0, ""},
	{"directories dropped", "--- a/b/f.orig\t2020-01-01\n+++ a/b/f\t2020-01-01\n" + edit2, BaseNames, ""},
	{"one directory stripped", "--- a/f\n+++ b/f\n" + edit2, 1, ""},
	{"only the old name exists", "--- f\n+++ f.new\n" + edit2, 0, ""},
	{"osc's header", "Index: f\n====\n--- f (revision 1)\n+++ f (working copy)\n" + edit2, 0, ""},
	{"only an index", "Index: f\n" + edit2, 0, ""},
	{"space in the name", "--- two words\t(1)\n+++ two words\t(2)\n" + edit2, 0, ""},
	{"quoted name", "--- \"two\\040words\"\n+++ \"two words\"\n" + edit2, 0, ""},
	{"a file twice, and another", "--- f\n+++ f\n" + edit2 + "--- /dev/null\n+++ g\n" + create + "--- f\n+++ f\n@@ -2 +2 @@\n-two\n+II\n", 0, ""},
	{"new without /dev/null", "--- g.orig\n+++ g\n" + create, 0, ""},
	{"new over an empty file", "--- /dev/null\n+++ empty\n" + create, 0, ""},
	{"deleted", "--- f\n+++ /dev/null\n" + dropF, 0, ""},
	{"deleted by date", "--- f\n+++ f" + epoch + dropF, 0, ""},
	{"emptied", "--- f\n+++ f\n" + dropF, 0, ""},
	{"newline added", "--- bare\n+++ bare\n@@ -1,2 +1,2 @@\n 1\n-2\n\\ No newline at end of file\n+2\n", 0, ""},
	{"newline removed", "--- f\n+++ f\n@@ -2,2 +2,2 @@\n 2\n-3\n+3\n\\ No newline at end of file\n", 0, ""},
	{"CRLF in the file", "--- dos\n+++ dos\n@@ -1,3 +1,3 @@\n 1\r\n-2\r\n+two\r\n 3\r\n", 0, ""},
	{"CRLF in the patch", strings.ReplaceAll("--- f\n+++ f\n"+edit2, "\n", "\r\n"), 0, ""},
	{"trimmed by an editor", "--- gaps\n+++ gaps\n@@ -1,5 +1,5 @@\n 1\n\n\tx\n-2\n+two\n", 0, ""},
	{"git edit", "diff --git a/f b/f\nindex 1234567..89abcde 100644\n--- a/f\n+++ b/f\n" + edit2, 1, ""},
	{"git rename", "diff --git a/f b/g\nsimilarity index 100%\nrename from f\nrename to g\n", BaseNames, ""},
	{"git rename and edit", "diff --git a/f b/g\nrename from f\nrename to g\n--- a/f\n+++ b/g\n" + edit2, 1, ""},
	{"git copy", "diff --git a/f b/g\ncopy from f\ncopy to g\n--- a/f\n+++ b/g\n" + edit2, 1, ""},
	{"git empty files", "diff --git a/g b/g\nnew file mode 100644\nindex 0000000..e69de29\n" +
		"diff --git a/empty b/empty\ndeleted file mode 100644\nindex e69de29..0000000\n", 1, ""},
	{"git mode", "diff --git a/f b/f\nold mode 100644\nnew mode 100755\n", 1, ""},

	{"no diff", "hello\n", 0, "no unified diff"},
	{"second hunk fails", "--- f\n+++ f\n@@ -1 +1 @@\n-1\n+I\n@@ -3 +3 @@\n-4\n+IV\n", 0, "f: hunk 2 does not apply at line 3"},
	{"reversed", "--- f\n+++ f\n@@ -1,3 +1,3 @@\n 1\n-two\n+2\n 3\n", 0, "f: hunk 1 does not apply"},
	{"other line ends", "--- dos\n+++ dos\n" + edit2, 0, "dos: hunk 1 does not apply"},
	{"missing file", "--- g\n+++ g\n" + edit2, 0, "g: there is no such file"},
	{"new file exists", "--- /dev/null\n+++ f\n" + create, 0, "f: the patch creates the file"},
	{"deleted file has more", "--- f\n+++ /dev/null\n@@ -1 +0,0 @@\n-1\n", 0, "f: the patch deletes the file"},
	{"short hunk", "--- f\n+++ f\n@@ -1,9 +1,9 @@\n-1\n+I\n", 0, "f: hunk 1 is malformed at line 5"},
	{"no numbers", "--- f\n+++ f\n@@ -x +y @@\n-1\n+I\n", 0, "f: hunk 1 is malformed"},
	{"stripped too far", "--- f\n+++ f\n" + edit2, 1, "names no file"},
	{"binary", "diff --git a/f b/f\nindex 1234567..89abcde 100644\nGIT binary patch\nliteral 0\n", 1, "f: a binary patch"},
}

func TestPatchAgreesWithPatchOnHeaders(t *testing.T) {
	for _, c := range patchCases {
		t.Run(c.name, func(t *testing.T) {
			err := likePatch(t, t.TempDir(), patchFiles, []byte(c.patch), c.strip)
			if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("got %v, want %q", err, c.refusal)
			}
		})
	}
}

func TestPatchRefusesWhatIsNoFlatTextFile(t *testing.T) {
	same := []byte(strings.Repeat("x\n", 200_000))
	files := map[string][]byte{"f": []byte("1\n"), "same": same, "big": make([]byte, MaxSize+1)}
	for patch, want := range map[string]string{
		"--- /dev/null\n+++ ../g\n" + create:                                               "names no file",
		"--- /dev/null\n+++ /g\n" + create:                                                 "names no file",
		"--- /dev/null\n+++ ..\n" + create:                                                 "names no file",
		"diff --git f d/g\nrename from f\n":                                                "in a directory",
		"diff --git g g\nnew file mode 120000\n--- /dev/null\n+++ g\n" + create:            "symbolic link",
		"*** f\n--- f\n***************\n*** 1 ****\n! 1\n--- 1 ----\n! 2\n":                "context diff",
		"--- big\n+++ big\n" + create:                                                      "big: the file has more than",
		strings.Repeat("--- f\n+++ f\n"+create, MaxPatchFiles+1):                           "more than 1000 files",
		strings.Repeat("--- same\n+++ same\n"+create, 200):                                 "files to patch have more than",
		"--- same\n+++ same\n@@ -1,9001 +0,0 @@\n" + strings.Repeat("-x\n", 9000) + "-y\n": "takes too long",
	} {
		if _, err := Patch([]byte(patch), 0, reader(files)); fault.KindOf(err) != fault.KindInvalid || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", patch, err, want)
		}
	}
}

func TestPatchPassesOnAFailedRead(t *testing.T) {
	broken := errors.New("disk")
	_, err := Patch([]byte("--- f\n+++ f\n"+edit2), 0, func(string) ([]byte, bool, error) { return nil, false, broken })
	if !errors.Is(err, broken) || fault.KindOf(err) != 0 {
		t.Errorf("got %v", err)
	}
}

func FuzzPatch(f *testing.F) {
	for _, c := range patchCases {
		f.Add([]byte(c.patch), c.strip)
	}
	f.Fuzz(func(t *testing.T, patch []byte, strip int) {
		changed, _ := Patch(patch, strip%4, reader(patchFiles))
		for name := range changed {
			if name == "" || name == ".." || strings.Contains(name, "/") {
				t.Errorf("wrote %q", name)
			}
		}
	})
}

func FuzzHunksApply(f *testing.F) {
	f.Add([]byte("a\nb\nc\n"), []byte("a\nc\nd"))
	f.Fuzz(func(t *testing.T, before, after []byte) {
		if !bytes.Equal(before, after) {
			checkHunksApply(t, before, after)
		}
	})
}

func checkHunksApply(t *testing.T, before, after []byte) {
	patch := append([]byte("--- f\n+++ f\n"), Hunks(before, after)...)
	if changed, err := Patch(patch, 0, reader(map[string][]byte{"f": before})); err != nil || !bytes.Equal(changed["f"], after) {
		t.Errorf("%.200q gives %.200q, %v", patch, changed["f"], err)
	}
}
