package spec_test

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/rpmmacro"
	"github.com/packhouse-build/packhouse/internal/format/spec"
)

const head = "Name: jam\nVersion: 1\nRelease: 0\nSummary: Jam\nLicense: MIT\n"

var files = map[string]string{
	"common.inc": "BuildRequires: from-@BUILD_FLAVOR@include\r\n",
	"macros.jam": "%fruit() BuildRequires: %1-devel\n",
	"loop.inc":   "%include loop.inc\n",
}

func parse(text string) (*spec.Spec, error) {
	c := rpmmacro.Standard("x86_64")
	if err := c.Load("%fedora 45\n%_without_probe 1\n%tool_a plum\n"); err != nil {
		return nil, err
	}
	return spec.Parse(text, spec.Options{Macros: c.Freeze(), Open: func(name string) (string, error) {
		if text, ok := files[name]; ok {
			return text, nil
		}
		return "", fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}})
}

// exact holds lines that follow head, and their build requirements.
var exact = []struct{ text, want string }{
	{"BuildRequires: a,b >= 1  c == 2 d =< 3,a\nBuildPreReq: e", "a; b >= 1; c = 2; d <= 3; e"},
	{"BuildRequires: (a  or (b >= 1 with c)) perl(A::B)", "(a or (b >= 1 with c)); perl(A::B)"},
	{"buildREQUIRES\t: a\r\n# caf\xe9\r\nsummary(de): Mus\r\nSource : a\r\nRequires(pre,post): b", "a"},
	{"%bcond fig 1\n%bcond pear 0\n%if %{with fig}\nBuildRequires: fig\n%endif\n%if %{with pear}\nBuildRequires: pear\n%endif", "fig"},
	{"%bcond_without probe\n%if %{with probe}\nBuildRequires: ghost\n%endif", ""},
	{"%if 0\nBuildRequires: a\n%elif 1\nBuildRequires: b\n%else\nBuildRequires: c\n%endif", "b"},
	{"%ifarch %arm\nBuildRequires: a\n%elifarch %ix86 x86_64\nBuildRequires: b\n%else # rest\nBuildRequires: c\n%endif", "b"},
	{"%ifnos linux\n%if %{error:unread}\n%else\nBuildRequires: a\n%endif\n%elifos linux\nBuildRequires: b\n%endif", "b"},
	{"%if 0 || \\\n  1\nBuildRequires: a\n%endif", "a"},
	{"%global tool_b %tool_a\n%define need() BuildRequires: %1-devel\n%need %tool_b", "plum-devel"},
	{"%define both \\\n%if 0\\\nBuildRequires: a\\\n%else\\\nBuildRequires: b\\\n%endif\\\n%nil\n%both", "b"},
	{"%if 0%{?rhel} || 0%{?suse_version} || 0%{?fedora} < 40\nBuildRequires: a\n%endif", ""},
	{"BuildRequires: %{name}-tool%{?_isa} = %{?epoch:%epoch:}%{version} %{_bindir}/a", "jam-tool(x86-64) = 1; /usr/bin/a"},
	{"%ifarch x86_64\nBuildRequires: a\n%endif\nBuildArch: noarch\nBuildRequires: for-%_target_cpu", "for-noarch"},
	{"%package fig\nSummary: Fig\nVersion: 2\nBuildRequires: a = %version\n%description fig\nBuildRequires: text", "a = 2"},
	{"Source1: common.inc\n%include %{SOURCE1}\nBuildRequires: a", "from-include; a"},
	{"Source3: x\nSource: http://h/macros.jam\n%{load:%{S:4}}\n%fruit fig", "fig-devel"},
	{"Requires(pre): %(echo plum)\nURL: %{?forgeurl}x\nSource: %{pypi_source}\n# %{unknown}", ""},
	{"%global date %(date)\n%if 0%{?flatpak}\nRequires: a\n%global unused 1\n%endif\n%{?flatpak:Requires: b}\nBuildRequires: c", "c"},
	{"%description\nUses %{unknown}.\n%prep\n%cmake\n%{lua:print('x')}\n%files\n%doc a", ""},
	{"%dnl BuildRequires: a\n#BuildRequires: b", ""},
}

func TestExact(t *testing.T) {
	for _, row := range exact {
		s, err := parse(head + row.text)
		if err != nil {
			t.Errorf("%q: %v", row.text, err)
		} else if got := strings.Join(s.BuildRequires, "; "); got != row.want || s.Inexact != nil || s.Name != "jam" || s.Version != "1" {
			t.Errorf("%q: got %s %s %q, inexact %q; want %q", row.text, s.Name, s.Version, got, s.Inexact, row.want)
		}
	}
}

