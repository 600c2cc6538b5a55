package spec_test

import (
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/spec"
)

const changes = `-------------------------------------------------------------------
Fri Jan  5 10:00:00 CET 2024 - jam@example.org

- Older, and out of order.

-------------------------------------------------------------------
Mon Mar  4 09:30:00 UTC 2025 - Jam <jam@example.org>

- Drop %{name} and %(date) \
* a star
%files
  %if 0
`

func TestChangelog(t *testing.T) {
	want := "* Tue Mar 04 2025 Jam <jam@example.org>\n- Drop %%{name} and %%(date) \\ \n  * a star\n- %%files\n- %%if 0\n\n" +
		"* Fri Jan 05 2024 jam@example.org\n- Older, and out of order.\n\n"
	if got, err := spec.Changelog(changes); err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	if _, err := spec.Changelog("\n- no heading"); err == nil || !strings.HasPrefix(err.Error(), "line 2:") {
		t.Errorf("got %v, want an error in line 2", err)
	}
}

func TestReplace(t *testing.T) {
	got := spec.ReplaceRelease("release :\t1%{?dist}\n%define a \\\nRelease: 2\\\n%{expand:\nRelease: 3}\n%description\nRelease: notes\n%package b\nRelease: 4",
		func(old string) string { return "<" + old + ">" })
	if want := "release :\t<1%{?dist}>\n%define a \\\nRelease: <2>\\\n%{expand:\nRelease: <3>}\n%description\nRelease: notes\n%package b\nRelease: <4>"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	got = spec.ReplaceChangelog("%if 1\n%changelog\n%autochangelog\n%endif\n%files\n/a", "new\n")
	if want := "%if 1\n%endif\n%files\n/a\n\n%changelog\nnew\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzChangelog(f *testing.F) {
	f.Add(changes)
	f.Fuzz(func(t *testing.T, text string) {
		text, err := spec.Prepare(text, "")
		if err != nil {
			return
		}
		entries, err := spec.Changelog(text)
		if err != nil {
			return
		}
		s, err := parse(spec.ReplaceChangelog(head, entries))
		if err != nil || len(s.Packages) != 1 || s.BuildRequires != nil || s.Inexact != nil || s.Directives != nil {
			t.Errorf("the entries %q change the spec: %+v, %v", entries, s, err)
		}
	})
}
