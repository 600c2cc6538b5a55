package textdiff

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var (
	cases   = flag.Int("cases", 200, "how many random cases to hold against each GNU tool")
	samples = flag.String("samples", "", "a pattern of files to edit at random, instead of made-up texts")
)

// author makes up texts and edits. Few distinct lines make alignments ambiguous, which is the hard part.
type author struct {
	*rand.Rand
	files    []string
	distinct int
}

func newAuthor(t *testing.T, seed uint64) *author {
	files, err := filepath.Glob(*samples)
	if err != nil {
		t.Fatal(err)
	}
	return &author{Rand: rand.New(rand.NewPCG(seed, 1)), files: files}
}

func (a *author) line(fresh int) string {
	if a.IntN(100) < fresh {
		return fmt.Sprintf("line %d\n", a.Uint32())
	}
	return strings.Repeat("x", a.IntN(a.distinct)) + "\n"
}

func (a *author) text(t *testing.T) []byte {
	a.distinct = 1 + a.IntN(8)
	if len(a.files) > 0 {
		text, err := os.ReadFile(a.files[a.IntN(len(a.files))])
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	var text []byte
	fresh := a.IntN(4) * 30
	for range a.IntN([]int{8, 30, 100, 600}[a.IntN(4)]) {
		text = append(text, a.line(fresh)...)
	}
	return a.clip(text)
}

func (a *author) clip(text []byte) []byte {
	if a.IntN(15) == 0 {
		return bytes.TrimSuffix(text, []byte("\n"))
	}
	return text
}

// edit replaces a few stretches with new lines, or with lines from elsewhere in the text.
func (a *author) edit(text []byte) []byte {
	lines := Lines(text)
	for range 1 + a.IntN(3) {
		size, fresh := []int{2, 3, 6, 50}[a.IntN(4)], a.IntN(4)*30
		at, from := a.IntN(len(lines)+1), a.IntN(len(lines)+1)
		added := slices.Clone(lines[from:min(from+a.IntN(size), len(lines))])
		if a.IntN(3) > 0 {
			for i := range added {
				added[i] = a.line(fresh)
			}
		}
		lines = slices.Replace(lines, at, min(at+a.IntN(size), len(lines)), added...)
	}
	return a.clip(appendLines(nil, lines))
}

// gnu runs a tool in a directory that holds just the files, and tells whether it exited with 0.
func gnu(t *testing.T, dir string, files map[string][]byte, input []byte, command ...string) (out []byte, ok bool) {
	t.Helper()
	err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700))
	for name, content := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Stdin = dir, bytes.NewReader(input)
	out, err = cmd.Output()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatal(err)
	}
	return out, err == nil
}

func TestHunksAreThoseOfDiff(t *testing.T) {
	a, dir := newAuthor(t, 1), t.TempDir()
	for i := range *cases {
		before := a.text(t)
		after := a.edit(before)
		out, _ := gnu(t, dir, map[string][]byte{"a": before, "b": after}, nil, "diff", "-au", "a", "b")
		want := out[max(bytes.Index(out, []byte("@@")), 0):]
		if got := Hunks(before, after); !bytes.Equal(got, want) {
			t.Errorf("case %d: got\n%s\nwant\n%s", i, got, want)
		}
	}
}

func TestMergeAgreesWithDiff3(t *testing.T) {
	a, dir, cleans := newAuthor(t, 2), t.TempDir(), 0
	for i := range *cases {
		base := a.text(t)
		ours, theirs := a.edit(base), a.edit(base)
		if a.IntN(5) == 0 {
			theirs = a.edit(ours)
		}
		files := map[string][]byte{"base": base, "ours": ours, "theirs": theirs}
		want, wantClean := gnu(t, dir, files, nil, "diff3", "-m", "-E", "ours", "base", "theirs")
		got, clean := Merge(base, ours, theirs)
		if clean != wantClean || clean && !bytes.Equal(got, want) {
			t.Errorf("case %d: %q: got %q, %t, want %q, %t", i, files, got, clean, want, wantClean)
		}
		if clean {
			cleans++
		}
	}
	if t.Logf("%d of %d are clean", cleans, *cases); cleans < *cases/5 || cleans > *cases*19/20 {
		t.Error("the cases are one-sided")
	}
}

// likePatch applies a patch with Patch and with GNU patch, compares, and returns Patch's error.
func likePatch(t *testing.T, dir string, files map[string][]byte, patch []byte, strip int) error {
	t.Helper()
	command := []string{"patch", "--no-backup-if-mismatch", "-g", "0", "-f"}
	if strip != BaseNames {
		command = append(command, fmt.Sprint("-p", strip))
	}
	out, applies := gnu(t, dir, files, patch, command...)
	changed, err := Patch(patch, strip, reader(files))
	if applies != (err == nil) {
		t.Errorf("%q on %q: got %v, but patch says %s", patch, files, err, out)
	}
	if !applies || err != nil {
		return err
	}
	got, want := map[string][]byte{}, map[string][]byte{}
	maps.Copy(got, files)
	maps.Copy(got, changed)
	maps.DeleteFunc(got, func(name string, _ []byte) bool { content, ok := changed[name]; return ok && content == nil })
	entries, err := os.ReadDir(dir)
	for i := 0; err == nil && i < len(entries); i++ {
		want[entries[i].Name()], err = os.ReadFile(filepath.Join(dir, entries[i].Name()))
	}
	if err != nil || !maps.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("%q on %q: got %q, want %q (%v, %s)", patch, files, got, want, err, out)
	}
	return nil
}

func reader(files map[string][]byte) func(string) ([]byte, bool, error) {
	return func(name string) ([]byte, bool, error) {
		content, ok := files[name]
		return content, ok, nil
	}
}

func TestPatchAgreesWithPatchOnMovedText(t *testing.T) {
	a, dir, applied := newAuthor(t, 3), t.TempDir(), 0
	for range *cases {
		base := a.text(t)
		context := fmt.Sprint("-U", []int{0, 1, 2, 3, 3, 3, 5}[a.IntN(7)])
		patch, _ := gnu(t, dir, map[string][]byte{"f.orig": base, "f": a.edit(base)}, nil, "diff", "-a", context, "f.orig", "f")
		if likePatch(t, dir, map[string][]byte{"f": a.edit(base)}, patch, BaseNames) == nil {
			applied++
		}
	}
	if t.Logf("%d of %d apply", applied, *cases); applied < *cases/5 || applied > *cases*19/20 {
		t.Error("the cases are one-sided")
	}
}
