package changes

import (
	"html/template"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/textdiff"
)

func TestNumbersNameTheLines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	words := []string{"a", "b", "", "@@ -9 +9 @@", "+c", "-d", `\ e`}
	text := func() (lines []string) {
		for range random.IntN(40) {
			lines = append(lines, words[random.IntN(len(words))])
		}
		return lines
	}
	for range 300 {
		before, after := text(), text()
		for l := range numbered(textdiff.Hunks([]byte(strings.Join(before, "\n")), []byte(strings.Join(after, "\n")))) {
			if l.old != 0 && before[l.old-1] != string(l.text) || l.new != 0 && after[l.new-1] != string(l.text) {
				t.Fatalf("%q is not line %d of %q and %d of %q", l.text, l.old, before, l.new, after)
			}
		}
	}
}

func TestMarkUp(t *testing.T) {
	for hunk, want := range map[string][]template.HTML{
		"-Version: 1.10 <b>\n+Version: 1.12 <b>\n": {"Version: 1.<mark>10</mark> &lt;b&gt;", "Version: 1.<mark>12</mark> &lt;b&gt;"},
		"-é è\n+é é\n":                             {"é <mark>è</mark>", "é <mark>é</mark>"},
		"-a b\n-a c\n+a d\n":                       {"a b", "a c", "a d"},
		"-a \n+a  \n":                              {"a ", "a <mark> </mark>"},
		"+\u202e\xff\r\n":                          {`<span class="diff-odd">\u202e</span><span class="diff-odd">\xff</span><span class="diff-odd">\r</span>`},
	} {
		if got := markUp(slices.Collect(numbered([]byte(hunk)))); !slices.Equal(got, want) {
			t.Errorf("%q gives %q, want %q", hunk, got, want)
		}
	}
}
