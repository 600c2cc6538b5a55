package source

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db/dbtest"
)

func (w *world) diff(o DiffOptions) *Diff {
	w.t.Helper()
	d, err := w.Diff(w.t.Context(), admin, latestPlum, o)
	check(w.t, err)
	return d
}

func TestPlainDiff(t *testing.T) {
	w := newWorld(t, dbtest.Open(t, dbtest.SQLite(t)))
	w.commitFiles("gone", "x\n", "plum.spec", "1\n", "same", "s\n")
	w.commitFiles("big", strings.Repeat("x", MaxDiffFile+1), "long", "a\nb\nc\nd\n",
		"plum.changes", "a\nb\nc\nd\n", "plum.spec", "2\n", "same", "s\n", "tar", "\x00")
	equal(t, string(w.diff(DiffOptions{Style: DiffSections, MaxLines: 3}).Text()), `
changes files:
--------------

++++++ new changes file:
--- plum.changes
+++ plum.changes
@@ -0,0 +1,4 @@
+a
+b
+c
+d

old:
----
  gone

new:
----
  big
  long
  plum.changes
  tar

spec files:
-----------
--- plum.spec
+++ plum.spec
@@ -1 +1 @@
-1
+2

other changes:
--------------

++++++ big (new)
(big: it is too large to compare)

++++++ long (new)
--- long
+++ long
@@ -0,0 +1,4 @@
+a
+b
(2 more lines skipped)

++++++ tar (new)
Binary file tar added

++++++ deleted files:
--- gone
`)
	equal(t, len(w.diff(DiffOptions{Old: Ref{Rev: "2"}}).Text()), "0")
	equal(t, len(w.diff(DiffOptions{Old: Ref{Package: "ghost"}, MissingOK: true, Files: []string{"same", "tar"}}).Files), "2")
	_, err := w.Diff(t.Context(), admin, latestPlum, DiffOptions{Old: Ref{Package: "ghost"}})
	refused(t, err, "unknown_package")
}

func TestUnifiedDiffApplies(t *testing.T) {
	w, dir := newWorld(t, dbtest.Open(t, dbtest.SQLite(t))), t.TempDir()
	const before = "1\n2\n3\n4\n5\n6\n7\n8\n9\ncaf\xe9\n"
	after := map[string]string{"a b": "0\n" + before + "no newline", "new": "@@\n"}
	check(t, os.WriteFile(filepath.Join(dir, "a b"), []byte(before), 0o644))
	w.commitFiles("a b", before)
	w.commitFiles("a b", after["a b"], "new", after["new"])

	patch := exec.Command("patch", "--batch", "-p0", "-d", dir)
	patch.Stdin = bytes.NewReader(w.diff(DiffOptions{Style: DiffPatch}).Text())
	if out, err := patch.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for name, want := range after {
		got, err := os.ReadFile(filepath.Join(dir, name))
		check(t, err)
		equal(t, string(got), want)
	}
}