func TestRPMAgreesWithWhatIsExact(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for name, text := range files {
		write(name, strings.ReplaceAll(text, "@BUILD_FLAVOR@", ""))
	}
	for _, row := range exact {
		text := head + row.text + "\n"
		if !strings.Contains(text, "%description\n") {
			text += "%description\n"
		}
		write("jam.spec", text)
		cmd := exec.Command("rpmspec", "--target=x86_64", "-D", "_sourcedir "+dir, "-D", "fedora 45", "-D", "_without_probe 1", "-D", "tool_a plum",
			"-q", "--srpm", "--qf", `[%{REQUIRENEVRS}\n]`, filepath.Join(dir, "jam.spec"))
		out, err := cmd.Output()
		got := slices.DeleteFunc(strings.Split(string(out), "\n"), func(s string) bool { return s == "" || strings.HasPrefix(s, "rpmlib(") })
		want := slices.Sorted(strings.SplitSeq(row.want, "; "))
		if slices.Sort(got); err != nil || strings.Join(got, "; ") != strings.Join(want, "; ") {
			t.Errorf("%q: rpmspec gives %q, error %v; want %q", row.text, got, err, want)
		}
	}
}

func TestInexact(t *testing.T) {
	for _, row := range []struct{ text, guess, reason string }{
		{`BuildRequires: a %{lua:print("plum".."-devel")}`, "a; %{...}", "line 6: %{lua:...} runs only in the build root"},
		{"%global v %(cat v)\n\nBuildRequires: a >= %v", "a >= %{...}", "line 6: %(...)"},
		{"BuildRequires: python%{python3_pkgversion}-devel", "python%{python3_pkgversion}-devel", "%python3_pkgversion may be defined by a package"},
		{"BuildRequires: a %{?extra}", "a", "%extra"},
		{"BuildRequires: %{?extra}", "", "%extra"},
		{"%{?extra:BuildRequires: a}", "", "%extra"},
		{"%{!?extra:BuildRequires: a}", "a", "%extra"},
		{"%{!?extra:#}BuildRequires: a", "", "%extra"},
		{"Build%{?extra:Requires}%{!?extra:Root}: a", "", "%extra"},
		{"%{?extra:Build}Requires: a", "", "%extra"},
		{"Requires: a %{?extra:\nBuildRequires: b}", "", "%extra"},
		{"%global line %{?extra:BuildRequires: a}\n%line", "", "%extra"},
		{"%{?systemd_requires}", "", "%systemd_requires"},
		{"%gometa -f\nBuildRequires: a", "a", "%gometa"},
		{"%description\n%gopkg", "", "%gopkg"},
		{"%description\n%{?mingw_package}", "", "%mingw_package"},
		{"%if 0%{?extra}\nBuildRequires: a\n%endif", "", "line 6: %extra"},
		{"%if 0%{?extra}\n%else\nBuildRequires: a\n%endif", "a", "%extra"},
		{"%if 0%{?extra}\n%elif 1\nBuildRequires: a\n%endif", "a", "%extra"},
		{"%if %extra > 1\nBuildRequires: a\n%endif", "", "%extra"},
		{"%if 0%{?extra}\n%bcond_without fig\n%endif\n%if %{with fig}\nBuildRequires: a\n%endif", "", "%extra"},
		{"%if 0%{?extra}\nEpoch: 1\n%endif\nBuildRequires: a = %{?epoch:%epoch:}1", "a = 1", "%extra"},
		{"%if 0%{?extra}\n%include common.inc\n%endif", "", "%extra"},
		{"%if 0%{?extra}\n%include gone.inc\n%endif", "", "gone.inc"},
		{"%if 0%{?extra}\n#!BuildIgnore: a\n%endif", "", "%extra"},
		{"%description\n%if 0%{?extra}\n%package fig\n%endif\nBuildRequires: a", "", "%extra"},
		{"%if !0%{?extra}\n%description\n%endif\nBuildRequires: a", "", "%extra"},
		{"%if !0%{?extra}\n%{error:no}\n%endif", "", "%extra"},
		{"%{!?extra:%global extra a}\nBuildRequires: %extra", "a", "%extra"},
		{"%ifarch %{java_arches}\nBuildRequires: a\n%endif", "", "%java_arches"},
		{"ExclusiveArch: %{java_arches}", "", "%java_arches"},
		{"%if 0%{?extra}\nBuildArch: noarch\n%endif", "", "%extra"},
		{"BuildRequires: %{_libdir}/a", "/usr/lib64/a", "%_libdir"},
		{"BuildRequires: a = 1-%release", "a = 1-0", "%release"},
		{"%include /usr/lib/plum.inc", "", "/usr/lib/plum.inc"},
		{"BuildSystem: cmake\nBuildOption(conf): -DA=1", "", "build system cmake"},
		{"%generate_buildrequires\necho fig", "", "%generate_buildrequires"},
		{"%prep\n%if 0%{?extra}\n%generate_buildrequires\n%endif", "", "%generate_buildrequires"},
	} {
		s, err := parse(head + row.text)
		if err != nil {
			t.Errorf("%q: %v", row.text, err)
		} else if got := strings.Join(s.BuildRequires, "; "); got != row.guess || !strings.Contains(strings.Join(s.Inexact, "\n"), row.reason) {
			t.Errorf("%q: got %q, inexact %q; want %q, %q", row.text, got, s.Inexact, row.guess, row.reason)
		}
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                                 "no Name tag",
		"Name: jam":                        "no Version tag",
		"Name: jam\nVersion: 1-2":          `line 2: '-' is not allowed in "Version: 1-2"`,
		"Name: jam jar":                    "' ' is not allowed",
		head + "BuildRequire: a":           "line 6: unknown tag",
		head + "BuildRequires:":            "has no value",
		head + "BuildRequires: a >=":       "a version is missing",
		head + "BuildRequires: (a or":      "bad dependency",
		head + "%if 1":                     "line 6: %if without %endif",
		head + "%else":                     "%else without %if",
		head + "%if 1\n%else if 0\n%endif": "follows %else",
		head + "%if plum == fig\n%endif":   "needs double quotes",
		head + "%global a %{b\n\n":         "line 6: a macro's bracket is not closed",
		head + "%package":                  "%package takes",
		head + "%{error:too old}":          "line 6: too old",
		head + "%include gone.inc":         "gone.inc",
		head + "%include loop.inc":         "loop.inc, line 1: %include nests too deeply",
		head + "%define a %a\n%a":          "nest too deeply",
		head + strings.Repeat("Patch: a\n", spec.MaxEntries+1): "limit of 100000",
		"\xff\xfeN\x00":           "UTF-16",
		"Name: jam\rVersion: 1\r": "carriage returns",
		"\xed\xab\xee\xdb":        "an RPM package",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100q: got %v, want %q", text, err, want)
		}
	}
}

