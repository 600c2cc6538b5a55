package specedit

import (
	"strings"
	"testing"
)

func TestAddPatch(t *testing.T) {
	for _, c := range []struct {
		name, spec string
		patch      Patch
		want       string
	}{
		{"the first patch", "Name: a|Source0: a.tar|License: MIT|%prep|%setup -q||%build|make", Patch{},
			"Name: a|Source0: a.tar|Patch0: new.patch|License: MIT|%prep|%setup -q|%patch -P 0||%build|make"},
		{"after the others", "Name: a|patch3: x|Patch7 : y|%description|Patch9: text|%prep|%patch3|%patch -p1 -P 7|autoreconf", Patch{Strip: "1", Dir: "src"},
			"Name: a|patch3: x|Patch7 : y|Patch8: new.patch|%description|Patch9: text|%prep|%patch3|%patch -p1 -P 7|%patch -P 8 -p1 -d src|autoreconf"},
		{"in between", "Name: a|Patch1: x|Patch5: y|%prep|%patch 1|%patch 5", Patch{After: "1"},
			"Name: a|Patch1: x|Patch2: new.patch|Patch5: y|%prep|%patch 1|%patch -P 2|%patch 5"},
		{"before the others", "Name: a|Patch5: y|%prep|%setup|%patch5", Patch{After: "0"},
			"Name: a|Patch0: new.patch|Patch5: y|%prep|%setup|%patch -P 0|%patch5"},
		{"outside a pushd", "Name: a|Patch: x|%prep|pushd sub|%patch|popd|true", Patch{},
			"Name: a|Patch: x|Patch1: new.patch|%prep|pushd sub|%patch|popd|%patch -P 1|true"},
		{"not twice", "Name: a|%prep|%autosetup -p1", Patch{}, "Name: a|Patch0: new.patch|%prep|%autosetup -p1"},
		{"where autosetup applies none", "Name: a|%prep|%autosetup -N", Patch{}, "Name: a|Patch0: new.patch|%prep|%autosetup -N|%patch -P 0"},
		{"no prep", "Name: a|%build", Patch{}, "it has no %prep section"},
		{"no preamble", "%prep", Patch{}, "its preamble has no Name, Source or Patch"},
	} {
		c.patch.File = "new.patch"
		text, err := AddPatch([]byte(strings.ReplaceAll(c.spec, "|", "\n")), c.patch)
		got := strings.ReplaceAll(strings.TrimSuffix(string(text), "\n"), "\n", "|")
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", c.name, got, c.want)
		}
	}
}

func FuzzAddPatch(f *testing.F) {
	f.Add("Name: a\nPatch1: x\n%prep\npushd a\n%patch -P 1\npopd\n%build\n", "1")
	f.Fuzz(func(t *testing.T, spec, after string) {
		text, err := AddPatch([]byte(spec), Patch{File: "new.patch", After: after})
		if err == nil && (len(text) <= len(spec) || !strings.Contains(string(text), ": new.patch\n")) {
			t.Errorf("%q became %q", spec, text)
		}
	})
}
