package issue

import (
	"strings"
	"testing"
)

func FuzzEntries(f *testing.F) {
	f.Add(strings.Repeat("-", 67) + "\na\n" + strings.Repeat("-", 67) + "\r\nb")
	f.Add("plum (1) x\n\n  * a\nplum (0) x\n" + strings.Repeat("x", 3*maxEntry))
	f.Fuzz(func(t *testing.T, text string) {
		for _, name := range []string{"a.changes", debianChangelog} {
			list := entries(name, text)
			for _, entry := range list {
				if len(entry) > maxEntry {
					t.Errorf("an entry has %d bytes", len(entry))
				}
			}
			if got, want := strings.Count(strings.Join(list, ""), "x"), strings.Count(text, "x"); got != want {
				t.Errorf("%d of %d letters are left", got, want)
			}
		}
	})
}
