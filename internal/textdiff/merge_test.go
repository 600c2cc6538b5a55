package textdiff

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestMerge(t *testing.T) {
	long := strings.Repeat("\n", MaxLines)
	for _, c := range []struct{ name, base, ours, theirs, want string }{
		{"apart", "a\nb\nc\n", "A\nb\nc\n", "a\nb\nC", "A\nb\nC"},
		{"the same and more", "a\nb\nc\n", "A\nb\nc\n", "A\nb\nC\n", "A\nb\nC\n"},
		{"touching", "a\nb\n", "A\nb\n", "a\nB\n", "conflict"},
		{"added at one place", "a\n", "a\nb\n", "a\nc\n", "conflict"},
		{"binary on one side", "\x00a", "\x00a", "\x00b", "\x00b"},
		{"binary on both", "a\n\x1b\nc\n", "A\n\x1b\nc\n", "a\n\x1b\nC\n", "conflict"},
		{"too long", "a" + long + "c\n", "A" + long + "c\n", "a" + long + "C\n", "conflict"},
	} {
		if got := outcome(Merge([]byte(c.base), []byte(c.ours), []byte(c.theirs))); got != c.want {
			t.Errorf("%s: got %.80q, want %q", c.name, got, c.want)
		}
	}
}

func outcome(merged []byte, clean bool) string {
	if !clean {
		return "conflict"
	}
	return string(merged)
}

func dated(date, text string) string {
	return entryRule + date + " - Pat <pat@example.org>\n\n- " + text + "\n\n"
}

func TestMergeChanges(t *testing.T) {
	const first = "Mon Jan  1 10:00:00 UTC 2024"
	old, older := dated(first, "First package"), dated("Fri Dec  1 10:00:00 UTC 2023", "Draft")
	noon, berlin := dated("Tue Jan  2 12:00:00 UTC 2024", "Ours"), dated("Tue Jan  2 12:30:00 CET 2024", "Theirs")
	twin := dated("Tue Jan  2 12:00:00 UTC 2024", "Twin")
	fixed, other := dated(first, "First package (bsc#1)"), dated(first, "First version")
	ancient := dated("Mon Jan  3 00:00:00 CET 2005", "Day") + dated("Tue Jan  4 00:00:00 CET 2005", "Out of order")
	for _, c := range []struct{ name, base, ours, theirs, want string }{
		{"both add, sorted across zones", old, noon + old, berlin + old, noon + berlin + old},
		{"the other way round", old, berlin + old, noon + old, noon + berlin + old},
		{"both add the same", old, noon + old, noon + berlin + old, noon + berlin + old},
		{"the same second", old, noon + old, twin + old, twin + noon + old},
		{"one edits", old, noon + fixed, berlin + old, noon + berlin + fixed},
		{"one deletes", old + older, noon + old, berlin + old + older, noon + berlin + old},
		{"both delete", old + older, noon + old, berlin + old, noon + berlin + old},
		{"entries by the day stay as they are", ancient, noon + ancient, berlin + ancient, noon + berlin + ancient},
		{"no newline at the end", old, noon + strings.TrimSpace(old), berlin + old, noon + berlin + strings.TrimSpace(old) + "\n"},
		{"both edit", old, fixed, other, "conflict"},
		{"edited and deleted", old + older, fixed + older, older, "conflict"},
		{"no date", old, dated("today", "Ours") + old, berlin + old, "conflict"},
		{"no entries", "a\nb\nc\n", "A\nb\nc\n", "a\nb\nC\n", "A\nb\nC\n"},
	} {
		if got := outcome(MergeChanges([]byte(c.base), []byte(c.ours), []byte(c.theirs))); got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", c.name, got, c.want)
		}
	}
}

// shuffled returns two texts that have the same lines in unrelated orders, the worst case of the search.
func shuffled(lines int) (a, b []byte) {
	for i, j := range rand.New(rand.NewPCG(1, 1)).Perm(lines) {
		a, b = fmt.Appendln(a, i), fmt.Appendln(b, j)
	}
	return a, b
}

func TestHunksAreRightWhenTheSearchGivesUp(t *testing.T) {
	a, b := shuffled(100_000)
	checkHunksApply(t, a, b)
}

func FuzzMerge(f *testing.F) {
	f.Add([]byte("a\nb\nc\n"), []byte("A\nb\nc\n"), []byte("a\nb\nC"))
	old := dated("Mon Jan  1 10:00:00 UTC 2024", "a")
	f.Add([]byte(old), []byte(dated("Tue Jan  2 10:00:00 CET 2024", "b")+old), []byte(old+old))
	f.Fuzz(func(t *testing.T, base, ours, theirs []byte) {
		merged, clean := Merge(base, ours, theirs)
		if mirrored, alike := Merge(base, theirs, ours); clean != alike || !bytes.Equal(merged, mirrored) {
			t.Errorf("%q, %t one way, but %q, %t the other", merged, clean, mirrored, alike)
		}
		if _, byEntries := MergeChanges(base, ours, theirs); clean && !byEntries {
			t.Error("the lines merge, but the entries do not")
		}
	})
}

func BenchmarkHunksOfShuffledLines(b *testing.B) {
	before, after := shuffled(MaxLines)
	b.ReportAllocs()
	for b.Loop() {
		Hunks(before, after)
	}
}
