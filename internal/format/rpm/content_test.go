package rpm_test

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
	"github.com/packhouse-build/packhouse/internal/format/rpm/rpmtest"
)

const librarySpec = `Name: libplum
Version: 1.0
Release: RELEASE
Summary: Plum
License: MIT
%description
%package devel
Summary: Plum
Requires: libplum%{?_isa} = %{version}-%{release}
Requires: (libplum = %{version}-%{release} if fig)
%description devel
%debug_package
%prep
%setup -cT
echo 'int plum(void) { return 41; }' >plum.c
%build
gcc -g -shared -fPIC -Wl,--build-id,-soname,libplum.so.1 -o libplum.so.1 $PWD/plum.c
%install
install -D libplum.so.1 %{buildroot}/usr/lib/libplum.so.1
ln -s libplum.so.1 %{buildroot}/usr/lib/libplum.so
%files
/usr/lib/libplum.so.1
%files devel
/usr/lib/libplum.so
`

func TestContentOfRebuilds(t *testing.T) {
	dir := t.TempDir()
	build := func(release, spec string) map[string]string {
		ids := map[string]string{}
		for name, data := range rpmbuild(t, dir, strings.Replace(spec, "RELEASE", release, 1), "_buildhost h"+release, "disturl obs://"+release,
			"_debugsource_packages 1", "_include_minidebuginfo 1") {
			p := must(rpm.Scan(bytes.NewReader(data)))
			if ids[name] = p.Binary.Content; name == "libplum" && !strings.Contains(p.Paths()[0], ".build-id") {
				t.Errorf("no build ID among %s", p.Paths())
			}
		}
		return ids
	}
	first := build("1.1", librarySpec)
	for _, c := range []struct{ release, spec, changed string }{
		{"1.2", librarySpec, ""},
		// A longer directory of sources moves all else in the debug information.
		{"10.1234", librarySpec, "libplum-debuginfo"},
		{"1.2", strings.Replace(librarySpec, "41", "42", 1), "libplum libplum-debugsource src"},
	} {
		again := build(c.release, c.spec)
		maps.DeleteFunc(again, func(name, id string) bool { return first[name] == id })
		if got := strings.Join(slices.Sorted(maps.Keys(again)), " "); got != c.changed || len(first) != 5 {
			t.Errorf("release %s: of %d packages %q changed, want %q", c.release, len(first), got, c.changed)
		}
	}
}

func content(t testing.TB, p rpmtest.Package, siblings ...string) string {
	p.Name = "plum"
	return must(rpm.Scan(bytes.NewReader(p.Bytes(t)), siblings...)).Binary.Content
}

func TestContentSeesRealChanges(t *testing.T) {
	files := func(files ...rpmtest.File) rpmtest.Package { return rpmtest.Package{Files: files} }
	dep := func(kind rpm.DepKind, text string) rpmtest.Package {
		return rpmtest.Package{Deps: map[rpm.DepKind][]string{kind: {text}}}
	}
	tag := func(e rpm.Entry) rpmtest.Package { return rpmtest.Package{Tags: []rpm.Entry{e}} }
	program := string(must(os.ReadFile("/bin/true")))
	seen := map[string]int{}
	for i, p := range []rpmtest.Package{
		{}, {EVR: "2-1"}, {EVR: "1:1-1"}, {Arch: "x86_64"}, {PreRequires: []string{"fig"}},
		dep(rpm.Requires, "fig"), dep(rpm.Conflicts, "fig"), dep(rpm.Requires, "fig = 1"), dep(rpm.Requires, "fig = 1-1"),
		dep(rpm.Requires, "fig >= 1-1"), dep(rpm.Requires, "fig = 1-2"), dep(rpm.Requires, "(fig or pear)"),
		tag(texts(rpm.TagPostIn, "true")), tag(texts(rpm.TagLicense, "MIT")), tag(texts(7777, "new")), tag(numbers(rpm.TagChangelogTime, 1)),
		files(rpmtest.File{Path: "/a"}), files(rpmtest.File{Path: "/b"}), files(rpmtest.File{Path: "/a", Content: "x"}),
		files(rpmtest.File{Path: "/a", Mode: 0o755}), files(rpmtest.File{Path: "/a", Flags: rpm.FileConfig}),
		files(rpmtest.File{Path: "/a", Mode: fs.ModeSymlink, Content: "x"}), files(rpmtest.File{Path: "/a", Mode: fs.ModeSymlink, Content: "y"}),
		files(rpmtest.File{Path: "/a"}, rpmtest.File{Path: "/b"}), files(rpmtest.File{Path: "/a", Inode: 1}, rpmtest.File{Path: "/b", Inode: 1}),
		{Files: []rpmtest.File{{Path: "/a"}}, Tags: []rpm.Entry{texts(rpm.TagFileUserName, "mail")}},
		{Files: []rpmtest.File{{Path: "/a"}}, Tags: []rpm.Entry{texts(rpm.TagFileCaps, "cap_chown=ep")}},
		files(rpmtest.File{Path: "/a", Content: program}), files(rpmtest.File{Path: "/a", Content: program + "appended"}),
		files(rpmtest.File{Path: "/a", Content: program + "\x00"}),
		files(rpmtest.File{Path: "/a", Content: strings.Replace(program, "libc.so", "libd.so", 1)}),
		files(rpmtest.File{Path: "/a", Content: strings.Replace(program, ".rodata", ".rodada", 1)}),
	} {
		id := content(t, p)
		if other, ok := seen[id]; ok {
			t.Errorf("packages %d and %d have one identity", other, i)
		}
		seen[id] = i
	}
}

func TestContentOfPinnedRequirements(t *testing.T) {
	for _, c := range []struct {
		requires string
		siblings []string
		same     bool
	}{
		{"fig = 1", nil, true},
		{"fig = 7", nil, false},
		{"fig(x86-64) = 7", []string{"plum", "fig"}, true},
		{"config(plum) = 1", []string{"plum"}, true},
		// Another source that was rebuilt in step with this one.
		{"fig = 1", []string{"plum"}, false},
	} {
		at := func(release string) string {
			return content(t, rpmtest.Package{EVR: "1-" + release, Deps: map[rpm.DepKind][]string{rpm.Requires: {c.requires + "-" + release}}}, c.siblings...)
		}
		if (at("1.1") == at("1.2")) != c.same {
			t.Errorf("%+v is not so", c)
		}
	}
}

// FuzzContent changes an ELF file inside a sound package.
func FuzzContent(f *testing.F) {
	header := "\x7fELF\x01\x01" + strings.Repeat("\x00", 26) + "\x34" + strings.Repeat("\x00", 13) + "\x28\x00\x02\x00\x01\x00"
	section := strings.Repeat("\x00", 16) + "\x84\x00\x00\x00\x0f" + strings.Repeat("\x00", 19)
	f.Add(header + section + section + ".gnu_debuglink\x00")
	f.Fuzz(func(t *testing.T, program string) {
		with := func(text string) string {
			return content(t, rpmtest.Package{Files: []rpmtest.File{{Path: "/a", Content: text}}})
		}
		if with(program) == with("\x00"+program) {
			t.Errorf("%q has the identity of another file", program)
		}
	})
}
