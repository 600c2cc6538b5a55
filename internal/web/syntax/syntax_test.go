package syntax

import (
	"html"
	"regexp"
	"strings"
	"testing"
)

func TestLinesKeepTheText(t *testing.T) {
	tags := regexp.MustCompile(`</?span[^>]*>`)
	const text = "Name: <b>\n\n# a & b\r\n/* two\nlines */ \"x\n%build\n\tlast"
	for _, name := range []string{"a.spec", "a.c", "a.patch", "_link", "debian.rules", "a.dsc", "a.md", "a.py", "unknown"} {
		var got []string
		for _, line := range Lines(name, text) {
			if plain := tags.ReplaceAllString(string(line), ""); strings.Contains(plain, "<") || strings.Count(string(line), "<span") != strings.Count(string(line), "</span") {
				t.Errorf("%s: %s is not sound", name, line)
			} else {
				got = append(got, html.UnescapeString(plain))
			}
		}
		if strings.Join(got, "\n") != strings.ReplaceAll(text, "\r", "") {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestLines(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"a.spec", "%build\n", `<span class="sy-key">%build</span>`},
		{"a.patch", "+new\n", `<span class="sy-add">+new</span>`},
		{"run", "#!/bin/sh\n# why\n", `<span class="sy-note"># why</span>`},
		{"a", "a\u202eb\x1b\xff", `a<span class="sy-odd">U+202E</span>b<span class="sy-odd">U+001B</span>` + "\uFFFD"},
		{"a.c", "/*" + strings.Repeat(" ", maxColoured) + "*/\nint\n", "int"},
	} {
		if lines := Lines(c.name, c.text); string(lines[len(lines)-1]) != c.want {
			t.Errorf("%s ends with %s, want %s", c.name, lines[len(lines)-1], c.want)
		}
	}
	if lines := Lines("a.c", ""); len(lines) != 0 {
		t.Errorf("no text has the lines %q", lines)
	}
}
