package rpmmacro

import (
	"maps"
	"strings"
	"testing"
)

const idleMacros = `%plum plum
%dir %{_libdir}/%plum
%head %files
%half %fi
%sign %%
%lines a\
%files
%quoted ` + quote + `%files
%setter %{global fig 1}
%self %self
%call() x
`

var idleLines = map[string]bool{
	"install %{buildroot}%{_includedir}/%plum\n": true,
	"  %{dir}/*.so%{?suffix_of_plum}\n":          true,
	"%doc README\n":                              true,
	"%{unknown}/a\n":                             true,
	"echo %head %half\n":                         true,

	"%files\n":              false,
	"%FILES devel\n":        false,
	" %endif1 \n":           false,
	"%include x\n":          false,
	"%{head}\n":             false,
	"%{half}les\n":          false,
	"%{sign}files\n":        false,
	"%{nil}%files\n":        false,
	"%{?unknown}%files\n":   false,
	"%fi%{?unknown}les\n":   false,
	"%{quoted}\n":           false,
	"echo %lines\n":         false,
	"echo %setter\n":        false,
	"echo %self\n":          false,
	"echo %call -x\n":       false,
	"echo %{?plum:%setter}": false,
	"echo %{plum\n":         false,
	"echo %plum \\\n":       false,
	"echo %(date)\n":        false,
}

func idleContext(t *testing.T) *Context {
	c := Standard("x86_64")
	if err := c.Load(idleMacros); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestIdle(t *testing.T) {
	for line, want := range idleLines {
		if got := idleContext(t).idle(line); got != want {
			t.Errorf("idle(%q) = %t", line, got)
		}
	}
}

// FuzzIdle holds the short cut against the expansion, with one more macro called m.
func FuzzIdle(f *testing.F) {
	for line := range idleLines {
		f.Add(line, "x")
		f.Add("%{m}es\n", strings.TrimSpace(line))
	}
	f.Fuzz(func(t *testing.T, line, body string) {
		c := idleContext(t)
		c.Set("m", body, Doubt{})
		if line = firstLine(line) + "\n"; !c.idle(line) {
			return
		}
		before := maps.Clone(c.own)
		_, rest, _ := CutLine(line + "next")
		result, err := c.Expand(line)
		keyword, _ := Conditional(result.Text)
		word := strings.TrimLeft(result.Text, " \t\n\v\f\r")
		word = strings.ToLower(word[:span(word, 0, func(b byte) bool { return b > ' ' })])
		if name, ok := strings.CutPrefix(word, "%"); ok && keywords[name] || keyword != "" || err != nil || rest != "next" ||
			strings.Count(result.Text, "\n") != 1 || !maps.Equal(before, c.own) || c.unsettled.Set() {
			t.Errorf("%q is idle, but gives %q and %v", line, result.Text, err)
		}
	})
}