func TestPackagesSourcesAndDirectives(t *testing.T) {
	s, err := parse("\uFEFF" + head + `Source: https://h/get?file=%name-%version.tar
Source5: https://h/v1#/fig.tar
Source: %{pypi_source}
%if 0%{?extra}
Patch1: unread.patch
%else
Patch1: perhaps.patch
%endif
#!BuildIgnore: a %name
#!needsrootforbuild
%patchlist
# a comment
listed.patch
%package -n fig
%package pear
%prep
#!/bin/sh
`)
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range [][2]string{
		{fmt.Sprint(s.Packages), "[jam fig jam-pear]"},
		{fmt.Sprint(s.Sources), "[{jam-1.tar 6 true} {fig.tar 7 true} {%{pypi_source} 8 false} {perhaps.patch 12 false} {listed.patch 18 true}]"},
		{fmt.Sprint(s.Directives), "[{BuildIgnore a jam 14 true} {needsrootforbuild  15 true}]"},
	} {
		if row[0] != row[1] {
			t.Errorf("got %s, want %s", row[0], row[1])
		}
	}
}

func TestExcludes(t *testing.T) {
	for text, want := range map[string]string{
		"ExclusiveArch: %arm\nExclusiveArch: x86_64":    "",
		"ExclusiveArch: %arm noarch\nBuildArch: noarch": "ExclusiveArch does not name x86_64",
		"ExcludeArch: %x86_64":                          "ExcludeArch names x86_64",
		"ExclusiveOS: hurd":                             "ExclusiveOS does not name linux",
		"ExcludeOS: Linux":                              "ExcludeOS names linux",
		"BuildArch: s390x":                              "BuildArch does not name x86_64",
	} {
		s, err := parse(head + text)
		if err != nil || !s.RestrictionsExact || s.Excludes("x86_64", nil) != want {
			t.Errorf("%q: got %+v, %v; want %q", text, s, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, row := range exact {
		f.Add(row.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse(head + text)
		if err != nil || s.Inexact != nil {
			return
		}
		// No definition of a macro that a package may ship can change an exact answer.
		c := rpmmacro.Standard("x86_64")
		if err := c.Load("%fedora 45\n%_without_probe 1\n%tool_a plum\n%flatpak 1\n%unknown 1\n%a 1\n"); err != nil {
			t.Fatal(err)
		}
		other, err := spec.Parse(head+text, spec.Options{Macros: c.Freeze()})
		if err == nil && other.Inexact == nil && (other.Version != s.Version || !slices.Equal(other.BuildRequires, s.BuildRequires)) {
			t.Errorf("exactly %q, but with more macros %q", s.BuildRequires, other.BuildRequires)
		}
	})
}
